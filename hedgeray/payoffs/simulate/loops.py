"""Numba loops around a payoff's methods and a demand rate.

They are compiled once in each process, and never kept on disk, so no edit can meet stale code.
Parameters, decisions and sizes reach the user's functions as tuples, which cost nothing.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from hedgeray.core.aliases import Floats
from hedgeray.numerics.points import CHUNK
from hedgeray.payoffs.base import Payoff, defines
from hedgeray.payoffs.market import Rate, Shapes, record_type
from hedgeray.payoffs.usercode.compiling import inline, jitted
from hedgeray.payoffs.usercode.fingerprint import fingerprint

_jit = numba.njit(error_model="numpy")
# The step of the differences that give the gradient of `expected`, in the noise's deviations.
_STEP = 1e-3


def as_vector(gradient: Any) -> Any:
    """A lone market size's derivative may be a bare number."""
    return gradient if np.ndim(gradient) else (gradient,)


@overload(as_vector, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _as_vector(gradient: Any) -> Any:
    bare = isinstance(gradient, numba.types.Number | numba.types.Boolean)
    return (lambda g: (g,)) if bare else (lambda g: g)


def _nested(shape: tuple[int, ...], entries: Iterator[str]) -> str:
    if not shape:
        return next(entries)
    return "(" + "".join(f"{_nested(shape[1:], entries)}, " for _ in range(shape[0])) + ")"


def _tuple_maker(arguments: str, entry: str, *shapes: tuple[int, ...], kind: Any = None) -> Any:
    """A function that fills tuples, with `entry` at k = 0, 1, ... Numba cannot in a loop."""
    entries = (entry.format(k=k) for k in itertools.count())
    body = ", ".join(_nested(shape, entries) for shape in shapes)
    return inline(eval(f"lambda {arguments}: {'kind' if kind else ''}({body})", {"kind": kind}))


def _record_maker(shapes: Shapes) -> Any:
    return _tuple_maker("row", "row[{k}]", *(s for _, s in shapes), kind=record_type(shapes))


class Loops(NamedTuple):
    """A payoff's compiled methods, and loops over them.

    A loop takes the parameters, rows of decisions, the covariance, and a `Sample`'s fields. It
    returns weighted sums for every decision and every place in a chunk.
    """

    value: Any
    gradient: Any
    expected: Any
    moments: Callable[..., Floats]
    """Of the payoff: a shift, the payoff less the shift, and the square of that."""
    means: Callable[..., Floats]
    """The same for `expected`, if there is one."""
    products: Callable[..., Floats]
    """Of ∇H(A¹)ᵀ · covariance · ∇H(A²)."""


def payoff_loops(kind: type[Payoff], parameters: Shapes, decisions: Shapes, count: int) -> Loops:
    """The loops of one payoff, for one shape of its parameters and `count` market sizes."""
    # In a notebook the same class may come to read other constants, so its fingerprint is a key.
    return _payoff_loops(kind, fingerprint(kind), parameters, decisions, count)  # type: ignore[arg-type]


@lru_cache(maxsize=32)
def _payoff_loops(
    kind: type[Payoff], _: str, parameters: Shapes, decisions: Shapes, count: int
) -> Loops:
    parameters_of, decisions_of = _record_maker(parameters), _record_maker(decisions)
    sizes_of = _tuple_maker("sizes, c, e, i", "sizes[c, e, {k}, i]", (count,))
    scaled = _tuple_maker("flat, share", "flat[{k}] * share", (count, count))
    floats = _tuple_maker("entries", "float(entries[{k}])", (count,))
    value, gradient = jitted(kind.value), jitted(kind.gradient)

    def moments_of(function: Any) -> Any:
        def moments(flat: Any, points: Any, cov: Any, sizes: Any, weights: Any, left: Any) -> Any:
            out = np.zeros((len(points), 3, CHUNK))
            p, covariance = parameters_of(flat), scaled(cov.ravel(), left[0])
            for row in range(len(points)):
                q = decisions_of(points[row])
                # About a typical payoff, so that a tiny variance is not lost in rounding.
                out[row, 0, 0] = shift = function(p, q, sizes_of(sizes, 0, 0, 0), covariance)
                for c in range(len(sizes)):
                    for i in range(CHUNK):
                        gap = function(p, q, sizes_of(sizes, c, 0, i), covariance) - shift
                        out[row, 1, i] += weights[c, i] * gap
                        out[row, 2, i] += weights[c, i] * gap * gap
            return out

        return _jit(moments)

    moments = means = moments_of(inline(lambda p, q, sizes, covariance: value(p, q, sizes)))
    slopes = inline(lambda p, q, sizes, covariance: floats(as_vector(gradient(p, q, sizes))))
    expected = jitted(kind.expected) if defines(kind, "expected") else None
    if expected:
        means, slopes = moments_of(expected), _differenced(expected, count)

    def products(flat: Any, points: Any, cov: Any, sizes: Any, weights: Any, left: Any) -> Any:
        out = np.zeros((len(points), CHUNK))
        entries = cov.ravel()
        p, whole = parameters_of(flat), scaled(entries, 1.0)
        for row in range(len(points)):
            q = decisions_of(points[row])
            for c in range(len(sizes)):
                covariance = scaled(entries, left[c])
                for i in range(CHUNK):
                    first = slopes(p, q, sizes_of(sizes, c, 0, i), covariance)
                    second = slopes(p, q, sizes_of(sizes, c, 1, i), covariance)
                    total = 0.0
                    for j in range(count):
                        for k in range(count):
                            total += first[j] * whole[j][k] * second[k]
                    out[row, i] += weights[c, i] * total
        return out

    return Loops(value, gradient, expected, moments, means, _jit(products))


def _differenced(expected: Any, count: int) -> Any:
    """The gradient of `expected` in the sizes, by central differences."""
    moved = _tuple_maker(
        "sizes, j, step", "sizes[{k}] + step if j == {k} else sizes[{k}]", (count,)
    )

    def slope(p: Any, q: Any, sizes: Any, covariance: Any, j: int) -> Any:
        step = _STEP * math.sqrt(covariance[j][j])
        above = expected(p, q, moved(sizes, j, step), covariance)
        return (above - expected(p, q, moved(sizes, j, -step), covariance)) * (0.5 / step)

    each = _tuple_maker("f, p, q, sizes, covariance", "f(p, q, sizes, covariance, {k})", (count,))
    compiled = inline(slope)
    return inline(lambda p, q, sizes, covariance: each(compiled, p, q, sizes, covariance))


def rate_loop(rate: Rate) -> tuple[Any, Callable[..., Floats]]:
    """The compiled rate, and a `RateSums` that first takes the demands and the rate's values."""
    return _rate_loop(rate, fingerprint(rate))


@lru_cache(maxsize=32)
def _rate_loop(rate: Rate, _: str) -> tuple[Any, Callable[..., Floats]]:
    compiled = jitted(rate)

    def sums(demands: Any, own: Any, prices: Any, blurs: Any, shares: Any) -> Any:
        chunks, nodes, samples = prices.shape
        out = np.zeros((chunks, demands.shape[1], samples))
        for c in range(chunks):
            for j in range(demands.shape[1]):
                intercept, slope = demands[0, j], demands[1, j]
                for node in range(nodes):
                    up, down, half = blurs[node], 1 / blurs[node], shares[node] / 2
                    for i in range(samples if half else 0):
                        price = prices[c, node, i]
                        high = compiled(price * up, intercept, slope, *own)
                        out[c, j, i] += half * (
                            high + compiled(price * down, intercept, slope, *own)
                        )
        return out

    return compiled, _jit(sums)
