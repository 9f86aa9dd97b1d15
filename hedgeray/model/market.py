"""A market: one car, one asset and a horizon T.

Market size    A_T = A + B · (mean of X over [0, T]) + σ̃ B̃_T
Demand         A_T − bP, not truncated at zero
Payoff         H = (P − c)(R − bP) − (P − s)(R − A_T)⁺,  where R = Q + bP is the VPQ

Source: Wang, Yao and Zhang, arXiv 2201.01026.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from hedgeray.core.calls import by_keyword, itself_or_held, wrong_type
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameters, optional, parameter, recorded
from hedgeray.model.asset import Asset
from hedgeray.model.named import Named

MOST_TRADES = 512
"""The work grows as the square of the trades, and this many take some seconds."""


@by_keyword("Car(intercept=900, asset_slope=-2, price_slope=20, cost=20, noise=99)")
@dataclass(frozen=True, kw_only=True)
class Car(Parameters, Named):
    """A product. The intercept and both slopes are totals for one period.

    If `period` is given they are rescaled from it to a market's horizon, and otherwise they are
    taken to be for that horizon. The `fitted_` fields only decide the caveats. To start from a
    usual price and demand instead, use `describe_product`.

    Args:
        intercept: The market size at an asset price of zero (A).
        asset_slope: Its change for a unit of the asset's mean price (B).
        price_slope: Demand lost for a unit of price (b).
        cost: Of making a unit (c).
        salvage: What an unsold unit fetches (s). It must be below the cost.
        noise: The volatility of demand's own noise, per √year (σ̃).
        period: The years for which A, B and b are stated.
        fitted_period: The period of the sales that it was fitted to.
        fitted_low: The asset's lowest price in that fit.
        fitted_high: Its highest.
        name: What a sweep stores in its column `car`.
        fit: The record that `calibrate_car` leaves, for the `uncertainty` sweep to draw from.

    Example:
        >>> from dataclasses import replace
        >>> from hedgeray import Car
        >>> van = Car(intercept=900, asset_slope=-2, price_slope=20, cost=20, noise=99, name="van")
        >>> replace(van, cost=22).name
        'van'
    """

    prefix: ClassVar[str] = "car."

    intercept: float = parameter("Market size at an asset price of zero (A).", "units")
    asset_slope: float = parameter("Market size per unit of mean asset price (B).", "units/money")
    price_slope: float = parameter("Demand lost per unit of price (b).", "units/money", above=0)
    cost: float = parameter("Cost of making a unit (c).", "money", at_least=0)
    salvage: float = parameter("Value of an unsold unit (s), below the cost.", "money", default=0.0)
    noise: float = parameter("Volatility of demand's own noise (σ̃).", "units/√year", above=0)
    period: float | None = optional(
        "Time for which A, B and b are stated. Null if that is the horizon.", "years", above=0
    )
    fitted_period: float | None = recorded(
        "The period of the sales it was fitted to.", "years", above=0
    )
    fitted_low: float | None = recorded("The asset's lowest price in that fit.", "money", above=0)
    fitted_high: float | None = recorded("Its highest.", "money", above=0)

    def __post_init__(self, *name_and_fit: object) -> None:
        super().__post_init__()
        self._keep(self.prefix, *name_and_fit)
        if self.fitted_low and self.fitted_high and self.fitted_low > self.fitted_high:
            raise InputError(
                "car.fitted_low must not exceed car.fitted_high.", key="car.fitted_low"
            )
        if self.salvage >= self.cost:
            raise InputError(
                f"car.salvage={self.salvage:.15g}: must be below car.cost={self.cost:.15g}.",
                key="car.salvage",
            )


CAR_RECORD = tuple(name for name, rule in Car.declared().items() if not rule.is_input)
"""The fields that record a car's fit."""


@dataclass(frozen=True)
class Market(Parameters):
    """One car, one asset, a horizon in years, and how often the asset can be traded.

    Args:
        car: The product. A `CarFit` or a `Product` stands for its car.
        asset: The traded asset. A fit stands for its asset.
        horizon: The selling period, in years.
        trades: How many evenly spaced trades it has. By default, trading is continuous.

    Example:
        >>> from hedgeray import Market, load_asset, load_car
        >>> Market(load_car("sport"), load_asset("wti", x0=40), trades=21).asset.x0
        40.0
    """

    car: Car
    asset: Asset
    horizon: float = parameter("Length of the selling period (T).", "years", 1 / 12, above=0)
    trades: int | None = optional(
        "Evenly spaced trades, the first at time 0 (N). Null for continuous trading.",
        at_least=1,
        at_most=MOST_TRADES,
        whole=True,
    )

    def __post_init__(self) -> None:
        if not (isinstance(self.car, Car) and isinstance(self.asset, Asset)):
            self._take("car", Car, "a Car")
            self._take("asset", Asset, "an EOU or a GBM")
        super().__post_init__()

    def _take(self, name: str, kind: type, wanted: str) -> None:
        given = getattr(self, name)
        found = itself_or_held(given, kind, name)
        if found is None:
            raise wrong_type(name, given, wanted, 'Market(load_car("sport"), load_asset("wti"))')
        object.__setattr__(self, name, found)

    def rescaled(self) -> "Market":
        """The same market, with its car stated for the horizon. Solvers take only such markets."""
        car = self.car
        if car.period is None or car.period == self.horizon:
            return self
        share = self.horizon / car.period
        stated = replace(
            car,
            intercept=car.intercept * share,
            asset_slope=car.asset_slope * share,
            price_slope=car.price_slope * share,
            period=self.horizon,
        )
        return replace(self, car=stated)

    @property
    def noise_scale(self) -> float:
        """The standard deviation of the demand noise over the whole period, σ̃√T."""
        return self.car.noise * math.sqrt(self.horizon)

    @property
    def least_vpq(self) -> float:
        """The VPQ of the corner P = c, Q = 0, below which no decision is feasible."""
        return self.car.price_slope * self.car.cost
