"""The hedged side of one level: with continuous trading, or with N trades."""

from functools import cached_property
from typing import Protocol

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise import constrained, falling, free, near
from hedgeray.newsvendor.optimise.maximum import maximise
from hedgeray.newsvendor.optimise.optimum import Site
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.simulate.curves import interval_of
from hedgeray.newsvendor.simulate.simulator import Exposure
from hedgeray.numerics.jackknife import POOLED

_CLEAR_MARGIN = 0.05
"""An optimum that beats all others by this share of its risk will do so at every finer level."""


class Hedge(Protocol):
    problem: Problem

    def cover(self, vpqs: Floats) -> None:
        """Make the problem's curves valid from the least of some VPQs to the greatest."""

    def optimise(self, optima: Rows, margin: float = 0.0) -> None:
        """Solve the PENDING optima, with both decisions free. `margin` decides `is_clear`."""

    def follow(self, coarser: "Hedge", rough: Rows, optima: Rows) -> None:
        """Solve any of them that a coarser level, where they are posed as `rough`, makes cheap."""

    def optimise_fixed(self, prices: Floats, quantities: Floats, optima: Rows) -> None:
        """The same, where each has a fixed price or a fixed quantity, and NaN for the other."""


class ContinuousHedge:
    """ψ is costly, so it is simulated only where it is needed."""

    def __init__(self, neutral: Problem, maximum: Row, psi: Exposure, sharpe: float) -> None:
        self.problem = neutral._replace(spread=psi.curve, sharpe=sharpe)
        self._maximum = maximum
        self._psi = psi

    def cover(self, vpqs: Floats) -> None:
        nodes = self.problem.nodes
        self._psi.cover(interval_of(nodes, vpqs.min()), interval_of(nodes, vpqs.max()) + 1)

    def optimise(self, optima: Rows, margin: float = 0.0) -> None:
        """Simulate ψ leftward from the risk-neutral optimum, until every target is settled."""
        if Site.PENDING not in optima["site"].tolist():
            return
        psi = self._psi
        psi.cover(*free.first_cover(self.problem, self._maximum, optima))
        while free.optimise(self.problem, self._maximum, psi.first, margin, optima):
            psi.cover(psi.first - 1, psi.last)

    def follow(self, coarser: Hedge, rough: Rows, optima: Rows) -> None:
        """Where the coarser level has a clear winner, simulate ψ only around that."""
        rough["site"][rough["kind"] != TargetKind.M] = Site.NOWHERE
        coarser.optimise(rough, _CLEAR_MARGIN)
        (chosen,) = np.nonzero((rough["site"] == Site.INTERIOR) & rough["is_clear"])
        if not len(chosen):
            return
        vpqs = rough["vpq"][chosen]
        # About four standard errors either way.
        reach = 4 * np.ptp(vpqs, axis=1)
        lows = vpqs[:, POOLED] - reach
        highs = vpqs[:, POOLED] + reach
        self.cover(np.append(lows, highs))
        near.optimise(self.problem, chosen, lows, highs, optima)

    def optimise_fixed(self, prices: Floats, quantities: Floats, optima: Rows) -> None:
        starts, tops = constrained.stretches(self.problem, prices, quantities)
        self.cover(np.append(starts, tops))
        constrained.optimise(self.problem, prices, quantities, tops, optima)


class TradedHedge:
    """The recursion gives its curves at every VPQ at once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def _maximum(self) -> Row:
        return maximise(self.problem)

    def cover(self, vpqs: Floats) -> None:
        pass

    def follow(self, coarser: Hedge, rough: Rows, optima: Rows) -> None:
        pass

    def optimise(self, optima: Rows, margin: float = 0.0) -> None:
        free.optimise(self.problem, self._maximum, 0, margin, optima)
        unset = np.full(len(optima), np.nan)
        self._improve(unset, unset, optima)

    def optimise_fixed(self, prices: Floats, quantities: Floats, optima: Rows) -> None:
        _, tops = constrained.stretches(self.problem, prices, quantities)
        constrained.optimise(self.problem, prices, quantities, tops, optima)
        self._improve(prices, quantities, optima)

    def _improve(self, prices: Floats, quantities: Floats, optima: Rows) -> None:
        vpqs = falling.falling_stretch(self.problem)
        if len(vpqs):
            falling.improve(self.problem, vpqs, prices, quantities, optima)
