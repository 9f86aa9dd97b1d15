"""One market's answers at one level of refinement. Each is rows of floats; see the COLUMNS."""

from functools import cached_property

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.newsvendor.optimise import constrained, frontier, levers, path, surface
from hedgeray.newsvendor.optimise import maximum as newsvendor
from hedgeray.newsvendor.optimise.maximum import maximise, problem_of
from hedgeray.newsvendor.optimise.optimum import first_cover, optimise
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.simulate.curves import interval_of
from hedgeray.newsvendor.simulate.simulator import Curves
from hedgeray.newsvendor.theory import conditions, hurting

MARKET_COLUMNS = (*conditions.COLUMNS, *hurting.COLUMNS)


class Level:
    """A market's answers at one level, whatever their errors."""

    def __init__(self, curves: Curves) -> None:
        self.curves, self._allowance = curves, curves.resolution.allowance
        self._real = problem_of(curves.market, curves.real_world, curves.real_world.variance)
        self._neutral = problem_of(curves.market, curves.risk_neutral, curves.risk_neutral.variance)
        self._best = maximise(self._real)
        self._neutral_best = (
            self._best if curves.real_world is curves.risk_neutral else maximise(self._neutral)
        )

    @cached_property
    def _hedged(self) -> Problem:
        curves = self.curves
        return problem_of(
            curves.market, curves.risk_neutral, curves.psi.curve, curves.sharpe or 0.0
        )

    @property
    def doubts_profit(self) -> bool:
        """Whether the maximum profit is within about four standard errors of zero."""
        profits: list[float] = self._best[newsvendor.MEAN].tolist()
        return abs(profits[0]) < 4 * (max(profits) - min(profits))

    def market_row(self) -> Floats:
        real, neutral = self.curves.real_world, self.curves.risk_neutral
        process, profit = self.curves.resolution.process, self._best[newsvendor.MEAN, 0]
        held = conditions.tabulate(
            process, self._real, profit, real.knots, real.probits, neutral.knots, neutral.probits
        )
        optimum = hurting.tabulate(
            self._real, self._neutral, self._best, self._neutral_best, self._allowance.law
        )
        return np.concatenate((held, optimum))[None]

    def _solve(self, kinds: Ints, values: Floats, hedge_all: bool) -> tuple[Floats, Ints, Floats]:
        """Each target's mean return, and the states and solutions of both frontiers."""
        profits, hedgeable = self._best[newsvendor.MEAN], self.curves.sharpe is not None
        kinds, targets, states, solutions = frontier.pose(kinds, values, profits, hedgeable)
        if hedgeable and (hedge_all or (kinds != path.MEAN).any()):
            self._hedge(kinds, targets, states[0], solutions[0])
        frontier.pose_unhedged(kinds, targets, profits[0], states, solutions)
        optimise(self._real, self._best, 0, kinds, targets, states[1], solutions[1])
        return targets, states, solutions

    def levers(self, kinds: Ints, values: Floats) -> Floats:
        means, states, solutions = self._solve(kinds, values, hedge_all=False)
        return levers.tabulate(
            self._real, self._best, means, states[1], solutions[1], self._allowance
        )

    def frontier(self, kinds: Ints, values: Floats) -> Floats:
        return self._tabulate(*self._solve(kinds, values, hedge_all=True))

    def constrained(
        self, kinds: Ints, values: Floats, prices: Floats, quantities: Floats
    ) -> Floats:
        profits, hedgeable = self._best[newsvendor.MEAN], self.curves.sharpe is not None
        kinds, targets, states, solutions = frontier.pose(kinds, values, profits, hedgeable)
        lines = prices, quantities
        if hedgeable:
            ends = constrained.stretches(self._hedged, *lines)
            self._cover(ends)
            constrained.optimise(
                self._hedged, *lines, ends, kinds, targets, states[0], solutions[0]
            )
        frontier.pose_unhedged(kinds, targets, profits[0], states, solutions)
        ends = constrained.stretches(self._real, *lines)
        constrained.optimise(self._real, *lines, ends, kinds, targets, states[1], solutions[1])
        return self._tabulate(targets, states, solutions)

    def _tabulate(self, targets: Floats, states: Ints, solutions: Floats) -> Floats:
        curves, real, profit = self.curves, self._real, self._best[newsvendor.MEAN, 0]
        first, last = frontier.intervals_used(real.nodes, states, solutions)
        if first < last:
            curves.chi.cover(first, last)
        chi = curves.chi.curve
        return frontier.tabulate(real, chi, profit, targets, states, solutions, self._allowance)

    def _hedge(self, kinds: Ints, targets: Floats, states: Ints, solutions: Floats) -> None:
        """Simulate ψ leftward from the risk-neutral optimum, until every target is settled."""
        psi, problem, best = self.curves.psi, self._hedged, self._neutral_best
        psi.cover(*first_cover(problem, best, kinds, targets))
        while optimise(problem, best, psi.first, kinds, targets, states, solutions):
            psi.cover(psi.first - 1, psi.last)

    def _cover(self, vpqs: Floats) -> None:
        """Simulate ψ from the least of some VPQs to the greatest."""
        nodes = self._neutral.nodes
        self.curves.psi.cover(interval_of(nodes, vpqs.min()), interval_of(nodes, vpqs.max()) + 1)

    def payoff_risk(self, prices: Floats, vpqs: Floats) -> Floats:
        return surface.payoff_risks(self._real, prices, vpqs, self._allowance)

    def surface(self, means: Floats, prices: Floats, vpqs: Floats) -> Floats:
        hedgeable = self.curves.sharpe is not None
        if hedgeable and len(vpqs):
            self._cover(vpqs)
        problem = self._hedged if hedgeable else self._neutral
        return surface.tabulate(problem, hedgeable, means, prices, vpqs, self._allowance)
