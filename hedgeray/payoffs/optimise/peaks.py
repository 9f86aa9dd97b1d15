"""The local maxima of a mean payoff, or peaks. Each leads to starts for finding the next."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.problem import SearchSpace, highest_mean
from hedgeray.payoffs.optimise.scales import SLIVER, space_at, unit_at, with_radii, with_slivers
from hedgeray.payoffs.optimise.scan import FAR, heights
from hedgeray.payoffs.optimise.starts import across_valleys, is_parted, off_bounds, onto_bounds
from hedgeray.payoffs.simulate.averages import Average

_MAX_RESCALINGS = 4
_MAX_PEAKS = 16
"""Four products can have this many, as each may be made or not."""
_LEAST_SHARE = 1e-2
"""Of the highest peak's unit, for another's. Making nothing may have no risk to measure by."""


class Peak(NamedTuple):
    """A decision near a local maximum, the mean there, and the scales there."""

    point: Floats
    height: float
    space: SearchSpace

    @property
    def is_unbounded(self) -> bool:
        return _is_far(self.point, self.space.bounds)


def _is_far(point: Floats, bounds: Bounds) -> bool:
    return bool(np.abs(point[bounds.movable]).max(initial=0) >= FAR)


def _away_from(peak: Floats, start: Floats, bounds: Bounds) -> Bounds:
    """Bounds for a first climb, so that a long step cannot leap back to the peak that it left."""
    limit = peak + (start - peak) / 4
    return Bounds(
        np.where(start > peak, limit, bounds.low), np.where(start < peak, limit, bounds.high)
    )


@dataclass(frozen=True)
class Landscape:
    """A mean as a function of the decisions."""

    mean: Average
    pilot: Average
    """The mean from few points."""
    variance: Average
    bounds: Bounds

    def peak_at(self, point: Floats, space: SearchSpace) -> Peak:
        return Peak(point, float(heights(self.mean, point)), space)

    def _ascend(
        self, point: Floats, bounds: Bounds, least_unit: float, share: float = 1.0
    ) -> tuple[Floats, SearchSpace]:
        """The scales are measured again for as long as the point moves far."""
        for _ in range(_MAX_RESCALINGS):
            unit = unit_at(point, self.pilot, self.variance, least_unit)
            space = space_at(point, self.pilot, bounds, share * unit)
            if _is_far(point, bounds):
                break
            earlier = point
            point = descend(highest_mean(self.mean), earlier, space)
            if np.all(np.abs(point - earlier) <= space.scale / 2):
                break
        return point, space

    def _ascend_closely(self, start: Floats, bounds: Bounds, least_unit: float) -> Floats:
        """A rough mean shows nothing more from close by."""
        point, _ = self._ascend(start, bounds, least_unit, 1.0 if self.mean.roughness else SLIVER)
        return point

    def _climb_closely(self, start: Floats, least_unit: float) -> Peak:
        point = self._ascend_closely(start, self.bounds, least_unit)
        unit = unit_at(point, self.pilot, self.variance, least_unit)
        space = with_radii(space_at(point, self.pilot, self.bounds, unit), point, self.mean)
        return self.peak_at(point, with_slivers(space, point, self.mean))

    def climb(self, start: Floats) -> Peak:
        """To a first peak. It is looked at closely only if some decision needs that."""
        point, space = self._ascend(start, self.bounds, least_unit=0.0)
        space = with_radii(space, point, self.mean)
        if np.array_equal(with_slivers(space, point, self.mean).scale, space.scale):
            return self.peak_at(point, space)
        return self._climb_closely(point, least_unit=0.0)

    def _neighbours(self, peak: Peak, is_highest: bool) -> Iterator[Floats]:
        """Points near other peaks. The costly kinds are looked for from the highest alone."""
        for corner in onto_bounds(self.pilot, peak.point, peak.space):
            # Most lead straight back, and the scales at hand are enough to find that out.
            yield descend(highest_mean(self.mean), corner, peak.space)
        if is_highest:
            yield from across_valleys(self.pilot, peak.point, peak.space)
            for start in off_bounds(self.pilot, peak.point, peak.space):
                bounds = _away_from(peak.point, start, self.bounds)
                yield self._ascend_closely(start, bounds, _LEAST_SHARE * peak.space.unit)

    def _is_on(self, peak: Peak, point: Floats) -> bool:
        """On a flat ridge, two climbs to one peak can stop far apart."""
        if not np.array_equal(self.bounds.inside(peak.point), self.bounds.inside(point)):
            return False
        return not is_parted(self.mean, peak.point, point[None], peak.space).item()

    def peaks(self, first: Peak) -> list[Peak]:
        """The highest of those that can be reached from one, highest first."""
        found = [first]
        waiting = [first]
        for _ in range(_MAX_PEAKS):
            if not waiting or found[0].is_unbounded:
                break
            peak = waiting.pop(0)
            for start in self._neighbours(peak, is_highest=peak is found[0]):
                if any(known.space.is_near(known.point, start) for known in found):
                    continue
                end = self._climb_closely(start, _LEAST_SHARE * found[0].space.unit)
                if not any(self._is_on(known, end.point) for known in found):
                    found.append(end)
                    waiting.append(end)
            found.sort(key=lambda peak: -peak.height)
            waiting.sort(key=lambda peak: -peak.height)
        return found[:_MAX_PEAKS]
