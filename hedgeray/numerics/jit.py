"""The decorators of all jitted code, and how Numba keeps it on disk.

| decorator | called from | may allocate | in the caller's code |
|---|---|---|---|
| `kernel`, `long_kernel` | Python, or kernels | yes | a call |
| `helper` | kernels | yes | a call |
| `lean` | kernels | no | a call |
| `inlined` | kernels | no | inlined |

Called from Python, the last three run as plain Python. Much here leans on Numba's internals, and
tests/numerics/test_jit.py checks that each still has its effect.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import caching, cgutils
from numba.core.runtime import rtsys
from numba.extending import lower_builtin, type_callable

from hedgeray.numerics.cache import cache_folder
from hedgeray.numerics.callees import open_to_kernels

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: the last bits would then depend on how a function was inlined, and so differ between
# a process that compiled the kernels and one that loaded them. `fused` asks for speed explicitly.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LONGEST_CHAIN = 4
_CACHE_REFUSED = (
    f"Numba {numba.__version__} does not use hedgeray's cache folder, so every process compiles "
    "the kernels again. Unset NUMBA_CACHE_LOCATOR_CLASSES if it is set, or install Numba 0.68."
)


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
    """A kernel's files, in the folder of `_Locator`."""

    _impl_class = _Files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import its whole compiler, which takes longer than a small sweep."""
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # A damaged pickle can raise anything. The kernel is compiled again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        # A full disk, or a damaged index that is read-only, only means compiling again next time.
        with suppress(OSError, EOFError, UnpicklingError):
            super().save_overload(sig, data)


def _kept_on_disk(function: Function, **options: Any) -> Function:
    compiler = numba.njit(**_OPTIONS, **options)
    compiled = compiler(function)
    if not cache_folder() or numba.config.DISABLE_JIT:
        return cast(Function, compiled)
    compiled._cache = _Cache(function)
    if compiled.stats.cache_path != str(cache_folder()):
        # Anywhere else, a kernel would outlive an edit to its callees.
        warnings.warn(_CACHE_REFUSED, RuntimeWarning, stacklevel=1)
        compiled = compiler(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk if there is a place."""
    return _kept_on_disk(function)


def long_kernel(function: Function) -> Function:
    """A kernel during which other threads run, so it may change nothing that they can see."""
    return _kept_on_disk(function, nogil=True)


def helper(function: Function) -> Function:
    """Let kernels call a function. It may allocate arrays."""
    open_to_kernels(function, allocates=True, is_inlined=False)
    return function


def lean(function: Function) -> Function:
    """Let kernels call a function that allocates nothing, so needs no reference counts."""
    open_to_kernels(function, allocates=False, is_inlined=False)
    return function


def inlined(function: Function) -> Function:
    """Like `lean`, and always inlined, so that the caller's loop can become SIMD."""
    open_to_kernels(function, allocates=False, is_inlined=True)
    return function


def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, from the highest power. In a kernel, an unrolled chain of multiply-adds."""
    return reduce(lambda total, coefficient: total * x + coefficient, coefficients)


@type_callable(polynomial)  # type: ignore[untyped-decorator]
def _type_polynomial(context: Any) -> Any:
    def signature(coefficients: Any, x: Any) -> Any:
        return numba.float64(numba.types.UniTuple(numba.float64, len(coefficients)), numba.float64)

    return signature


@lower_builtin(polynomial, numba.types.UniTuple, numba.float64)  # type: ignore[untyped-decorator]
def _emit_polynomial(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """In LLVM's own terms, as Numba has no multiply-add."""
    packed, at = arguments
    double = ir.DoubleType()
    ternary = ir.FunctionType(double, [double, double, double])
    multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [double], ternary)

    def horner(terms: list[Any], x: Any) -> Any:
        return reduce(lambda total, term: builder.call(multiply_add, [total, x, term]), terms)

    terms = cgutils.unpack_tuple(builder, packed)
    if len(terms) <= _LONGEST_CHAIN:
        return horner(terms, at)
    # The odd and the even powers apart, so that the processor can work on both at once.
    square = builder.fmul(at, at)
    odd = terms[len(terms) % 2 :: 2]
    even = terms[1 - len(terms) % 2 :: 2]
    return horner([horner(odd, square), horner(even, square)], at)


@inlined
def fused(a: float, b: float, c: float) -> float:
    """a · b + c, as one instruction where the processor has one."""
    return polynomial((a, c), b)
