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
from hedgeray.payoffs.base import Payoff, Vector, defines
from hedgeray.payoffs.market import Demands, Rate
from hedgeray.payoffs.packing import Shape, Shapes, record_type
from hedgeray.payoffs.usercode.compiling import Compiled, inline, jitted
from hedgeray.payoffs.usercode.fingerprint import fingerprint

_jit = numba.njit(error_model="numpy")
# The step of the differences that give the gradient of `expected`, in the noise's deviations.
_STEP = 1e-3


def as_vector(gradient: Any) -> Any:
    """A lone market size's derivative may be a bare number."""
    return gradient if np.ndim(gradient) else (gradient,)


@overload(as_vector, strict=False, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _as_vector(gradient: object) -> Compiled:
    is_bare = isinstance(gradient, numba.types.Number | numba.types.Boolean)
    return (lambda g: (g,)) if is_bare else (lambda g: g)


def _tuple_source(shape: Shape, entries: Iterator[str]) -> str:
    if not shape:
        return next(entries)
    length, *inner = shape
    return "(" + "".join(f"{_tuple_source(tuple(inner), entries)}, " for _ in range(length)) + ")"


def _tuple_maker(arguments: str, entry: str, shape: Shape) -> Compiled:
    """A function that fills a tuple, with `entry` at k = 0, 1, ... Numba cannot in a loop."""
    entries = (entry.format(k=k) for k in itertools.count())
    return inline(eval(f"lambda {arguments}: {_tuple_source(shape, entries)}", {}))


def _record_maker(shapes: Shapes) -> Compiled:
    """`unpack`, for compiled code."""
    entries = (f"row[{k}]" for k in itertools.count())
    fields = ", ".join(_tuple_source(shape, entries) for _, shape in shapes)
    return inline(eval(f"lambda row: Record({fields})", {"Record": record_type(shapes)}))


class _Makers(NamedTuple):
    """What turns arrays into the tuples that a payoff's methods take."""

    parameters: Compiled
    decisions: Compiled
    sizes: Compiled
    covariance: Compiled


def _makers(parameters: Shapes, decisions: Shapes, count: int) -> _Makers:
    return _Makers(
        _record_maker(parameters),
        _record_maker(decisions),
        _tuple_maker("sizes, chunk, ending, i", "sizes[chunk, ending, {k}, i]", (count,)),
        _tuple_maker("entries, share", "entries[{k}] * share", (count, count)),
    )


class Moments(NamedTuple):
    """Of a payoff less a typical value of it, so that a tiny variance is not lost in rounding."""

    shift: Floats
    """That value, for each decision."""
    first: Floats
    second: Floats


class Loops(NamedTuple):
    """A payoff's compiled methods, and loops over them.

    A loop takes the parameters, rows of decisions, the covariance, and a `Sample`'s fields. It
    returns weighted sums for every decision and every place in a chunk.
    """

    value: Compiled
    gradient: Compiled
    expected: Compiled | None
    moments: Callable[..., Moments]
    """Of the payoff."""
    means: Callable[..., Moments]
    """The same for `expected`, if there is one."""
    products: Callable[..., Floats]
    """Of ∇H(A¹)ᵀ · covariance · ∇H(A²)."""


def _moments_loop(function: Compiled, makers: _Makers) -> Callable[..., Moments]:
    parameters_of, decisions_of, sizes_of, share_of = makers

    def sums(
        parameters: Floats,
        points: Floats,
        noise: Floats,
        sizes: Floats,
        weights: Floats,
        unsampled: Floats,
    ) -> tuple[Floats, Floats]:
        shifts = np.empty(len(points))
        # Both powers lie in one array, so that the compiler knows that they do not overlap.
        powers = np.zeros((len(points), 2, CHUNK))
        p = parameters_of(parameters)
        covariance = share_of(noise.ravel(), unsampled[0])
        for row in range(len(points)):
            q = decisions_of(points[row])
            shift = function(p, q, sizes_of(sizes, 0, 0, 0), covariance)
            shifts[row] = shift
            for chunk in range(len(sizes)):
                for i in range(CHUNK):
                    gap = function(p, q, sizes_of(sizes, chunk, 0, i), covariance) - shift
                    powers[row, 0, i] += weights[chunk, i] * gap
                    powers[row, 1, i] += weights[chunk, i] * gap * gap
        return shifts, powers

    compiled = _jit(sums)

    def moments(*arguments: Floats) -> Moments:
        shifts, powers = compiled(*arguments)
        return Moments(shifts, first=powers[:, 0], second=powers[:, 1])

    return moments


def _products_loop(gradient: Compiled, makers: _Makers, count: int) -> Callable[..., Floats]:
    parameters_of, decisions_of, sizes_of, share_of = makers

    def products(
        parameters: Floats,
        points: Floats,
        noise: Floats,
        sizes: Floats,
        weights: Floats,
        unsampled: Floats,
    ) -> Floats:
        out = np.zeros((len(points), CHUNK))
        p = parameters_of(parameters)
        entries = noise.ravel()
        whole = share_of(entries, 1.0)
        for row in range(len(points)):
            q = decisions_of(points[row])
            for chunk in range(len(sizes)):
                covariance = share_of(entries, unsampled[chunk])
                for i in range(CHUNK):
                    first = gradient(p, q, sizes_of(sizes, chunk, 0, i), covariance)
                    second = gradient(p, q, sizes_of(sizes, chunk, 1, i), covariance)
                    total = 0.0
                    for j in range(count):
                        for k in range(count):
                            total += first[j] * whole[j][k] * second[k]
                    out[row, i] += weights[chunk, i] * total
        return out

    compiled: Callable[..., Floats] = _jit(products)
    return compiled


def _gradient_of_expected(expected: Compiled, count: int) -> Compiled:
    """In the sizes, by central differences."""
    moved = _tuple_maker(
        "sizes, j, step", "sizes[{k}] + step if j == {k} else sizes[{k}]", (count,)
    )

    def slope(p: object, q: object, sizes: Vector, covariance: tuple[Vector], j: int) -> float:
        step = _STEP * math.sqrt(covariance[j][j])
        above: float = expected(p, q, moved(sizes, j, step), covariance)
        below: float = expected(p, q, moved(sizes, j, -step), covariance)
        return (above - below) * (0.5 / step)

    each = _tuple_maker("f, p, q, sizes, covariance", "f(p, q, sizes, covariance, {k})", (count,))
    compiled = inline(slope)
    return inline(lambda p, q, sizes, covariance: each(compiled, p, q, sizes, covariance))


def payoff_loops(kind: type[Payoff], parameters: Shapes, decisions: Shapes, count: int) -> Loops:
    """The loops of one payoff, for one shape of its parameters and `count` market sizes."""
    # In a notebook the same class may come to read other constants, so its fingerprint is a key.
    return _payoff_loops(kind, fingerprint(kind), parameters, decisions, count)  # type: ignore[arg-type]


@lru_cache(maxsize=32)
def _payoff_loops(
    kind: type[Payoff], _: str, parameters: Shapes, decisions: Shapes, count: int
) -> Loops:
    makers = _makers(parameters, decisions, count)
    value = jitted(kind.value)
    gradient = jitted(kind.gradient)
    moments = _moments_loop(inline(lambda p, q, sizes, covariance: value(p, q, sizes)), makers)
    if defines(kind, "expected"):
        expected = jitted(kind.expected)
        means = _moments_loop(expected, makers)
        slopes = _gradient_of_expected(expected, count)
    else:
        expected = None
        means = moments
        floats = _tuple_maker("entries", "float(entries[{k}])", (count,))
        slopes = inline(lambda p, q, sizes, covariance: floats(as_vector(gradient(p, q, sizes))))
    return Loops(value, gradient, expected, moments, means, _products_loop(slopes, makers, count))


class RateLoop(NamedTuple):
    rate: Compiled
    sums: Callable[..., Floats]
    """A `RateSums` that first takes the `Demands` and the values of the rate's own parameters."""


def rate_loop(rate: Rate) -> RateLoop:
    return _rate_loop(rate, fingerprint(rate))


@lru_cache(maxsize=32)
def _rate_loop(rate: Rate, _: str) -> RateLoop:
    compiled = jitted(rate)

    def sums(
        demands: Demands, own: Vector, prices: Floats, spreads: Floats, shares: Floats
    ) -> Floats:
        chunks, nodes, samples = prices.shape
        count = len(demands.intercept)
        out = np.zeros((chunks, count, samples))
        for chunk in range(chunks):
            for j in range(count):
                intercept = demands.intercept[j]
                slope = demands.asset_slope[j]
                for node in range(nodes):
                    half = shares[node] / 2
                    if half == 0:
                        continue
                    up = spreads[node]
                    down = 1 / up
                    for i in range(samples):
                        price = prices[chunk, node, i]
                        high = compiled(price * up, intercept, slope, *own)
                        low = compiled(price * down, intercept, slope, *own)
                        out[chunk, j, i] += half * (high + low)
        return out

    return RateLoop(compiled, _jit(sums))
