"""The largest mean payoff within some bounds, level by level. Frontiers start from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.newton import polish
from hedgeray.payoffs.optimise.problem import Optimum, SearchSpace, highest_mean
from hedgeray.payoffs.optimise.scan import FAR, UNDEFINED, scan, space_at, with_radii
from hedgeray.payoffs.simulate.averages import Average, Averages

_MAX_RESCALINGS = 4


class _Start(NamedTuple):
    """A decision near the maximum, and the scales there."""

    point: Floats
    space: SearchSpace


def _locate(averages: Averages, neutral: bool, bounds: Bounds) -> _Start | RowStatus:
    mean = averages.mean(neutral)
    pilot = averages.pilot(neutral)
    point = scan(pilot, bounds, averages.market.inner_point())
    for _ in range(_MAX_RESCALINGS):
        if np.abs(point[bounds.movable]).max(initial=0) >= FAR:
            return RowStatus.UNBOUNDED
        space = space_at(point, pilot, averages.variance, bounds)
        earlier = point
        point = descend(highest_mean(mean), earlier, space)
        if np.all(np.abs(point - earlier) <= space.scale / 2):
            break
    return _Start(point, with_radii(space, point, mean))


def _require_finite(point: Floats, space: SearchSpace, *averages: Average) -> None:
    """Searches pass over undefined decisions, and would call a lone defined one the best."""
    moves = np.diag(1e-3 * space.radius)
    near = space.bounds.clip(point + np.vstack([moves, -moves]))
    if any(np.isnan(average.at(near)).any() for average in averages):
        raise ArithmeticError(UNDEFINED)


class Maximum:
    """Of the expected profit. Given the maximum of that as `real`, it is of V₀ instead."""

    def __init__(
        self,
        averages: Callable[[int], Averages],
        first_level: int,
        bounds: Bounds,
        real: "Maximum | None" = None,
    ) -> None:
        self._averages = averages
        self._first_level = first_level
        self._neutral = real is not None
        self._by_level: dict[int, Optimum | RowStatus] = {}
        self._start = self._find_start(bounds, real)

    def _find_start(self, bounds: Bounds, real: "Maximum | None") -> _Start | RowStatus:
        averages = self._averages(self._first_level)
        best = real.at(self._first_level) if real else None
        if isinstance(best, Optimum) and best.mean[POOLED] > 0:
            return _Start(descend(highest_mean(averages.v0), best.point, best.space), best.space)
        return _locate(averages, self._neutral, bounds)

    def at(self, level: int) -> Optimum | RowStatus:
        if level not in self._by_level:
            self._by_level[level] = self._solve(level)
        return self._by_level[level]

    def _solve(self, level: int) -> Optimum | RowStatus:
        if isinstance(self._start, RowStatus):
            return self._start
        point, space = self._start
        coarse = self.at(level - 1) if level > self._first_level else None
        if isinstance(coarse, Optimum):
            point = coarse.point
        averages = self._averages(level)
        problem = highest_mean(averages.mean(self._neutral))
        _require_finite(point, space, problem.mean, averages.variance)
        best = polish(problem, point, space)
        if best is None:
            best = polish(problem, descend(problem, point, space), space)
        if best is None:
            return RowStatus.NOT_CONVERGED
        # A frontier ends here, as no more risk buys any more return.
        return best._replace(multiplier=np.full(REPLICATES, np.inf))
