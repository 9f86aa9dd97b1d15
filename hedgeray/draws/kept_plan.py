"""Solve a drawn market, and trade on it the plan that was made for the fit.

The firm keeps its price P and its quantity, and trades by the fit's rule. It reads the market size
from its sales with its own b. So a true car with A′ and b′ looks to it like one with the intercept
A′ − (b′ − b)P, and the slope b.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from hedgeray.caveats.fit import fit_caveats
from hedgeray.core.aliases import Floats
from hedgeray.core.codes import Caveat
from hedgeray.core.records import Row, Rows, null_rows
from hedgeray.hedging.outcomes import mark_heavy_tails, measure
from hedgeray.hedging.paths import Paths
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.tails import Compounding
from hedgeray.hedging.trading import Account, Outcomes, Traded, follow
from hedgeray.model.backtest import STRATEGIES, Backtest
from hedgeray.model.market import Car, Market
from hedgeray.model.results.backtest import BACKTEST_COLUMNS
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.uncertainty import Replanned
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.solver import NewsvendorSolver

_MEASURES = ("mean", "mean_se", "risk", "risk_se")
_COMPARISONS = ("mean_gain", "mean_gain_se", "risk_reduction", "risk_reduction_se")


@lru_cache(maxsize=2)
def _solver(market: Market, sim: Sim, caveats: Caveat) -> NewsvendorSolver:
    """The plan's and the latest draw's are kept, since their cells come one by one."""
    return NewsvendorSolver(market.rescaled(), sim, caveats)


def _frontier(solver: NewsvendorSolver, cells: MarketCells) -> Rows:
    rows = null_rows(FrontierResult.columns, len(cells))
    solver.frontier(cells, rows)
    return rows


def _payoffs(car: Car, plan: Row, side: str, sizes: Floats) -> Floats:
    """Of one side's price and quantity. They are NaN if the plan has none."""
    price = float(plan[f"{side}_price"])
    quantity = float(plan[f"{side}_quantity"])
    unsold = np.maximum(quantity - (sizes - car.price_slope * price), 0.0)
    return (price - car.cost) * quantity - (price - car.salvage) * unsold


class DrawnMarket:
    """A `Solver` of the market that is taken as true."""

    def __init__(self, truth: Market, plan: Market, sim: Sim) -> None:
        # These caveats are about what was typed. A draw of a small κ has a far α by right.
        caveats = fit_caveats(plan.car, plan.asset, plan.horizon)
        self._plan = _solver(plan, sim, caveats)
        self._truth = _solver(truth, sim, caveats)

    def describe(self, out: Rows) -> None:
        self._truth.describe(out)

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        self._truth.frontier(cells, out)

    def uncertainty(self, cells: MarketCells, out: Rows) -> None:
        """Fill an `UncertaintyResult` for each cell."""
        replanned = _frontier(self._truth, cells)
        for column in Replanned.columns:
            out[column.name] = replanned[column.name]
        for index, plan in enumerate(_frontier(self._plan, cells)):
            terms = Backtest(**cells.take(slice(index, index + 1)).fields_of(Backtest))
            strategy = self._strategy(plan, terms)
            if strategy is not None:
                _fill(self._trade(strategy, plan, terms), plan, out[index])

    def _strategy(self, plan: Row, terms: Backtest) -> Strategy | None:
        """None if the fit has no hedge, or no maximum profit for a limit to refer to."""
        limit = math.inf
        if terms.position_limit is not None:
            limit = terms.position_limit * self._plan.max_profit
        if math.isnan(plan["hedged_risk"]) or math.isnan(limit):
            return None
        price = float(plan["hedged_price"])
        vpq = float(plan["hedged_vpq"])
        market = self._plan.market
        return Strategy(market, price, vpq, plan["m"], plan["hedged_investment_risk"], limit)

    def _trade(self, strategy: Strategy, plan: Row, terms: Backtest) -> Outcomes:
        """`none` is the plan's no-hedging decision."""
        truth = self._truth.market
        car = truth.car
        misread = (car.price_slope - strategy.market.car.price_slope) * strategy.price
        as_read = replace(truth, car=replace(car, intercept=car.intercept - misread))
        trades = strategy.market.trades or terms.rebalancings
        paths = Paths(as_read, truth.asset, trades, terms.paths, self._plan.sim.seed)
        compounding = Compounding(truth.asset, truth.horizon, trades)
        optimal, mitigation = follow(strategy, paths, terms.trading_cost, compounding)
        sizes = paths.sizes + misread
        payoffs = _payoffs(car, plan, "hedged", sizes)
        returns = payoffs + optimal.cash
        return Outcomes(
            Traded(returns, optimal, compounding.kurtosis(strategy.limit, float(returns.std()))),
            Traded(payoffs + mitigation.cash, mitigation, 1.0),
            Traded(_payoffs(car, plan, "unhedged", sizes), Account.opened(terms.paths), 1.0),
            int(np.count_nonzero(paths.sizes < strategy.vpq)),
        )


def _fill(outcomes: Outcomes, plan: Row, row: Row) -> None:
    measured = null_rows(BACKTEST_COLUMNS, len(STRATEGIES))
    hedged, _, unhedged = measured
    measure(outcomes.optimal, outcomes.none.returns, hedged)
    measure(outcomes.none, outcomes.none.returns, unhedged)
    payoff_share = plan["hedged_unhedgeable_risk"] / max(plan["hedged_risk"], 1e-300)
    mark_heavy_tails(outcomes, payoff_share**2, measured)
    for prefix, own in (("kept_", hedged), ("kept_unhedged_", unhedged)):
        for name in _MEASURES:
            row[prefix + name] = own[name]
        row[f"{prefix}miss"] = math.hypot(own["risk"], own["mean"] - plan["m"])
    for name in _COMPARISONS:
        row[f"kept_{name}"] = hedged[name]
    row["heavy_tails"] = hedged["heavy_tails"]
