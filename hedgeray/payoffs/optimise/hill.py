"""The largest mean payoff within some bounds, level by level. Frontiers start from it."""

from collections.abc import Callable

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.newton import settle
from hedgeray.payoffs.optimise.peak import UNDEFINED, climb, highest_mean
from hedgeray.payoffs.optimise.problem import Frame, Optimum
from hedgeray.payoffs.simulate.averages import Average, Averages


def _require_finite(point: Floats, frame: Frame, *averages: Average) -> None:
    """Searches pass over undefined decisions, and would call a lone defined one the best."""
    moves = np.diag(1e-3 * frame.reach)
    near = np.clip(point + np.vstack([moves, -moves]), frame.low, frame.high)
    if any(np.isnan(average.at(near)).any() for average in averages):
        raise ArithmeticError(UNDEFINED)


class Hill:
    """Of the profit; or of V₀, given the `real` profit's hill. `first` is the coarsest level."""

    def __init__(
        self, levels: Callable[[int], Averages], first: int, bounds: Floats, real: "Hill | None"
    ) -> None:
        self.levels, self._first, self._neutral = levels, first, real is not None
        self._tops: dict[int, Optimum | RowStatus] = {}
        self._found: tuple[Floats, Frame] | RowStatus
        if real and isinstance(top := real.top(first), Optimum) and top.mean[0] > 0:
            problem = highest_mean(self._mean(first))
            self._found = descend(problem, top.point[:, 0], real.frame), real.frame
            return
        at = levels(first)
        asset, inner = at.market.asset, at.market.inner_point()
        sketch = at.sketch(asset.risk_neutral() if real else asset.real_world())
        self._found = climb(sketch, self._mean(first), at.variance, bounds, inner)

    @property
    def frame(self) -> Frame:
        """Only for a hill that has a top."""
        assert not isinstance(self._found, RowStatus)
        return self._found[1]

    def _mean(self, level: int) -> Average:
        return self.levels(level).v0 if self._neutral else self.levels(level).profit

    def top(self, level: int) -> Optimum | RowStatus:
        if level not in self._tops:
            self._tops[level] = self._settled(level)
        return self._tops[level]

    def _settled(self, level: int) -> Optimum | RowStatus:
        if isinstance(self._found, RowStatus):
            return self._found
        (point, frame), problem = self._found, highest_mean(self._mean(level))
        if level > self._first and isinstance(coarse := self.top(level - 1), Optimum):
            point = coarse.point[:, 0]
        _require_finite(point, frame, problem.mean, self.levels(level).variance)
        top = settle(problem, point, frame) or settle(
            problem, descend(problem, point, frame), frame
        )
        return (
            top._replace(multiplier=np.full(REPLICATES, np.inf)) if top else RowStatus.NOT_CONVERGED
        )
