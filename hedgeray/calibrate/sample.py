"""The months that a car is fitted to, and how far a given car is from them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.calibrate.estimators import MONTH
from hedgeray.calibrate.newsvendor import Outlook, best_prices
from hedgeray.core.aliases import Floats
from hedgeray.model.market import Car

_MOST_AUTOCORRELATION = 0.98


class PriceAndSales(NamedTuple):
    """One value of each for every month."""

    price: Floats
    sales: Floats

    def joined(self) -> Floats:
        return np.concatenate(self)


@dataclass(frozen=True)
class Sample:
    """Each month's price, sales and mean asset price, and the outlook on its first day.

    `seasonal_terms` counts what deseasonalising took from the sales. `misjudged` holds outlooks
    that are off by one standard error each.
    """

    price: Floats
    sales: Floats
    asset: Floats
    outlook: Outlook
    seasonal_terms: int = 0
    misjudged: Sequence[Outlook] = ()

    def fitted(self, car: Car) -> PriceAndSales:
        price = best_prices(car, self.outlook).price
        demand = car.intercept + car.asset_slope * self.asset - car.price_slope * price
        return PriceAndSales(price, demand)

    def residuals(self, car: Car) -> PriceAndSales:
        fitted = self.fitted(car)
        return PriceAndSales(self.price - fitted.price, self.sales - fitted.sales)

    def sum_of_squares(self, car: Car) -> float:
        return float(np.sum(self.residuals(car).joined() ** 2))

    @property
    def price_freedom(self) -> int:
        """The residuals' degrees of freedom. Each series pays for one straight line."""
        return len(self.price) - 2

    @property
    def sales_freedom(self) -> int:
        return self.price_freedom - self.seasonal_terms

    def noise(self, residuals: Floats) -> float:
        """σ̃ from residuals of the sales. It stays positive where they are fitted exactly."""
        noise = math.sqrt(residuals @ residuals / self.sales_freedom / MONTH)
        return max(noise, 1e-9 * float(self.sales.mean()))


def autocorrelation(residuals: Floats) -> float:
    """The correlation of one month's residual with the next, kept within [0, 0.98]."""
    total = float(residuals @ residuals)
    if total == 0:
        return 0.0
    correlation = float(residuals[1:] @ residuals[:-1]) / total
    return min(max(correlation, 0.0), _MOST_AUTOCORRELATION)
