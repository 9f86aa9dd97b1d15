"""One month of a replay: its plan, from the prices before it, and what that plan earned."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hedgeray.core.codes import MOST_LEVERAGE, Caveat, RowStatus
from hedgeray.core.records import Row, Rows, null_rows
from hedgeray.hedging.historical import Demand, Historical, draw_demand
from hedgeray.hedging.outcomes import measure_month
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.trading import Account, follow
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car, Market
from hedgeray.model.replay import Replay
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
        demand = cache(self._draw_demand)
        for index, (plan, rows) in enumerate(zip(plans, out.reshape(len(cells), -1), strict=True)):
            terms = Replay(**cells.take(slice(index, index + 1)).fields_of(Replay))
            for name in _OF_THE_PLAN:
                rows[name] = plan[name]
            if terms.position_limit is not None and terms.position_limit <= MOST_LEVERAGE:
                rows["caveats"] &= ~Caveat.LEVERAGE.value
            if math.isnan(self.solver.max_profit):
                # There is then no plan without hedging, and nothing for a limit to multiply.
                rows["status"] = RowStatus.NO_PROFIT
            elif plan["status"] == RowStatus.OK:
                self._trade(plan, terms, demand(terms.paths), rows)
                rows["costs"] = terms.trading_cost * rows["turnover"]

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

    def _draw_demand(self, paths: int) -> Demand:
        """Each month has noise of its own, so that simulation errors average out over months."""
        random = np.random.default_rng([self.solver.sim.seed, self.month.first.toordinal()])
        return draw_demand(self.solver.market, self.month.prices, paths, random)

    def _strategy(self, plan: Row, side: str, terms: Replay) -> Strategy:
        multiple = math.inf if terms.position_limit is None else terms.position_limit
        return Strategy(
            self.solver.market,
            float(plan[f"{side}_price"]),
            float(plan[f"{side}_vpq"]),
            float(plan["m"]),
            float(plan["hedged_investment_risk"]),
            multiple * self.solver.max_profit,
        )

    def _without_hedging(self, plan: Row) -> Row:
        """The plan whose no-hedging side comes nearest to this one's m."""
        if plan["above_maximum"] != 1:
            return plan
        best = null_rows(FrontierResult.columns, 1)
        self.solver.frontier(MarketCells.one(Target(ratio=1), {}), best)
        nearest: Row = best[0]
        return nearest

    def _trade(self, plan: Row, terms: Replay, demand: Demand, out: Rows) -> None:
        sizes, weights = demand
        *hedged_rows, unhedged_row = out
        idle = Account.opened(terms.paths)
        strategy = self._strategy(plan, "hedged", terms)
        scenarios = Historical(self.solver.market, self.month.prices, sizes)
        accounts = *follow(strategy, scenarios, terms.trading_cost), idle
        payoffs = strategy.payoff(sizes[-1])
        for row, account in zip(hedged_rows, accounts, strict=True):
            _copy_decision(plan, "hedged", row)
            measure_month(payoffs, account, weights, row)
        optimal_row = hedged_rows[0]
        optimal_row["predicted_risk"] = plan["hedged_risk"]

        plan = self._without_hedging(plan)
        if math.isnan(plan["unhedged_risk"]):
            unhedged_row["status"] = RowStatus.TARGET_UNREACHABLE
            return
        _copy_decision(plan, "unhedged", unhedged_row)
        unhedged_row["predicted_risk"] = plan["unhedged_risk"]
        payoffs = self._strategy(plan, "unhedged", terms).payoff(sizes[-1])
        measure_month(payoffs, idle, weights, unhedged_row)


def _copy_decision(plan: Row, side: str, row: Row) -> None:
    for name in ("price", "vpq", "quantity"):
        row[name] = plan[f"{side}_{name}"]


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
