"""The trading strategy that attains B(m, P, R). In money, it holds the sum of

    mitigation    (P − s) · X · ∂V/∂X, which offsets the payoff's moves
    investment    a · (λ_m − V_t − χ_t)

V and a are a `Rule`'s, V_t = (P − c)Q − (P − s)V is the payoff's value, χ_t the trading gains so
far, and λ_m = m + (m − V₀) / S² the goal.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Generic, NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.hedging.rules import Rule, States
from hedgeray.model.market import Market
from hedgeray.numerics.jit import inlined
from hedgeray.recursion.backward import sharpe_of


class Holdings(NamedTuple, Generic[States]):
    """V_t, and the two positions."""

    value: States
    mitigation: States
    investment: States


class Stakes(NamedTuple):
    """What a kernel needs of a strategy."""

    sold_out: float
    """The payoff if every unit is sold."""
    loss: float
    """What each unsold unit takes from that."""
    goal: float
    limit: float


@inlined
def hold(
    stakes: Stakes, price: States, gains: States, shortfall: States, slope: States, leverage: States
) -> Holdings[States]:
    """In money. The last three are what a `Rule` says of the state."""
    value = stakes.sold_out - stakes.loss * shortfall
    money = leverage * (stakes.goal - value - gains)
    allowed = np.minimum(np.maximum(money, -stakes.limit), stakes.limit)
    return Holdings(value, stakes.loss * slope * price, allowed)


@lru_cache(maxsize=1)
def _sharpe(market: Market) -> float | None:
    """The latest is kept, since a market's strategies come one after another."""
    return sharpe_of(market) if market.trades else market.asset.sharpe(market.horizon)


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
        sharpe = _sharpe(self.market)
        return self.m + self.investment_risk / sharpe if sharpe else None

    @property
    def _sold_out(self) -> float:
        car = self.market.car
        return (self.price - car.cost) * (self.vpq - car.price_slope * self.price)

    @property
    def _loss(self) -> float:
        return self.price - self.market.car.salvage

    @cached_property
    def stakes(self) -> Stakes:
        return Stakes(*map(float, (self._sold_out, self._loss, self.goal or 0.0, self.limit)))

    def leverages(self, rule: Rule, prices: Floats) -> Floats:
        """The rule's, if anything is invested."""
        return np.zeros_like(prices) if self.goal is None else rule.leverages(prices)

    def holdings(
        self, rule: Rule, prices: Floats, sizes: Floats, gains: Floats
    ) -> Holdings[Floats]:
        """The units to hold at a time before T, in each state (X_t, A_t, χ_t)."""
        shortfalls, slopes = rule.shortfalls(prices, sizes)
        held = hold(self.stakes, prices, gains, shortfalls, slopes, self.leverages(rule, prices))
        return Holdings(held.value, held.mitigation / prices, held.investment / prices)

    def payoff(self, sizes: Floats) -> Floats:
        """The production payoff H at each final market size."""
        return self._sold_out - self._loss * np.maximum(self.vpq - sizes, 0.0)
