"""One market's answers at one level of refinement, whatever their errors.

Each method fills rows, and returns for each the worst of its relative errors, weighted so that
`rtol` applies to it.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows
from hedgeray.model.decision import FIXED_PRICE, FIXED_QUANTITY
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.hedges import ContinuousHedge, Hedge, TradedHedge
from hedgeray.newsvendor.optimise import constrained, free
from hedgeray.newsvendor.optimise.maximum import doubts_profit, maximise
from hedgeray.newsvendor.optimise.optimum import new_optima
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.optimise.targets import pose_hedged, pose_unhedged
from hedgeray.newsvendor.results import frontier, levers, surface
from hedgeray.newsvendor.simulate.simulator import Curves, Law
from hedgeray.newsvendor.theory import conditions, hurting
from hedgeray.numerics.jackknife import POOLED

if TYPE_CHECKING:
    from hedgeray.newsvendor.traded import TradedCurves


class Level:
    """`traded` is for a market with N trades. A `coarser` level shows where to look."""

    def __init__(
        self,
        curves: Curves,
        rtol: float,
        traded: "TradedCurves | None" = None,
        coarser: "Level | None" = None,
    ) -> None:
        self._coarser = coarser
        self.curves = curves
        self.sharpe = traded.sharpe if traded else curves.sharpe
        self._traded = traded
        self._rtol = rtol
        self._allowance = curves.resolution.allowance
        self._hedgeable = self.sharpe is not None
        self.real = self._problem(curves.real_world)
        self._neutral = self._problem(curves.risk_neutral)
        self._best = self._neutral_best = maximise(self.real)
        if curves.real_world is not curves.risk_neutral:
            self._neutral_best = maximise(self._neutral)
        self._profit = float(self._best["payoff"][POOLED])

    def _problem(self, law: Law) -> Problem:
        """With no trading."""
        car = self.curves.market.car
        curves = law.nodes, law.shortfall, law.variance
        return Problem(*curves, car.price_slope, car.cost, car.salvage, sharpe=0.0, is_signed=False)

    @cached_property
    def _hedge(self) -> Hedge:
        assert self.sharpe is not None
        curves = self.curves
        if self._traded:
            return TradedHedge(self._traded.problem(curves.resolution.level, curves.real_world))
        return ContinuousHedge(self._neutral, self._neutral_best, curves.psi, self.sharpe)

    @property
    def doubts_profit(self) -> bool:
        return doubts_profit(self._best["payoff"].tolist())

    def describe(self, row: Row) -> float:
        """Fill the simulated part of a `MarketResult`."""
        real = self.curves.real_world
        neutral = self.curves.risk_neutral
        laws = real.knots, real.probits, neutral.knots, neutral.probits
        conditions.tabulate(self.curves.resolution.process, self.real, self._profit, *laws, row)
        maxima = self._best, self._neutral_best
        return hurting.tabulate(
            self.real, self._neutral, *maxima, self._allowance.law, self._rtol, row
        )

    def frontier(self, cells: MarketCells, out: Rows) -> Floats:
        """For cells whose decisions are both free."""
        hedged = self._pose(cells)
        self._optimise_hedged(cells, hedged)
        return self._tabulate(cells, hedged, self._optimise_unhedged(hedged), out)

    def constrained(self, cells: MarketCells, out: Rows) -> Floats:
        """For cells that each have a fixed price or a fixed quantity."""
        lines = cells.setting(FIXED_PRICE), cells.setting(FIXED_QUANTITY)
        hedged = self._pose(cells)
        if self._hedgeable:
            self._hedge.optimise_fixed(*lines, hedged)
        unhedged = self._restate(hedged)
        _, tops = constrained.stretches(self.real, *lines)
        constrained.optimise(self.real, *lines, tops, unhedged)
        return self._tabulate(cells, hedged, unhedged, out)

    def levers(self, cells: MarketCells, out: Rows) -> Floats:
        hedged = self._pose(cells)
        if np.any(hedged["kind"] != TargetKind.M):
            self._optimise_hedged(cells, hedged)
        unhedged = self._optimise_unhedged(hedged)
        terms = self._hedgeable, self._allowance, self._rtol
        return levers.tabulate(
            self.real, self._best, *terms, cells.kinds, cells.values, unhedged, out
        )

    def surface(self, cells: MarketCells, out: Rows) -> Floats:
        """For rows that have their m, their decision and whether that is feasible."""
        vpqs = out["vpq"][out["feasible"] == 1]
        if self._hedgeable and len(vpqs):
            self._hedge.cover(vpqs)
        problem = self._hedge.problem if self._hedgeable else self._neutral
        terms = self._profit, self._hedgeable, self._allowance, self._rtol
        return surface.tabulate(problem, *terms, cells.kinds, out)

    def payoff_risk(self, price: float, vpq: float) -> tuple[float, float]:
        """A decision's risk with no trading, and its relative error."""
        return surface.payoff_risk(self.real, price, vpq, self._allowance)

    def _pose(self, cells: MarketCells) -> Rows:
        hedged = new_optima(len(cells))
        pose_hedged(cells.kinds, cells.values, self._best, self._hedgeable, hedged)
        return hedged

    def _restate(self, hedged: Rows) -> Rows:
        unhedged = new_optima(len(hedged))
        pose_unhedged(hedged, self._profit, unhedged)
        return unhedged

    def _optimise_hedged(self, cells: MarketCells, hedged: Rows) -> None:
        if not self._hedgeable:
            return
        if self._coarser:
            self._hedge.follow(self._coarser._hedge, self._coarser._pose(cells), hedged)
        self._hedge.optimise(hedged)

    def _optimise_unhedged(self, hedged: Rows) -> Rows:
        unhedged = self._restate(hedged)
        free.optimise(self.real, self._best, 0, 0.0, unhedged)
        return unhedged

    def _tabulate(self, cells: MarketCells, hedged: Rows, unhedged: Rows, out: Rows) -> Floats:
        chi = self.curves.chi
        first, last = frontier.intervals_used(self.real.nodes, unhedged)
        if first < last:
            chi.cover(first, last)
        terms = self._profit, self._hedgeable, self._allowance, self._rtol
        return frontier.tabulate(
            self.real, chi.curve, *terms, cells.kinds, cells.values, hedged, unhedged, out
        )
