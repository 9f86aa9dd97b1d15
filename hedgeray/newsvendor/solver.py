"""All the answers for one market, each from the first level that meets its tolerance."""

import itertools
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from hedgeray.caveats.trading import Trading, continuously, financial_share
from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import NULL, Row, Rows, null_rows
from hedgeray.model.decision import FIXED_PRICE, FIXED_QUANTITY
from hedgeray.model.market import Market
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.compiling import compile_on_all_cores
from hedgeray.newsvendor.level import Level
from hedgeray.newsvendor.results.caveats import decision_caveats, flag_frontier
from hedgeray.newsvendor.simulate.curves import log_limit
from hedgeray.newsvendor.simulate.simulator import Simulator
from hedgeray.newsvendor.theory.theorems import judge

# Past this many refinements only the total risks call for more, and not the other results.
_EAGER_STEPS = 2


@cache
def _shared_simulator() -> Simulator:
    compile_on_all_cores()
    return Simulator()


class NewsvendorSolver:
    """The main model's `Solver`, which has further answers of its own.

    The market's car must be stated for its horizon. Every row gets the given `caveats`.
    """

    def __init__(self, market: Market, sim: Sim, caveats: int = 0) -> None:
        self._given_caveats = int(caveats)
        self.market = market
        self.sim = sim
        self._traded = None
        if market.trades:
            # Imported only now, since most sweeps do without the recursion.
            from hedgeray.newsvendor.traded import TradedCurves

            self._traded = TradedCurves(market)
        # Every row starts from a level that can tell whether there is any profit.
        first = self._make_level(0)
        while first.doubts_profit and not first.curves.last:
            first = self._make_level(first.curves.resolution.level + 1)
        self._levels = [first]

    def _make_level(self, level: int, coarser: Level | None = None) -> Level:
        curves = _shared_simulator().curves(self.market, self.sim, level)
        return Level(curves, self.sim.rtol, self._traded, coarser)

    def _each_level(self) -> Iterator[tuple[Level, bool]]:
        """Ever finer levels, and whether every result may ask for the one after."""
        for step in itertools.count():
            if step == len(self._levels):
                level = self._levels[-1].curves.resolution.level + 1
                self._levels.append(self._make_level(level, self._levels[0]))
            yield self._levels[step], step < _EAGER_STEPS
            if self._levels[step].curves.last:
                return

    def _refine(
        self, solve: Callable[[Level, MarketCells, Rows], Floats], cells: MarketCells, out: Rows
    ) -> None:
        """Solve every cell at the first level, and at each further one those that need it."""
        unsolved = out.repeat(1)  # `copy` goes field by field, which is many times slower.
        levels = self._each_level()
        first, _ = next(levels)
        (coarse,) = (solve(first, cells, out) > self.sim.rtol).nonzero()
        if not len(coarse):
            return
        for level, is_eager in levels:
            finer = unsolved[coarse]
            needs_more = solve(level, cells.take(coarse), finer) > self.sim.rtol
            out[coarse] = finer
            coarse = coarse[needs_more if is_eager else needs_more & (finer["converged"] == 0)]
            if not len(coarse):
                return

    @cached_property
    def _simulated_market(self) -> Row:
        for level, is_eager in self._each_level():
            row: Row = null_rows(MarketResult.columns, 1)[0]
            needs_more = level.describe(row) > self.sim.rtol
            if not needs_more or (row["converged"] and not is_eager):
                break
        best = np.full(1, row["nv_price"]), np.full(1, row["nv_vpq"]), row["nv_profit"]
        row["caveats"] = self._given_caveats | decision_caveats(level.real, *best).item()
        return row

    @cached_property
    def _trading(self) -> Trading:
        """A market with no hedge has no row that this would matter to."""
        market = self.market
        sharpe = self._levels[0].sharpe or 0.0
        profit = self.max_profit if self.max_profit > 0 else 0.0
        swing = market.car.asset_slope * market.asset.x0 * market.asset.sigma
        share = financial_share(swing, market.car.noise, market.horizon)
        law = market.asset.real_world()
        if self._traded or not sharpe:
            leverage = self._traded.leverage if self._traded else 0.0
            return Trading(law, market.horizon, not self._traded, sharpe, leverage, share, profit)
        return continuously(law, market.horizon, sharpe, share, profit)

    def _flag(self, out: Rows) -> None:
        caveats = int(self._simulated_market["caveats"])
        flag_frontier(self._levels[0].real, self._trading, caveats, out)

    def _flag_decisions(self, prices: Floats, vpqs: Floats, out: Rows) -> None:
        decisions = np.ascontiguousarray(prices), np.ascontiguousarray(vpqs)
        out["caveats"] |= decision_caveats(self._levels[0].real, *decisions, self._trading.profit)

    def describe(self, out: Rows) -> None:
        """Fill one `MarketResult`."""
        asset = self.market.asset
        out[0] = self._simulated_market
        row = out[0]
        row["kappa_condition"] = asset.has_hedge(self.market.horizon)
        if (sharpe := self._levels[0].sharpe) is not None:
            row["sharpe"] = sharpe
        if (long_run_mean := asset.long_run_mean()) is not None:
            row["long_run_gap"] = long_run_mean - asset.x0
        if self.sim.mann_whitney:
            from hedgeray.newsvendor.theory.mann_whitney import p_value

            row["mann_whitney_p"] = p_value(self.market, self.sim.mann_whitney, self.sim.seed)

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        """Fill a `FrontierResult` for each cell."""
        if FIXED_PRICE not in cells.settings and FIXED_QUANTITY not in cells.settings:
            self._free_frontier(cells, out)
        else:
            self._mixed_frontier(cells, out)
        self._flag(out)

    def _mixed_frontier(self, cells: MarketCells, out: Rows) -> None:
        is_free = np.isnan(cells.setting(FIXED_PRICE)) & np.isnan(cells.setting(FIXED_QUANTITY))
        for solve, chosen in ((self._free_frontier, is_free), (self._fixed_frontier, ~is_free)):
            if chosen.any():
                rows = out[chosen]
                solve(cells.take(chosen), rows)
                out[chosen] = rows

    def _free_frontier(self, cells: MarketCells, out: Rows) -> None:
        self._refine(Level.frontier, cells, out)
        if self._traded:
            return  # The paper's theorems are about continuous trading.
        for cell in (cells.values == 1.0).nonzero()[0].tolist():
            if int(cells.kinds[cell]) == TargetKind.RATIO:
                judge(self._simulated_market, out[cell])

    def _fixed_frontier(self, cells: MarketCells, out: Rows) -> None:
        """The paper's theorems are about free decisions, so these rows get no verdict."""
        self._refine(Level.constrained, cells, out)
        fixed = cells.setting(FIXED_QUANTITY)
        for name in ("hedged_quantity", "unhedged_quantity"):
            # Exactly as it was given, and not as R − bP rounds.
            is_given = ~np.isnan(fixed) & ~np.isnan(out[name])
            np.copyto(out[name], fixed, where=is_given)
            np.copyto(out[f"{name}_se"], 0.0, where=is_given)

    def levers(self, cells: MarketCells, out: Rows) -> None:
        """Fill a `LeversResult` for each cell."""
        self._refine(Level.levers, cells, out)
        out["caveats"] = self._simulated_market["caveats"]
        self._flag_decisions(out["price_only_price"], out["price_only_vpq"], out)
        self._flag_decisions(out["vpq_only_price"], out["vpq_only_vpq"], out)

    def surface(self, cells: MarketCells, out: Rows) -> None:
        """Fill a `SurfaceResult` for each cell, at its decision or its offsets from the optimum."""
        car = self.market.car
        optima = self._optima(cells)
        # The shortfall below a vast VPQ varies as A_T itself does.
        spread = np.exp(log_limit(self._levels[0].curves.risk_neutral.variance) / 2)
        out["m"] = optima["m"]
        out["price_offset"] = cells.setting("surface.price_offset")
        out["vpq_offset"] = cells.setting("surface.vpq_offset")
        near_price = optima["hedged_price"] + out["price_offset"] * spread / (2 * car.price_slope)
        near_vpq = optima["hedged_vpq"] + out["vpq_offset"] * spread
        # Of a given value and an offset, one is NaN.
        out["price"] = np.fmax(cells.setting("surface.price"), near_price)
        out["vpq"] = np.fmax(cells.setting("surface.vpq"), near_vpq)
        out["quantity"] = out["vpq"] - car.price_slope * out["price"]
        feasible = (out["price"] >= car.cost) & (out["quantity"] >= -1e-12 * out["vpq"])
        out["feasible"] = np.where(np.isnan(out["quantity"]), NULL, feasible)
        self._refine(Level.surface, cells, out)
        # A surface explores poor decisions on purpose, so its hedges' caveats are the optimum's.
        out["caveats"] = optima["caveats"]
        self._flag_decisions(np.where(feasible, out["price"], np.nan), out["vpq"], out)

    def _optima(self, cells: MarketCells) -> Rows:
        """Each cell's frontier row. Cells come in runs that share a target, each solved once."""
        changes = (np.diff(cells.kinds) != 0) | (np.diff(cells.values) != 0)
        starts_run = np.append(True, changes)
        optima = null_rows(FrontierResult.columns, int(starts_run.sum()))
        self._refine(Level.frontier, cells.take(starts_run), optima)
        self._flag(optima)
        runs: Ints = starts_run.cumsum() - 1
        return optima[runs]

    @property
    def max_profit(self) -> float:
        """The market's `nv_profit`, or NaN."""
        return float(self._simulated_market["nv_profit"])

    def payoff_risk(self, price: float, vpq: float) -> float:
        """The standard deviation of a decision's payoff, with no trading."""
        for level, _ in self._each_level():
            risk, error = level.payoff_risk(price, vpq)
            if not error > self.sim.rtol:
                break
        return risk
