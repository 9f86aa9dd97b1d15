"""How the best hedge depends on the state at one moment: its shortfall V, and its leverage a.

With continuous trading, τ = T − t and y = log(X / X₀), these are the paper's (Theorem 1):

    V = E^M[(R − A_T)⁺],     a = 1 / (cos κτ − sin κτ) − 1/2 + b (drift − κy) / σ²,
                             b = (cos κτ + sin κτ) / (cos κτ − sin κτ).

Its EOU proposition misprints a: it has the opposite sign, and +1/2. With N trades they come from
the recursion.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.hedging.remainder import expected_shortfall
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.numerics.log_price import continuous_leverage
from hedgeray.recursion.backward import date_of, dates_forward
from hedgeray.recursion.grid import fineness_at, plan_grid
from hedgeray.recursion.policy import Policy

States = TypeVar("States", float, Floats)
"""A number for one state, or an array for many."""
_ON_TIME = 0.05
"""A trade this share of a step before its date counts as that date's."""


class Rule(Protocol):
    def shortfalls(self, prices: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """V in each state (X_t, A_t), and the units of the asset that move as it does."""

    def leverages(self, prices: Floats) -> Floats:
        """The money to invest for each unit of money that the return lacks of its goal."""


def leverage_at(market: Market, left: float, price: States) -> States:
    """a, with continuous trading and time `left`."""
    asset = market.asset
    at_start, slope = continuous_leverage(asset.real_world(), left)
    leverage: States = at_start + slope * np.log(price / asset.x0)
    return leverage


@dataclass(frozen=True)
class ContinuousRule:
    market: Market
    vpq: float
    elapsed: float

    def shortfalls(self, prices: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        left = self.market.horizon - self.elapsed
        return expected_shortfall(self.market, self.vpq, left, prices, sizes)

    def leverages(self, prices: Floats) -> Floats:
        return leverage_at(self.market, self.market.horizon - self.elapsed, prices)


@dataclass(frozen=True)
class TradedRule:
    policy: Policy
    x0: float
    room: float
    """The grid's room, were the market size so far 0."""

    def shortfalls(self, prices: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        shortfalls, money = self.policy.shortfalls(np.log(prices / self.x0), self.room - sizes)
        return shortfalls, money / prices

    def leverages(self, prices: Floats) -> Floats:
        return self.policy.leverages(np.log(prices / self.x0))


def rules_over(market: Market, vpq: float, rebalancings: int, truth: Asset) -> Iterator[Rule]:
    """The rule at each of a period's trades, for the paths of `truth`."""
    if not market.trades:
        for date in range(rebalancings):
            yield ContinuousRule(market, vpq, market.horizon * date / rebalancings)
        return
    assert rebalancings == market.trades
    grid = plan_grid(market, (vpq, vpq), fineness_at(market, 0), truth)
    for traded in dates_forward(grid):
        to_come = market.car.intercept * (1 - traded.number / market.trades)
        yield TradedRule(Policy(grid.step, traded), market.asset.x0, vpq - to_come)


def rule_at(market: Market, vpq: float, elapsed: float, price: float, size: float) -> Rule:
    """The rule in one state. With N trades, this is one, and those to come are spread evenly."""
    if not market.trades:
        return ContinuousRule(market, vpq, elapsed)
    share = 1 - elapsed / market.horizon
    car = market.car
    rest = Market(
        replace(car, intercept=car.intercept * share, asset_slope=car.asset_slope * share),
        replace(market.asset, x0=price),
        market.horizon - elapsed,
        max(math.ceil(market.trades * share - _ON_TIME), 1),
    )
    grid = plan_grid(rest, (vpq - size, vpq - size), fineness_at(rest, 0))
    return TradedRule(Policy(grid.step, date_of(grid, 0)), price, vpq - rest.car.intercept)
