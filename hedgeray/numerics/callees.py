"""Functions that only compiled code calls. Each is translated once, and optimised in its kernel.

Numba's `register_jitable` translates a function again for each literal argument and each kind of
caller. It also optimises it and emits machine code, as it then does for every caller up to the
kernel. That was half of the compiler's time.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import codegen, compiler, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.core.registry import cpu_target
from numba.core.types.misc import unliteral
from numba.core.typing import templates


class _Piece(codegen.JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is linked into its callers, and never run by itself."""

    def _optimize_final_module(self) -> None:
        # Nothing sets a callee's environment. Kept, each would slow the loading of its kernel.
        for variable in self._final_module.global_variables:
            if variable.name.startswith("_ZN08NumbaEnv") and self.name in variable.name:
                variable.linkage = "internal"

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _flags(allocates: bool, is_inlined: bool) -> Any:
    flags = compiler.Flags()
    flags.error_model = "numpy"
    flags.nrt = allocates
    flags.forceinline = is_inlined
    flags.fastmath = False
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    return flags


@cache
@global_compiler_lock  # type: ignore[untyped-decorator]
def _translate(
    function: Callable[..., Any], argument_types: tuple[Any, ...], allocates: bool, is_inlined: bool
) -> Any:
    target = cpu_target.target_context
    piece = _Piece(target.codegen(), function.__qualname__)
    flags = _flags(allocates, is_inlined)
    result = compiler.compile_extra(
        cpu_target.typing_context, target, function, argument_types, None, flags, {}, library=piece
    )
    returned = target.data_model_manager[result.signature.return_type]
    if not allocates and returned.contains_nrt_meminfo():
        # Its caller would free what it had not been given.
        raise TypingError(f"{function.__name__} returns an array, so it must be a `helper`.")
    target.insert_user_function(result.fndesc, result.fndesc, [piece])
    return result


def _plain_types(parameters: inspect.Signature, given: Any, named: Any) -> tuple[Any, ...]:
    """The type of every argument, with a literal or a default as any other value of its type."""
    bound = parameters.bind(*given, **named).arguments
    return tuple(
        unliteral(bound[name]) if name in bound else numba.typeof(parameter.default)
        for name, parameter in parameters.parameters.items()
    )


def open_to_kernels(function: Callable[..., Any], *, allocates: bool, is_inlined: bool) -> None:
    """Let compiled code call a plain function."""

    class Call(templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, given: Any, named: Any) -> Any:
            parameters = inspect.signature(function)
            argument_types = _plain_types(parameters, given, named)
            result = _translate(function, argument_types, allocates, is_inlined)
            return result.signature.replace(pysig=parameters)

        def get_impl_key(self, signature: Any) -> Any:
            return _translate(function, signature.args, allocates, is_inlined).fndesc

    templates.infer_global(function, types.Function(Call))
