"""A market: one car, one asset and a horizon T.

Market size    A_T = A + B · (mean of X over [0, T]) + σ̃ B̃_T
Demand         A_T − bP, not truncated at zero
Payoff         H = (P − c)(R − bP) − (P − s)(R − A_T)⁺,  where R = Q + bP is the VPQ

Source: Wang, Yao and Zhang, arXiv 2201.01026.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameters, optional, parameter
from hedgeray.model.asset import Asset

MOST_TRADES = 512
"""The work grows as the square of the trades, and this many take some seconds."""


@dataclass(frozen=True, kw_only=True)
class Car(Parameters):
    """A product. The intercept and slopes are totals for one period, whatever its length."""

    prefix: ClassVar[str] = "car."

    intercept: float = parameter("Market size at an asset price of zero (A).", "units")
    asset_slope: float = parameter("Market size per unit of mean asset price (B).", "units/money")
    price_slope: float = parameter("Demand lost per unit of price (b).", "units/money", above=0)
    cost: float = parameter("Cost of making a unit (c).", "money", at_least=0)
    salvage: float = parameter("Value of an unsold unit (s), below the cost.", "money", default=0.0)
    noise: float = parameter("Volatility of demand's own noise (σ̃).", "units/√year", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.salvage >= self.cost:
            raise InputError(
                f"car.salvage={self.salvage:.15g}: must be below car.cost={self.cost:.15g}.",
                key="car.salvage",
            )


@dataclass(frozen=True)
class Market(Parameters):
    """One car, one asset, a horizon in years, and how often the asset can be traded."""

    car: Car
    asset: Asset
    horizon: float = parameter("Length of the selling period (T).", "years", 1 / 12, above=0)
    trades: int | None = optional(
        "Evenly spaced trades, the first at time 0 (N). Null for continuous trading.",
        at_least=1,
        at_most=MOST_TRADES,
        whole=True,
    )

    def __getstate__(self) -> dict[str, object]:
        """A user's code may read a market, and then this pickle is part of its fingerprint."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def noise_scale(self) -> float:
        """The standard deviation of the demand noise over the whole period, σ̃√T."""
        return self.car.noise * math.sqrt(self.horizon)

    @property
    def least_vpq(self) -> float:
        """The VPQ of the corner P = c, Q = 0, below which no decision is feasible."""
        return self.car.price_slope * self.car.cost
