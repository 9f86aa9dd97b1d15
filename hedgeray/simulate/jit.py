"""The decorators of all jitted code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from hedgeray.simulate.cache import cache_folder

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: reassociation would undo the rounding trick in special.exp.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""
    config: Any = numba.config
    folder, users_folder = cache_folder(), config.CACHE_DIR
    config.CACHE_DIR = str(folder or users_folder)
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Let kernels call a function. It may allocate arrays."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def lean(function: Function) -> Function:
    """Let kernels call a function that allocates nothing, so needs no reference counts."""
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def summing(function: Function) -> Function:
    """Like `lean`, and free to add in any order, so that its sums become SIMD."""
    options = _OPTIONS | {"fastmath": {"contract", "reassoc"}}
    return cast(Function, register_jitable(_nrt=False, **options)(function))


def inlined(function: Function) -> Function:
    """Like `lean`, and always inlined, so that the caller's loop can become SIMD."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))
