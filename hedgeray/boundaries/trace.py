"""What is known so far of a result along a range, and where to look next.

A place in the range is counted in steps of the first scan, from 0 at its lower end.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from hedgeray.model.boundary import Boundary

_WIDE = 100
"""A positive range whose ends have this ratio or more is scanned in equal ratios."""
_EDGE = 1 / 64
"""How closely the edge of an undefined stretch is found, in steps."""
_ROUNDING = 1e-12
CLEAR = 2
"""A result this many standard errors from the level is clearly on one side of it."""


class Probe(Protocol):
    """One cell's result, as one of its inputs moves."""

    def __call__(self, x: float, other_seed: int = 0) -> tuple[float, float]:
        """The result and its standard error. Each is NaN if there is none."""


class Point(NamedTuple):
    place: float
    excess: float
    """The result less the level, or NaN."""
    error: float
    """Its standard error, or NaN if the result states none."""
    rounding: float

    @property
    def is_defined(self) -> bool:
        return math.isfinite(self.excess)

    @property
    def noise(self) -> float:
        return self.error + self.rounding if math.isfinite(self.error) else self.rounding

    @property
    def side(self) -> int:
        """1 above the level, −1 below it, and 0 if that cannot be told."""
        if not abs(self.excess) > CLEAR * self.noise:
            return 0
        return 1 if self.excess > 0 else -1


def _bottom(left: Point, middle: Point, right: Point) -> float | None:
    """Where the parabola through three points on one side dips to the level, or half way."""
    heights = [abs(point.excess) for point in (left, middle, right)]
    first = (heights[1] - heights[0]) / (middle.place - left.place)
    second = (heights[2] - heights[1]) / (right.place - middle.place)
    bend = (second - first) / (right.place - left.place)
    if bend <= 0:
        return None
    place = (left.place + middle.place - first / bend) / 2
    height = heights[0] + (place - left.place) * (first + bend * (place - middle.place))
    is_new = left.place + _EDGE < place < right.place - _EDGE
    return place if is_new and height < min(heights) / 2 else None


class Trace:
    """No place is evaluated twice."""

    def __init__(self, probe: Probe, search: Boundary) -> None:
        self._probe = probe
        self._search = search
        self._points: dict[float, Point] = {}
        self.steps = search.points - 1
        self.evaluations = 0

    def x(self, place: float) -> float:
        """The input's value at a place."""
        low, high = self._search.low, self._search.high
        share = place / self.steps
        if share in (0, 1):
            return high if share else low
        if low > 0 and high >= _WIDE * low:
            return float(low ** (1 - share) * high**share)
        return (1 - share) * low + share * high

    def at(self, place: float) -> Point:
        if place not in self._points:
            self._points[place] = self.reseeded(place, 0)
        return self._points[place]

    def reseeded(self, place: float, other_seed: int) -> Point:
        """A point that is not kept, since it is no part of this seed's curve."""
        self.evaluations += 1
        value, error = self._probe(self.x(place), other_seed)
        level = self._search.level
        return Point(place, value - level, error, _ROUNDING * abs(level))

    @property
    def points(self) -> list[Point]:
        return sorted(self._points.values())

    def stretches(self, *, defined: bool = True) -> Iterator[list[Point]]:
        """The runs of points at which the result is defined, or at which it is not."""
        for is_defined, run in itertools.groupby(self.points, lambda point: point.is_defined):
            if is_defined == defined:
                yield list(run)

    def scan(self) -> None:
        for place in range(self.steps + 1):
            self.at(float(place))

    def close_in_on_edges(self) -> None:
        """A root may lie between the last defined point and the edge itself."""
        while wide := [
            (left.place + right.place) / 2
            for left, right in itertools.pairwise(self.points)
            if left.is_defined != right.is_defined and right.place - left.place > _EDGE
        ]:
            for place in wide:
                self.at(place)

    def brackets(self) -> Iterator[tuple[Point, Point]]:
        """Points on opposite sides of the level, with none between them undefined or clear."""
        for stretch in self.stretches():
            clear = (point for point in stretch if point.side)
            yield from (pair for pair in itertools.pairwise(clear) if pair[0].side != pair[1].side)

    def touches(self) -> int:
        """How often the result comes to the level, and is not seen to pass it."""
        count = 0
        for stretch in self.stretches():
            sides = [side for side, _ in itertools.groupby(point.side for point in stretch)]
            for before, side, after in zip([0, *sides], sides, [*sides[1:], 0], strict=False):
                count += side == 0 and before * after >= 0
        return count

    def likeliest_dip(self) -> float | None:
        """Where two roots may hide between points that are all on one side."""
        dips = []
        for stretch in self.stretches():
            for three in zip(stretch, stretch[1:], stretch[2:], strict=False):
                if abs(sum(point.side for point in three)) < len(three):
                    continue
                place = _bottom(*three)
                if place is not None and place not in self._points:
                    left, middle, right = (abs(point.excess) for point in three)
                    dips.append((middle > min(left, right), middle, place))
        return min(dips)[-1] if dips else None
