"""One month of a replay: its plan, from the prices before it, and what that plan earned."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hedgeray.core.codes import MOST_LEVERAGE, Caveat, RowStatus
from hedgeray.core.records import Rows, null_rows
from hedgeray.hedging.historical import Historical, draw_demand
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.weighted import measure_month
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car, Market
from hedgeray.model.replay import REPLAYED
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.results.outcome import Outcome
from hedgeray.model.results.replay import Fallback
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells, Solver
from hedgeray.model.target import Target
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.replay.history import Month

_OF_THE_PLAN = (*(column.name for column in Outcome.columns), "m_ratio", "m", "above_maximum")
_OF_THE_STRATEGY = "hedged_price", "hedged_vpq", "m", "hedged_investment_risk"
_LIMIT = "replay.position_limit"
_OPTIMAL = REPLAYED.index("optimal")
_UNHEDGED = REPLAYED.index("unhedged")
"""The last of a cell's rows. The others are at the hedged decision."""


class Setting(NamedTuple):
    """A market, but for what its month decides."""

    car: Car
    model: type[Asset]
    asset: dict[str, Any] | None
    """The fields of the config's asset but X₀. None if it is to be fitted."""
    market: dict[str, Any]
    sim: Sim


class _Unplanned:
    """A month that lacks the prices to be planned or traded."""

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        out["status"] = RowStatus.NO_PRICES
        out["converged"] = True
        out["caveats"] = 0


@dataclass(frozen=True)
class _Planned:
    """It fills a `ReplayResult` for each cell and each of REPLAYED."""

    month: Month
    solver: NewsvendorSolver
    fallback: Fallback | None

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        self._describe(out)
        plans = null_rows(FrontierResult.columns, len(cells))
        self.solver.frontier(cells, plans)
        rows = out.reshape(len(cells), len(REPLAYED))
        for name in _OF_THE_PLAN:
            rows[name] = plans[name][:, None]
        rows["caveats"][cells.setting(_LIMIT) <= MOST_LEVERAGE] &= ~Caveat.LEVERAGE.value
        if math.isnan(self.solver.max_profit):
            # There is then no plan without hedging, and nothing for a limit to multiply.
            rows["status"] = RowStatus.NO_PROFIT
            return
        self._decide(plans, rows)
        self._trade(cells, plans, rows)

    def _describe(self, out: Rows) -> None:
        """What all the month's rows share."""
        market = self.solver.market
        described = null_rows(MarketResult.columns, 1)
        self.solver.describe(described)
        for name in ("sharpe", "nv_profit"):
            out[name] = described[name]
        for name in market.asset.declared():
            out[name if name == "x0" else f"fit_{name}"] = getattr(market.asset, name)
        out["last_price"] = self.month.own.prices[-1]
        out["trades_made"] = market.trades or len(self.month.own.prices)
        if self.fallback is not None:
            out["fallback"] = self.fallback

    def _history(self, paths: int) -> Historical:
        """Each month has noise of its own, so that simulation errors average out over months."""
        market = self.solver.market
        prices = self.month.prices
        random = np.random.default_rng([self.solver.sim.seed, self.month.first.toordinal()])
        return Historical(market, prices, draw_demand(market, prices, paths, random))

    def _without_hedging(self, plans: Rows) -> Rows:
        """The plans whose no-hedging sides come nearest to these ones' m."""
        is_above = plans["above_maximum"] == 1
        if not is_above.any():
            return plans
        best = null_rows(FrontierResult.columns, 1)
        self.solver.frontier(MarketCells.one(Target(ratio=1), {}), best)
        nearest = plans.copy()
        nearest[is_above] = best
        return nearest

    def _decide(self, plans: Rows, out: Rows) -> None:
        """Give the rows, `[cell, strategy]`, their decisions and the risks that were predicted."""
        is_planned = plans["status"] == RowStatus.OK
        nearest = self._without_hedging(plans)
        is_reached = is_planned & ~np.isnan(nearest["unhedged_risk"])
        hedged = out[:, :_UNHEDGED]
        unhedged = out[:, _UNHEDGED]
        for name in ("price", "vpq", "quantity"):
            np.copyto(hedged[name], plans[f"hedged_{name}"][:, None], where=is_planned[:, None])
            np.copyto(unhedged[name], nearest[f"unhedged_{name}"], where=is_reached)
        np.copyto(hedged["predicted_risk"][:, _OPTIMAL], plans["hedged_risk"], where=is_planned)
        np.copyto(unhedged["predicted_risk"], nearest["unhedged_risk"], where=is_reached)
        unhedged["status"][is_planned & ~is_reached] = RowStatus.TARGET_UNREACHABLE

    def _trade(self, cells: MarketCells, plans: Rows, out: Rows) -> None:
        """Fill the measures of the rows that have their decisions."""
        market = self.solver.market
        unit_values = float(market.car.cost), float(market.car.salvage)
        multiples = cells.setting(_LIMIT)
        limits = np.where(np.isnan(multiples), math.inf, multiples * self.solver.max_profit)
        terms = np.column_stack([*(plans[name] for name in _OF_THE_STRATEGY), limits])
        costs = cells.setting("replay.trading_cost")
        paths = cells.setting("replay.paths")
        history_of = lru_cache(maxsize=1)(self._history)
        for cell in np.flatnonzero(plans["status"] == RowStatus.OK):
            history = history_of(int(paths[cell]))
            accounts = history.follow(Strategy(market, *terms[cell].tolist()), costs[cell])
            sizes, weights = history.demand
            measure_month(*unit_values, sizes[-1], weights, accounts, out[cell])
        out["costs"] = costs[:, None] * out["turnover"]


def _asset_before(month: Month, setting: Setting) -> Asset | None:
    if setting.asset is None:
        return month.past.fit(setting.model.model)
    return setting.model(x0=float(month.past.prices[-1]), **setting.asset)


def plan_month(
    month: Month, setting: Setting, solver_of: Callable[[Market, Sim], NewsvendorSolver]
) -> Solver:
    """Of the month itself, its plan knows only how many dates it has."""
    asset = _asset_before(month, setting) if month.is_whole else None
    if asset is None:
        return _Unplanned()
    market = Market(setting.car, asset, **setting.market)
    dates = len(month.own.prices)
    fallback = None if isinstance(asset, setting.model) else Fallback.GBM
    if market.trades:
        market = replace(market, trades=min(market.trades, dates))
    elif not asset.has_hedge(market.horizon):
        market = replace(market, trades=dates)
        fallback = Fallback.EVERY_DATE
    return _Planned(month, solver_of(market, setting.sim), fallback)
