"""All the answers for one market, each from the first level that meets its tolerance."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import TARGET_KINDS
from hedgeray.simulate.estimates import LANES
from hedgeray.simulate.jit import Floats, Ints
from hedgeray.simulate.simulator import Curves, Simulator
from hedgeray.solve import frontier, hurting, newsvendor, path, surface
from hedgeray.solve.newsvendor import maximise, problem_of
from hedgeray.solve.optimum import PENDING, UNREACHABLE, optimise
from hedgeray.solve.path import Problem

_RATIO = TARGET_KINDS.index("ratio")
_PATH_KINDS = np.array(
    [
        {"risk_aversion": path.RISK_AVERSION, "max_risk": path.MAX_RISK}.get(kind, path.MEAN)
        for kind in TARGET_KINDS
    ]
)


def _interval(nodes: Floats, vpq: float) -> int:
    return min(max(int(nodes.searchsorted(vpq, "right")) - 1, 0), len(nodes) - 2)


class _Level:
    """A market's answers at one level, whatever their errors."""

    def __init__(self, curves: Curves) -> None:
        self.curves, self._allowance = curves, curves.resolution.allowance
        self._real = problem_of(curves.market, curves.real_world, curves.real_world.variance)
        self._neutral = problem_of(curves.market, curves.risk_neutral, curves.risk_neutral.variance)
        if not np.isfinite(self._real.spread.sum() + self._neutral.spread.sum()):
            raise ArithmeticError("the market size is too extreme to simulate in floating point")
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
        profits, kinds_on_path = self._best[newsvendor.MEAN], _PATH_KINDS[kinds]
        profitable = profits[0] > 0
        scales = np.where((kinds == _RATIO)[:, None], profits if profitable else np.nan, 1.0)
        targets = values[:, None] * scales
        states = np.full((2, len(kinds)), UNREACHABLE)
        solutions = np.full((2, len(kinds), newsvendor.FIELDS, LANES), np.nan)
        if self.curves.sharpe is not None:
            states[0, ~np.isnan(targets[:, 0])] = PENDING
            self._hedge(kinds_on_path, targets, states[0], solutions[0])
        means = np.where(
            (kinds_on_path == path.MEAN)[:, None], targets, solutions[0, :, newsvendor.M]
        )
        if profitable:
            states[1, means[:, 0] >= 0] = PENDING
            as_means = np.full(len(kinds), path.MEAN)
            optimise(self._real, self._best, 0, as_means, means, states[1], solutions[1])
        chi, vpqs = self.curves.chi, solutions[1, :, newsvendor.VPQ, 0]
        lowest, highest = np.fmin.reduce(vpqs), np.fmax.reduce(vpqs)
        if lowest <= highest:
            chi.cover(_interval(self._real.nodes, lowest), _interval(self._real.nodes, highest) + 1)
        return frontier.tabulate(
            self._real, chi.curve, profits[0], means, states, solutions, self._allowance
        )

    def _hedge(self, kinds: Ints, targets: Floats, states: Ints, solutions: Floats) -> None:
        """Simulate ψ leftward from the risk-neutral optimum, until every target is settled."""
        psi, problem, best = self.curves.psi, self._hedged, self._neutral_best
        top = best[newsvendor.VPQ, 0]
        first = _interval(problem.nodes, top if top == top else self.curves.market.least_vpq)
        psi.cover(first, first + 1)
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
        coarse = np.flatnonzero(table[:, -1] > self.sim.rtol)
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
