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
from hedgeray.numerics.jit import fused, lean

NEGLIGIBLE = 1e-200
"""Products of smaller numbers would be subnormal, and those are very slow."""
_IS_INTERPRETED = bool(numba.config.DISABLE_JIT)
_LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), _LANES)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{_LANES}f64")
    return builder.call(function, vectors)


def _in_all_lanes(builder: Any, number: Any) -> Any:
    lane = ir.IntType(32)
    first = builder.insert_element(_VECTOR(None), number, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, _LANES)(None))


def _emit_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    *arrays, stride, first = arguments
    out, source, weights = (
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args, arrays, strict=False)
    )

    def vector_at(array: Any, index: Any) -> Any:
        return builder.bitcast(builder.gep(array.data, [index]), _VECTOR.as_pointer())

    running = cgutils.alloca_once_value(builder, _VECTOR(None))
    with cgutils.for_range(builder, weights.nitems) as line:
        weight = _in_all_lanes(builder, builder.load(builder.gep(weights.data, [line.index])))
        start = builder.add(first, builder.mul(line.index, stride))
        numbers = builder.load(vector_at(source, start), align=8)
        builder.store(_call(builder, "fmuladd", weight, numbers, builder.load(running)), running)
    totals = builder.load(running)
    least = _VECTOR([NEGLIGIBLE] * _LANES)
    is_kept = builder.fcmp_ordered(">", _call(builder, "fabs", totals), least)
    builder.store(builder.select(is_kept, totals, _VECTOR(None)), vector_at(out, first), align=8)


@intrinsic  # type: ignore[untyped-decorator]
def _sum_lanes(typing: Any, out: Any, source: Any, weights: Any, stride: Any, first: Any) -> Any:
    """`sum_lines` for _LANES places, from the `first`. The arrays must be contiguous."""
    line = numba.float64[::1]
    return numba.void(line, line, line, numba.intp, numba.intp), _emit_lanes


@lean
def sum_lines(out: Floats, source: Floats, weights: Floats, stride: int) -> None:
    """out[i] = Σ weights[k] · source[i + k · stride], or 0 if that is negligible."""
    if len(out) >= _LANES and not _IS_INTERPRETED:
        for first in range(0, len(out), _LANES):
            # The last places may be summed twice.
            _sum_lanes(out, source, weights, stride, min(first, len(out) - _LANES))
        return
    for place in range(len(out)):
        total = 0.0
        for line in range(len(weights)):
            total = fused(weights[line], source[place + line * stride], total)
        out[place] = total if abs(total) > NEGLIGIBLE else 0.0
