"""Find every crossing that a scan can see, and tell roots from jumps.

With one seed a result is a smooth curve, shifted by its simulation error. So Brent's method
converges on it, and to first order

    se(root) = se(result) / |slope|.
"""

import math
import statistics
from contextlib import suppress
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import ndtri, stdtrit

from hedgeray.boundaries.trace import CLEAR, Point, Trace

_TOLERANCE = 1e-6
"""Of a root's place, in steps."""
_NEGLIGIBLE = 0.05
"""The search for a root ends within this many standard errors of the level."""
_LEAST_REACH = 1 / 64
"""A slope is taken over at least this many steps to each side."""
_SLOPE_ERRORS = 10
"""And over enough for the result to move by this many standard errors."""
_JUMP_SHARE = 0.25
"""Of that move, a continuous result makes far less than this within the tolerance."""
_MARGIN = 1 / 16
"""A crossing within this many steps of a gap belongs to its edge. A scan sees it only by luck."""
_OTHER_SEEDS = 5
_STUDENT = float(stdtrit(_OTHER_SEEDS, 0.975) / ndtri(0.975))
_BUDGET = 23
"""Dips are tried only until a search has spent this much beyond its scan, for each crossing."""


class Root(NamedTuple):
    place: float
    x: float
    error: float
    slope: float


class Jump(NamedTuple):
    place: float
    x: float


class Edge(NamedTuple):
    place: float


Crossing = Root | Jump | Edge


class _Undefined(Exception):
    """A bracket turned out to have a gap in it."""


def _converge(trace: Trace, left: Point, right: Point) -> Point:
    def excess(place: float) -> float:
        point = trace.at(place)
        if not point.is_defined:
            raise _Undefined
        return 0.0 if abs(point.excess) <= _NEGLIGIBLE * point.noise else point.excess

    return trace.at(brentq(excess, left.place, right.place, xtol=_TOLERANCE))


def _beside(trace: Trace, centre: Point, reach: float) -> Point:
    """The centre stands in for a point that is undefined."""
    point = trace.at(min(max(centre.place + reach, 0.0), trace.steps))
    return point if point.is_defined else centre


def _noise(trace: Trace, before: Point, centre: Point, after: Point) -> float:
    """The result's standard error about a crossing. At a jump itself, that may be anything."""
    if math.isfinite(centre.error):
        return statistics.median(point.noise for point in (before, centre, after))
    # A result that states no error is solved again with other seeds.
    beside = before if after is centre else after
    values = [beside.excess]
    for seed in range(1, _OTHER_SEEDS + 1):
        values.append(trace.reseeded(beside.place, seed).excess)
        if values[1] == values[0]:
            break  # It is not simulated.
    if not all(map(math.isfinite, values)):
        return math.nan
    return _STUDENT * statistics.stdev(values) + centre.rounding


def _is_jump(trace: Trace, centre: Point, move: float, noise: float) -> bool:
    near = [
        point.excess
        for point in trace.points
        if point.is_defined and abs(point.place - centre.place) <= 2 * _TOLERANCE
    ]
    gap = max(near) - min(near)
    return gap > _JUMP_SHARE * abs(move) and not gap <= 2 * CLEAR * noise


def _slope(trace: Trace, left: Point, right: Point) -> float:
    width = trace.x(right.place) - trace.x(left.place)
    return (right.excess - left.excess) / width if width else 0.0


def _crossing(trace: Trace, left: Point, right: Point) -> Crossing:
    centre = _converge(trace, left, right)
    undefined = (point.place for point in trace.points if not point.is_defined)
    if any(abs(place - centre.place) <= _MARGIN for place in undefined):
        return Edge(centre.place)
    x = trace.x(centre.place)
    width = right.place - left.place
    noisy_share = _SLOPE_ERRORS * min(left.noise, right.noise) / abs(right.excess - left.excess)
    reach = max(_LEAST_REACH, min(noisy_share, 0.5) * width)
    before = _beside(trace, centre, -reach)
    after = _beside(trace, centre, reach)
    noise = _noise(trace, before, centre, after)
    if _is_jump(trace, centre, after.excess - before.excess, noise):
        return Jump(centre.place, x)

    slope = _slope(trace, before, after)
    if slope * right.side <= 0:
        slope = _slope(trace, left, right)
    error = math.hypot(noise, centre.excess) / abs(slope)
    # A result that lingers at the level has its root anywhere in that stretch.
    for point in trace.points:
        if left.place < point.place < right.place and point.is_defined and not point.side:
            error = max(error, abs(trace.x(point.place) - x) / CLEAR)
    return Root(centre.place, x, error, slope)


def _open_bracket(trace: Trace, found: list[Crossing]) -> tuple[Point, Point] | None:
    for left, right in trace.brackets():
        if not any(left.place <= crossing.place <= right.place for crossing in found):
            return left, right
    return None


def find_crossings(trace: Trace) -> list[Crossing]:
    """In the order of the range."""
    found: list[Crossing] = []
    trace.scan()
    scanned = trace.evaluations
    while True:
        trace.close_in_on_edges()
        if bracket := _open_bracket(trace, found):
            with suppress(_Undefined):
                found.append(_crossing(trace, *bracket))
            continue
        dip = trace.likeliest_dip()
        if dip is None or trace.evaluations - scanned >= _BUDGET * max(len(found), 1):
            return sorted(found)
        trace.at(dip)
