"""A car from what a firm knows of its own product.

At the usual price P₀ and the asset's usual price X₀, a period T sees the demand D₀. With the
elasticities ε to the price and e to the asset, and the spread S of that demand:

    b = ε D₀ / P₀,    B = e D₀ / X₀,    A = D₀ + b P₀ − B X₀,    σ̃ = S / √T
"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER, Parameters, parameter
from hedgeray.model.market import Car

PERIODS = {"day": 1 / 365, "week": 1 / 52, "month": 1 / 12, "quarter": 1 / 4, "year": 1.0}
_TRUSTED_FACTOR = 2
"""A response that is stated at one price of the asset is trusted this far from it, either way."""
_FAR_IN_PRICE = 0.1
_FAR_IN_DEMAND = 0.25
"""With a thin margin, a price that is only a little off moves the demand this much."""
_MOST_LIKELY_RESPONSE = 5
_LEAST_LIKELY_SPREAD = 0.002


def years_in(period: float | str) -> float:
    if not isinstance(period, str):
        return period
    if period not in PERIODS:
        raise unknown("period", period, PERIODS)
    return PERIODS[period]


@dataclass(frozen=True, kw_only=True)
class Figures(Parameters):
    """What the firm knows."""

    price: float = parameter("The usual price.", "money", above=0)
    demand: float = parameter("The usual demand in one period.", "units", above=0)
    cost: float = parameter("Of making a unit.", "money", above=0)
    salvage: float = parameter("What an unsold unit fetches.", "money")
    elasticity: float = parameter("Percent of demand lost for 1% on the price.", above=0)
    asset_price: float = parameter("The asset's usual price.", "money", above=0)
    asset_elasticity: float = parameter("Percent of demand gained for 1% on the asset.")
    spread: float = parameter("Standard deviation of a period's demand.", "units", above=0)
    period: float = parameter("The period.", "years", above=0)

    def __post_init__(self) -> None:
        # Books write a price's elasticity with either sign.
        if self.elasticity is not None:
            size = abs(ANY_NUMBER.check("elasticity", self.elasticity))
            object.__setattr__(self, "elasticity", size)
        super().__post_init__()
        if self.cost >= self.price:
            raise InputError(
                f"cost={self.cost:.15g}: must be below price={self.price:.15g}. It is the cost of "
                "one more unit, without fixed costs."
            )
        if self.salvage >= self.cost:
            raise InputError(f"salvage={self.salvage:.15g}: must be below cost={self.cost:.15g}.")

    def car(self, name: str | None) -> Car:
        price_slope = self.elasticity * self.demand / self.price
        asset_slope = self.asset_elasticity * self.demand / self.asset_price
        return Car(
            intercept=self.demand + price_slope * self.price - asset_slope * self.asset_price,
            asset_slope=asset_slope,
            price_slope=price_slope,
            cost=self.cost,
            salvage=self.salvage,
            noise=self.spread / math.sqrt(self.period),
            period=self.period,
            fitted_low=self.asset_price / _TRUSTED_FACTOR,
            fitted_high=self.asset_price * _TRUSTED_FACTOR,
            name=name,
            fit={"stated": asdict(self)},
        )

    def demand_at(self, price: float) -> float:
        """While the asset has its usual price."""
        return self.demand * (1 - self.elasticity * (price / self.price - 1))

    def _is_far(self, price: float) -> bool:
        in_price = abs(price / self.price - 1)
        return in_price > _FAR_IN_PRICE or self.elasticity * in_price > _FAR_IN_DEMAND

    def _disagreement(self, best_price: float) -> str:
        found = (
            f"The best price, {best_price:,.6g}, is far from the usual {self.price:,.6g}: demand "
            f"there is {self.demand_at(best_price):,.0f}, not {self.demand:,.6g}. Every result is "
            "for that price."
        )
        if not self._is_far((self.price * (1 + 1 / self.elasticity) + self.cost) / 2):
            return (
                f"{found} The elasticity suits the margin, so the cause is the risk of unsold "
                "units, or the asset's trend. Check the spread, the salvage value and the asset."
            )
        return (
            f"{found} The elasticity and the margin disagree: at a cost of {self.cost:,.6g}, the "
            f"usual price is best for an elasticity of about "
            f"{self.price / (self.price - self.cost):.3g}, not {self.elasticity:.3g}. Check both. "
            f"If the price is not yours to set, give decision.price={self.price:.15g} and a "
            "target.m that it can earn."
        )

    def warnings(self, best_price: float | None) -> Iterator[str]:
        """`best_price` is None if no decision makes a profit."""
        if best_price is None:
            yield "No price makes a profit. Check the spread, the salvage value and the asset."
        elif self._is_far(best_price):
            yield self._disagreement(best_price)
        if self.spread < _LEAST_LIKELY_SPREAD * self.demand:
            yield (
                f"A spread of {self.spread:.6g} is tiny beside the demand, and the risks rest on "
                f"it. It is in units: 15% of the demand is {0.15 * self.demand:,.6g}."
            )
        if abs(self.asset_elasticity) >= _MOST_LIKELY_RESPONSE:
            yield (
                f"With this asset elasticity, 10% on the asset's price moves demand by "
                f"{10 * self.asset_elasticity:+.4g}%. For a fall of 3%, give -0.3."
            )
