"""The trading strategy that attains B(m, P, R). In money, it holds the sum of

    mitigation    (P − s) · X · ∂V/∂X, which offsets the payoff's moves
    investment    a · (λ_m − V_t − χ_t)

V and a are a `Rule`'s, V_t = (P − c)Q − (P − s)V is the payoff's value, χ_t the trading gains so
far, and λ_m = m + (m − V₀) / S² the goal.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.hedging.rules import Rule
from hedgeray.model.market import Market
from hedgeray.recursion.backward import sharpe_of


class Holdings(NamedTuple):
    """V_t, and the two positions in units of the asset, in each of some states."""

    value: Floats
    mitigation: Floats
    investment: Floats


@dataclass(frozen=True)
class Strategy:
    """The hedge of one decision."""

    market: Market
    price: float
    vpq: float
    m: float
    investment_risk: float
    """(m − V₀) / S. The solver keeps its digits where the difference itself is lost."""
    limit: float = math.inf
    """The most money in the investment position, long or short."""

    @cached_property
    def goal(self) -> float | None:
        """λ_m. None if nothing is invested: the asset offers no reward, or S is not defined."""
        market = self.market
        sharpe = sharpe_of(market) if market.trades else market.asset.sharpe(market.horizon)
        return self.m + self.investment_risk / sharpe if sharpe else None

    def holdings(self, rule: Rule, prices: Floats, sizes: Floats, gains: Floats) -> Holdings:
        """What to hold at a time before T, in each state (X_t, A_t, χ_t)."""
        shortfalls, slopes = rule.shortfalls(prices, sizes)
        values = self._payoff(shortfalls)
        mitigation = (self.price - self.market.car.salvage) * slopes
        if self.goal is None:
            return Holdings(values, mitigation, np.zeros_like(prices))
        money = rule.leverages(prices) * (self.goal - values - gains)
        return Holdings(values, mitigation, money.clip(-self.limit, self.limit) / prices)

    def payoff(self, sizes: Floats) -> Floats:
        """The production payoff H at each final market size."""
        return self._payoff(np.maximum(self.vpq - sizes, 0.0))

    def _payoff(self, shortfalls: Floats) -> Floats:
        car = self.market.car
        sold_out = (self.price - car.cost) * (self.vpq - car.price_slope * self.price)
        return sold_out - (self.price - car.salvage) * shortfalls
