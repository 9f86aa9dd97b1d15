"""The trading strategy that attains B(m, P, R) (the paper's Theorem 1), in units of the asset:

    θ_t = −ξ_t + [a(τ) + b(τ) (drift − κy) / σ²] (λ_m − V_t − χ_t) / X_t,     τ = T − t,

    a = 1 / (cos κτ − sin κτ) − 1/2,     b = (cos κτ + sin κτ) / (cos κτ − sin κτ).

V_t is the risk-neutral mean of the payoff, ξ_t its derivative in X_t, χ_t the trading gains so far
and λ_m = m + (m − V₀) / S². The first term mitigates risk and the second invests. The paper's EOU
proposition misprints the second: it has a minus before the bracket, and +1/2 in a.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.records import Row
from hedgeray.hedging.remainder import expected_shortfall
from hedgeray.model.market import Market


class Holdings(NamedTuple):
    """V_t and the two parts of θ_t, in each of some states."""

    value: Floats
    mitigation: Floats
    investment: Floats


@dataclass(frozen=True)
class Strategy:
    """The hedge of one optimal decision, in a market whose hedge is defined."""

    market: Market
    price: float
    vpq: float
    m: float
    investment_risk: float
    """(m − V₀) / S. The solver keeps its digits where the difference itself is lost."""

    @classmethod
    def of(cls, market: Market, cell: Row | Mapping[str, float]) -> Self:
        """The hedge of a solved cell, from its frontier columns."""
        names = "hedged_price", "hedged_vpq", "m", "hedged_investment_risk"
        return cls(market, *(float(cell[name]) for name in names))

    @property
    def goal(self) -> float | None:
        """λ_m, or None if the asset offers no reward for risk, so that nothing is invested."""
        sharpe = self.market.asset.sharpe(self.market.horizon)
        return self.m + self.investment_risk / sharpe if sharpe else None

    def bracket(self, left: float) -> tuple[float, float]:
        """The bracket with time `left`, as its value at X = X₀ and its slope in log X."""
        drift, kappa, sigma = self.market.asset.real_world()
        cos, sin = math.cos(kappa * left), math.sin(kappa * left)
        a, b = 1 / (cos - sin) - 0.5, (cos + sin) / (cos - sin)
        return a + b * drift / sigma**2, -b * kappa / sigma**2

    def holdings(self, elapsed: float, prices: Floats, sizes: Floats, gains: Floats) -> Holdings:
        """What to hold at a time before T, in each state (X_t, A_t, χ_t)."""
        market, car, left = self.market, self.market.car, self.market.horizon - elapsed
        shortfalls, slopes = expected_shortfall(market, self.vpq, left, prices, sizes)
        values, mitigation = self._payoff(shortfalls), (self.price - car.salvage) * slopes
        if (goal := self.goal) is None:
            return Holdings(values, mitigation, np.zeros_like(prices))
        level, slope = self.bracket(left)
        brackets = level + slope * np.log(prices / market.asset.x0)
        return Holdings(values, mitigation, brackets * (goal - values - gains) / prices)

    def payoff(self, sizes: Floats) -> Floats:
        """The production payoff H at each final market size."""
        return self._payoff(np.maximum(self.vpq - sizes, 0.0))

    def _payoff(self, shortfalls: Floats) -> Floats:
        car, price = self.market.car, self.price
        sold_out = (price - car.cost) * (self.vpq - car.price_slope * price)
        return sold_out - (price - car.salvage) * shortfalls
