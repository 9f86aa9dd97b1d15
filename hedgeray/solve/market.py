"""All the answers for one market, each from the first level that meets its tolerance."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.simulate.jit import Floats, Ints
from hedgeray.simulate.simulator import Curves, Simulator
from hedgeray.solve import frontier, hurting, newsvendor, surface
from hedgeray.solve.newsvendor import maximise, problem_of
from hedgeray.solve.optimum import first_cover, optimise
from hedgeray.solve.path import Problem


def _interval(nodes: Floats, vpq: float) -> int:
    return min(max(int(nodes.searchsorted(vpq, "right")) - 1, 0), len(nodes) - 2)


class _Level:
    """A market's answers at one level, whatever their errors."""

    def __init__(self, curves: Curves) -> None:
        self.curves, self._allowance = curves, curves.resolution.allowance
        self._real = problem_of(curves.market, curves.real_world, curves.real_world.variance)
        self._neutral = problem_of(curves.market, curves.risk_neutral, curves.risk_neutral.variance)
        self._best = maximise(self._real)
        self._neutral_best = self._best if curves.trendless else maximise(self._neutral)

    @cached_property
    def _hedged(self) -> Problem:
        curves = self.curves
        return problem_of(
            curves.market, curves.risk_neutral, curves.psi.curve, curves.sharpe or 0.0
        )

    def market_row(self) -> Floats:
        real, neutral = self.curves.real_world, self.curves.risk_neutral
        row = hurting.tabulate(
            self._real, self._neutral, self._best, self._neutral_best, self._allowance.law
        )
        row[hurting.TREND] = hurting.trend(real.knots, real.probits, neutral.knots, neutral.probits)
        return row[None]

    def frontier(self, kinds: Ints, values: Floats) -> Floats:
        curves, real, profits = self.curves, self._real, self._best[newsvendor.MEAN]
        hedgeable, profit = curves.sharpe is not None, profits[0]
        kinds, targets, states, solutions = frontier.pose(kinds, values, profits, hedgeable)
        if hedgeable:
            self._hedge(kinds, targets, states[0], solutions[0])
        frontier.pose_unhedged(kinds, targets, profit, states, solutions)
        optimise(real, self._best, 0, kinds, targets, states[1], solutions[1])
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

    def surface(self, means: Floats, prices: Floats, vpqs: Floats) -> Floats:
        hedgeable, nodes = self.curves.sharpe is not None, self._neutral.nodes
        if hedgeable and len(vpqs):
            self.curves.psi.cover(_interval(nodes, vpqs.min()), _interval(nodes, vpqs.max()) + 1)
        problem = self._hedged if hedgeable else self._neutral
        return surface.tabulate(problem, hedgeable, means, prices, vpqs, self._allowance)


class MarketSolver:
    """Solves one market. Results are rows whose last two entries are relative errors."""

    def __init__(self, simulator: Simulator, market: Market, sim: Sim) -> None:
        self.market, self.sim, self._simulator = market, sim, simulator
        self._levels = [_Level(simulator.curves(market, sim, 0))]

    def _level(self, level: int) -> _Level:
        if level == len(self._levels):
            self._levels.append(_Level(self._simulator.curves(self.market, self.sim, level)))
        return self._levels[level]

    def _refine(self, solve: Callable[..., Floats], *inputs: Floats | Ints) -> Floats:
        table, level = solve(self._level(0), *inputs), 0
        coarse = (table[:, -1] > self.sim.rtol).nonzero()[0]
        while len(coarse) and not self._levels[level].curves.last:
            level += 1
            table[coarse] = solve(self._level(level), *(column[coarse] for column in inputs))
            coarse = coarse[table[coarse, -1] > self.sim.rtol]
        return table

    def market_row(self) -> Floats:
        """One row of `hurting.COLUMNS`."""
        return self._refine(_Level.market_row)

    def spread(self) -> float:
        """The risk-neutral standard deviation of A_T: that of its shortfall below a vast VPQ."""
        return float(np.exp(self._levels[0].curves.risk_neutral.variance[-1, 3, 0] / 2))

    def frontier(self, kinds: Ints, values: Floats) -> Floats:
        """A row of `frontier.COLUMNS` for each target. `kinds` index TARGET_KINDS."""
        return self._refine(_Level.frontier, kinds, values)

    def surface(self, means: Floats, prices: Floats, vpqs: Floats) -> Floats:
        """A row of `surface.COLUMNS` for each feasible decision."""
        return self._refine(_Level.surface, means, prices, vpqs)
