"""The decorators of all jitted code, and how Numba keeps it on disk."""

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import caching, cgutils
from numba.core.runtime import rtsys
from numba.extending import intrinsic, overload, register_jitable

from hedgeray.numerics.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: the last bits would then depend on how a function was inlined, and so differ between
# a process that compiled the kernels and one that loaded them. `fused` asks for speed explicitly.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """One folder for all kernels, wherever their sources lie: Ray ships them to new places."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        locator = cls()
        locator._py_file = file
        return locator

    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return "the folder's name"

    def get_disambiguator(self) -> str:
        return "0"


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import its whole compiler, which takes longer than a small sweep."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk only means compiling again next time.
            super().save_overload(sig, data)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk if there is a place."""
    compiled = numba.njit(**_OPTIONS)(function)
    if cache_folder() and not numba.config.DISABLE_JIT:
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Let kernels call a function. It may allocate arrays."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def lean(function: Function) -> Function:
    """Let kernels call a function that allocates nothing, so needs no reference counts."""
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `lean`, and always inlined, so that the caller's loop can become SIMD."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, from the highest power. In a kernel, an unrolled chain of multiply-adds."""
    return reduce(lambda total, coefficient: total * x + coefficient, coefficients)


@intrinsic  # type: ignore[untyped-decorator]
def _horner(typing_context: Any, coefficients: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        packed, at = arguments
        kind = ir.FunctionType(at.type, [at.type] * 3)
        step = builder.module.declare_intrinsic("llvm.fmuladd", [at.type], kind)
        terms = cgutils.unpack_tuple(builder, packed)
        return reduce(lambda total, term: builder.call(step, [total, at, term]), terms)

    return numba.float64(
        numba.types.UniTuple(numba.float64, len(coefficients)), numba.float64
    ), emit


overload(polynomial, strict=False, jit_options={"forceinline": True, "_nrt": False})(
    lambda coefficients, x: lambda coefficients, x: _horner(coefficients, x)
)


@inlined
def fused(a: float, b: float, c: float) -> float:
    """a · b + c, as one instruction where the processor has one."""
    return polynomial((a, c), b)
