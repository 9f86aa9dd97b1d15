"""Short vectors, for kernels. Over a dozen numbers, one of Numba's loops is mostly overhead.

A vector is contiguous, and padded with zeros to a whole number of LANES. LLVM splits the lanes to
fit any processor, and the order of the sums stays. Called from Python, each function is NumPy's.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import inlined
from hedgeray.numerics.simd import in_all_lanes, multiply_add, vector_at

LANES = 8
_BLOCK = ir.VectorType(ir.DoubleType(), LANES)
_VECTOR = numba.float64[::1]
Emitter = Callable[[Any, Any, Any, Any], Any]


def _emits(function: Callable[..., Any], signature: Any) -> Callable[[Emitter], Emitter]:
    """Register what writes a function's LLVM code in the kernels that call it."""

    def match(*arguments: Any) -> Any:
        return signature

    match.__wrapped__ = function  # type: ignore[attr-defined]
    type_callable(function)(lambda context: match)
    return lower_builtin(function, *signature.args)  # type: ignore[no-any-return]


@inlined
def padded(length: int) -> int:
    return (length + LANES - 1) // LANES * LANES


def scratch(rows: int, columns: int) -> Floats:
    """An unset matrix on the stack, so that a `lean` function may have one.

    It lasts until the function that asks for it returns. Never ask in a loop, or for a large one.
    """
    return np.full((rows, columns), np.nan)


@_emits(scratch, numba.float64[:, ::1](numba.intp, numba.intp))
def _emit_scratch(context: Any, builder: Any, signature: Any, shape: Any) -> Any:
    # Here, as a process that only loads kernels need not import it.
    from numba.np.arrayobj import populate_array

    room = builder.alloca(_BLOCK.element, builder.mul(*shape))
    room.align = 8 * LANES
    matrix = context.make_array(signature.return_type)(context, builder)
    size = context.get_constant(numba.intp, 8)
    populate_array(matrix, room, shape, [builder.mul(shape[1], size), size], size, meminfo=None)
    return matrix._getvalue()


def _blocks_of(context: Any, builder: Any, vector: Any) -> Any:
    """A loop whose value is the first place of each block."""
    length = context.make_array(_VECTOR)(context, builder, vector).nitems
    return cgutils.for_range_slice(builder, length.type(0), length, length.type(LANES))


def _block(context: Any, builder: Any, vector: Any, first: Any) -> Any:
    return vector_at(builder, context.make_array(_VECTOR)(context, builder, vector), first, _BLOCK)


def _add_lanes(builder: Any, lanes: Any) -> Any:
    """By halves."""
    while (half := lanes.type.count // 2) > 0:
        places = ir.VectorType(ir.IntType(32), half)
        low = builder.shuffle_vector(lanes, lanes, places(list(range(half))))
        high = builder.shuffle_vector(lanes, lanes, places(list(range(half, 2 * half))))
        lanes = builder.fadd(low, high)
    return builder.extract_element(lanes, ir.IntType(32)(0))


def inner(x: Floats, y: Floats, start: int) -> float:
    """The inner product, from the place `start` to the end of x."""
    return float(x[start:] @ y[start : len(x)])


@_emits(inner, numba.float64(_VECTOR, _VECTOR, numba.intp))
def _emit_inner(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    x, y, start = arguments
    places = ir.VectorType(start.type, LANES)
    running = cgutils.alloca_once_value(builder, _BLOCK(None))
    with _blocks_of(context, builder, x) as (first, _):
        factors = [builder.load(_block(context, builder, own, first), align=8) for own in (x, y)]
        skipped = in_all_lanes(builder, builder.sub(start, first), places)
        counts = builder.icmp_signed(">=", places(list(range(LANES))), skipped)
        before = builder.load(running)
        after = multiply_add(builder, *factors, before)
        builder.store(builder.select(counts, after, before), running)
    return _add_lanes(builder, builder.load(running))


def mix(out: Floats, a: float, x: Floats, b: float, y: Floats) -> None:
    """out = a · x + b · y, where `out` may be either of those."""
    out[:] = a * x + b * y


@_emits(mix, numba.void(_VECTOR, numba.float64, _VECTOR, numba.float64, _VECTOR))
def _emit_mix(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    out, a, x, b, y = arguments
    with _blocks_of(context, builder, out) as (first, _):
        xs, ys = (builder.load(_block(context, builder, own, first), align=8) for own in (x, y))
        scaled = builder.fmul(in_all_lanes(builder, a, _BLOCK), xs)
        mixed = multiply_add(builder, in_all_lanes(builder, b, _BLOCK), ys, scaled)
        builder.store(mixed, _block(context, builder, out, first), align=8)
    return context.get_dummy_value()
