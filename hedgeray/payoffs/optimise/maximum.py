"""The largest mean payoff within some bounds, level by level. Frontiers start from it."""

from collections.abc import Callable

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.newton import polish, polish_narrowly
from hedgeray.payoffs.optimise.peaks import Landscape, Peak
from hedgeray.payoffs.optimise.problem import Optimum, Problem, SearchSpace, highest_mean
from hedgeray.payoffs.optimise.scan import UNDEFINED, scan
from hedgeray.payoffs.simulate.averages import Average, Averages


def _require_finite(point: Floats, space: SearchSpace, *averages: Average) -> None:
    """Searches pass over undefined decisions, and would call a lone defined one the best."""
    moves = np.diag(1e-3 * space.radius)
    near = space.bounds.clip(point + np.vstack([moves, -moves]))
    if any(np.isnan(average.at(near)).any() for average in averages):
        raise ArithmeticError(UNDEFINED)


def _polished(problem: Problem, point: Floats, space: SearchSpace) -> Optimum | None:
    best = polish(problem, point, space)
    if best is None:
        best = polish(problem, descend(problem, point, space), space)
    if best is None or not best.smooth:
        return polish_narrowly(problem, point, space) or best
    return best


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
        self._highest, *others = self._find_peaks(bounds, real)
        self.lower_peaks = others
        """The mean's other local maxima, highest first. A frontier may lie under any of them."""

    def _find_peaks(self, bounds: Bounds, real: "Maximum | None") -> list[Peak]:
        averages = self._averages(self._first_level)
        mean = averages.mean(self._neutral)
        landscape = Landscape(mean, averages.pilot(self._neutral), averages.variance, bounds)
        best = real.at(self._first_level) if real else None
        if isinstance(best, Optimum) and best.mean[POOLED] > 0:
            point = descend(highest_mean(mean), best.point, best.space)
            first = landscape.peak_at(point, best.space)
        else:
            point = scan(landscape.pilot, bounds, averages.market.inner_point())
            first = landscape.climb(point)
        return landscape.peaks(first)

    def at(self, level: int) -> Optimum | RowStatus:
        if level not in self._by_level:
            self._by_level[level] = self._solve(level)
        return self._by_level[level]

    def _solve(self, level: int) -> Optimum | RowStatus:
        if self._highest.is_unbounded:
            return RowStatus.UNBOUNDED
        point, _, space = self._highest
        coarse = self.at(level - 1) if level > self._first_level else None
        if isinstance(coarse, Optimum):
            point = coarse.point
            space = coarse.space
        averages = self._averages(level)
        problem = highest_mean(averages.mean(self._neutral))
        _require_finite(point, space, problem.mean, averages.variance)
        best = _polished(problem, point, space)
        if best is None:
            return RowStatus.NOT_CONVERGED
        # A frontier ends here, as no more risk buys any more return.
        return best._replace(multiplier=np.full(REPLICATES, np.inf))
