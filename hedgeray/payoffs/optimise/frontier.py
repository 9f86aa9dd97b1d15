"""A frontier's point: the best of the optima that lie under the peaks of its mean.

A peak's height bounds what any decision under it can achieve, so most peaks need no search.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind
from hedgeray.numerics.jackknife import POOLED, REPLICATES, standard_error
from hedgeray.payoffs.optimise.basin import losses_at, search_basin, search_off_bounds
from hedgeray.payoffs.optimise.newton import polish, polish_narrowly
from hedgeray.payoffs.optimise.peaks import Peak
from hedgeray.payoffs.optimise.problem import Optimum, Problem, SearchSpace

_CLOSE = 4
"""A rival that loses by fewer standard errors than this is tried again at the next level."""


class _Candidate(NamedTuple):
    optimum: Optimum | RowStatus
    point: Floats
    losses: Floats
    """For each replicate. Infinite if the point does not meet the target."""


def _solved(problem: Problem, optimum: Optimum) -> _Candidate:
    if problem.kind is TargetKind.M:
        losses = optimum.risk**2
    elif problem.kind is TargetKind.MAX_RISK:
        losses = -(optimum.mean + problem.sharpe * optimum.investment)
    else:
        losses = problem.loss(optimum.mean, optimum.variance)
    return _Candidate(optimum, optimum.point, losses)


def _unsolved(problem: Problem, point: Floats, space: SearchSpace) -> _Candidate:
    """It still competes, or a worse optimum would be passed off as the best."""
    shortfall = problem.target - problem.mean.value(point) if problem.is_untraded_mean else 0.0
    loss = losses_at(problem, point) if shortfall <= 1e-3 * space.unit else math.inf
    return _Candidate(RowStatus.NOT_CONVERGED, point, np.full(REPLICATES, loss))


def _lead(rival: _Candidate, best: _Candidate) -> float:
    """By how many standard errors the rival is better."""
    gains = best.losses - rival.losses
    if not np.isfinite(gains).all():
        return math.inf if rival.losses[POOLED] < best.losses[POOLED] else -math.inf
    # A descent stops at about this precision.
    error = math.hypot(standard_error(gains, 0.0), 1e-5 * best.losses[POOLED])
    return float(gains[POOLED] / error) if error else 0.0


def _choose(candidates: Sequence[_Candidate], space: SearchSpace) -> Optimum | RowStatus:
    """The first, unless another optimum is measurably better."""
    best, *others = candidates
    for rival in others:
        if not space.is_near(best.point, rival.point) and _lead(rival, best) > 1:
            best = rival
    if isinstance(best.optimum, RowStatus):
        return best.optimum
    close = [
        rival.optimum
        for rival in candidates
        if isinstance(rival.optimum, Optimum)
        and not space.is_near(best.point, rival.point)
        and _lead(rival, best) > -_CLOSE
    ]
    return best.optimum._replace(rivals=tuple(close))


@dataclass(frozen=True)
class FrontierSearch:
    problem: Problem
    is_last_try: bool
    """More points are the first cure for a failure, and narrower differences are the last."""

    def _polished(self, point: Floats, space: SearchSpace) -> _Candidate:
        optimum = polish(self.problem, point, space)
        if optimum is not None and not optimum.smooth:
            optimum = polish_narrowly(self.problem, point, space) or optimum
        if optimum is None and self.is_last_try:
            optimum = polish_narrowly(self.problem, point, space)
        if optimum is None:
            return _unsolved(self.problem, point, space)
        return _solved(self.problem, optimum)

    def _under(self, peak: Floats, space: SearchSpace) -> _Candidate:
        end = search_basin(self.problem, peak, space)
        if isinstance(end, RowStatus):
            return _Candidate(end, peak, np.full(REPLICATES, math.inf))
        return self._polished(end, space)

    def from_peaks(self, highest: Optimum, lower: Sequence[Peak]) -> Optimum | RowStatus:
        """The `lower` peaks come highest first."""
        first = self._under(highest.point, highest.space)
        if first.optimum is RowStatus.NOT_CONVERGED and first.losses[POOLED] == math.inf:
            return first.optimum  # There is no telling whether another is better.
        candidates = [first]
        for peak in lower:
            least_found = min(candidate.losses[POOLED] for candidate in candidates)
            if self.problem.least_loss(peak.height) >= least_found:
                break
            candidates.append(self._under(peak.point, peak.space))
        best = min(candidates, key=lambda candidate: candidate.losses[POOLED])
        between = search_off_bounds(self.problem, best.point, highest.point, highest.space)
        if between is not None and not highest.space.is_near(best.point, between):
            candidates.append(self._polished(between, highest.space))
        return _choose(candidates, highest.space)

    def from_coarser(self, coarse: Optimum) -> Optimum | None:
        """From the level before's optimum and its close rivals. None if that fails."""
        candidates = [self._polished(each.point, each.space) for each in (coarse, *coarse.rivals)]
        best = _choose(candidates, coarse.space)
        return best if isinstance(best, Optimum) else None
