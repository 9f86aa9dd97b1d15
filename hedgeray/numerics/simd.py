"""A weighted sum of shifted lines, with its running totals kept in vector registers.

Numba's own loops would load and store each total once for every line, and finish a short line one
number at a time. LLVM splits these vectors to fit any processor, and the order of the sums stays.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import fused, inlined

NEGLIGIBLE = 1e-200
"""Products of smaller numbers would be subnormal, and those are very slow."""
_IS_INTERPRETED = bool(numba.config.DISABLE_JIT)
_LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    full_name = f"llvm.{name}.v{kind.count}f64"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), vectors
    )


def multiply_add(builder: Any, *vectors: Any) -> Any:
    return _call(builder, "fmuladd", *vectors)


def in_all_lanes(builder: Any, number: Any, kind: Any) -> Any:
    lane = ir.IntType(32)
    first = builder.insert_element(kind(None), number, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, kind.count)(None))


def vector_at(builder: Any, array: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())


def _emit_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    *arrays, stride, base, first = arguments
    out, source, weights = (
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args, arrays, strict=False)
    )
    running = cgutils.alloca_once_value(builder, in_all_lanes(builder, base, _VECTOR))
    with cgutils.for_range(builder, weights.nitems) as line:
        weight = builder.load(builder.gep(weights.data, [line.index]))
        start = builder.add(first, builder.mul(line.index, stride))
        numbers = builder.load(vector_at(builder, source, start, _VECTOR), align=8)
        factors = in_all_lanes(builder, weight, _VECTOR), numbers
        builder.store(multiply_add(builder, *factors, builder.load(running)), running)
    totals = builder.load(running)
    least = _VECTOR([NEGLIGIBLE] * _LANES)
    is_kept = builder.fcmp_ordered(">", _call(builder, "fabs", totals), least)
    kept = builder.select(is_kept, totals, _VECTOR(None))
    builder.store(kept, vector_at(builder, out, first, _VECTOR), align=8)


@intrinsic  # type: ignore[untyped-decorator]
def _sum_lanes(
    typing: Any, out: Any, source: Any, weights: Any, stride: Any, base: Any, first: Any
) -> Any:
    """`sum_lines` for _LANES places, from the `first`. The arrays must be contiguous."""
    line = numba.float64[::1]
    return numba.void(line, line, line, numba.intp, numba.float64, numba.intp), _emit_lanes


@inlined
def sum_lines(out: Floats, source: Floats, weights: Floats, stride: int, base: float = 0.0) -> None:
    """out[i] = base + Σ weights[k] · source[i + k · stride], or 0 if that is negligible."""
    if len(out) >= _LANES and not _IS_INTERPRETED:
        for first in range(0, len(out), _LANES):
            # The last places may be summed twice.
            _sum_lanes(out, source, weights, stride, base, min(first, len(out) - _LANES))
        return
    for place in range(len(out)):
        total = base
        for line in range(len(weights)):
            total = fused(weights[line], source[place + line * stride], total)
        out[place] = total if abs(total) > NEGLIGIBLE else 0.0
