"""All the answers for one market, each from the first level that meets its tolerance."""

from collections.abc import Callable

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import BY_RATIO
from hedgeray.newsvendor.level import MARKET_COLUMNS, Level
from hedgeray.newsvendor.optimise import frontier
from hedgeray.newsvendor.simulate.simulator import Simulator
from hedgeray.newsvendor.theory.theorems import verdict

_THEOREM = frontier.COLUMNS.index("theorem")
_QUANTITIES = [frontier.COLUMNS.index(f"{side}_quantity") for side in ("hedged", "unhedged")]
# Past this many refinements only the total risks call for more, and not the other results.
_EAGER_STEPS = 2


class MarketSolver:
    """Solves one market. Results are rows that end with `risk_error` and `worst_error`."""

    def __init__(self, simulator: Simulator, market: Market, sim: Sim) -> None:
        self.market, self.sim, self._simulator = market, sim, simulator
        # Every row starts from a level that can tell whether there is any profit.
        first = self._make_level(0)
        while first.doubts_profit and not first.curves.last:
            first = self._make_level(first.curves.resolution.level + 1)
        self._levels = [first]
        self._market_row: Floats | None = None

    def _make_level(self, level: int) -> Level:
        return Level(self._simulator.curves(self.market, self.sim, level))

    def _refine(self, solve: Callable[..., Floats], *inputs: Floats | Ints) -> Floats:
        levels, step = self._levels, 0
        table = solve(levels[0], *inputs)
        coarse = (table[:, -1] > self.sim.rtol).nonzero()[0]
        while len(coarse) and not levels[step].curves.last:
            step += 1
            if step == len(levels):
                levels.append(self._make_level(levels[-1].curves.resolution.level + 1))
            table[coarse] = solve(levels[step], *(column[coarse] for column in inputs))
            errors = table[coarse, -1] if step < _EAGER_STEPS else table[coarse, -2:].min(axis=1)
            coarse = coarse[errors > self.sim.rtol]
        return table

    def market_row(self) -> Floats:
        """One row of MARKET_COLUMNS."""
        if self._market_row is None:
            self._market_row = self._refine(Level.market_row)
        return self._market_row

    def spread(self) -> float:
        """The risk-neutral standard deviation of A_T: that of its shortfall below a vast VPQ."""
        return float(np.exp(self._levels[0].curves.risk_neutral.variance[-1, 3, 0] / 2))

    def frontier(self, kinds: Ints, values: Floats) -> Floats:
        """A row of `frontier.COLUMNS` for each target. `kinds` index TARGET_KINDS."""
        table = self._refine(Level.frontier, kinds, values)
        for target in (values == 1.0).nonzero()[0]:
            if kinds[target] == BY_RATIO:
                market = dict(zip(MARKET_COLUMNS, self.market_row()[0].tolist(), strict=True))
                cell = dict(zip(frontier.COLUMNS, table[target].tolist(), strict=True))
                table[target, _THEOREM], table[target, _THEOREM + 1] = verdict(market, cell)
        return table

    def constrained(
        self, kinds: Ints, values: Floats, prices: Floats, quantities: Floats
    ) -> Floats:
        """The same, where each target has a fixed price or a fixed quantity, and NaN for the other.

        The paper's theorems are about free decisions, so there is no verdict.
        """
        table = self._refine(Level.constrained, kinds, values, prices, quantities)
        for column in _QUANTITIES:
            # Exactly as it was given, and not as R − bP rounds.
            fixed = ~np.isnan(quantities + table[:, column])
            table[fixed, column] = quantities[fixed]
        return table

    def payoff_risk(self, price: float, vpq: float) -> float:
        """The standard deviation of a decision's payoff, with no trading."""
        return float(self._refine(Level.payoff_risk, np.array([price]), np.array([vpq]))[0, 0])

    def levers(self, kinds: Ints, values: Floats) -> Floats:
        """A row of `levers.COLUMNS` for each target."""
        return self._refine(Level.levers, kinds, values)

    def surface(self, means: Floats, prices: Floats, vpqs: Floats) -> Floats:
        """A row of `surface.COLUMNS` for each feasible decision."""
        return self._refine(Level.surface, means, prices, vpqs)
