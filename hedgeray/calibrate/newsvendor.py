"""The profit-maximising price of many months at once, fast enough for an optimiser.

The market size is taken as normal, with its exact mean m and standard deviation v. With
Φ(z) = (P − c)/(P − s) and G(z) = E[(Z − z)⁺], the best price is the larger root of

    h(P) = 2bP − bc − m + v·G(z).

h is convex, so Newton's steps descend to that root from the riskless price (m + bc)/2b.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hedgeray.calibrate.estimators import MONTH
from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car

_TIME_NODES = 64
_MOST_STEPS = 60


class Outlook(NamedTuple):
    """The mean and variance of each month's average asset price, as seen on its first day."""

    mean: Floats
    variance: Floats

    def misjudged(self, sigma: float) -> list["Outlook"]:
        """The outlook if the asset's drift is off by a standard error, in level and in slope.

        The drift is fitted to these same months, so it is known only to σ/√years.
        """
        drift_se = sigma / math.sqrt(len(self.mean) * MONTH)
        # A month's average price has drifted for half a month.
        error = drift_se * MONTH / 2
        logs = np.log(self.mean)
        standardised = (logs - logs.mean()) / logs.std()
        return [
            self._replace(mean=self.mean * np.exp(error)),
            self._replace(mean=self.mean * np.exp(error * standardised)),
        ]


class BestPrices(NamedTuple):
    """Each month's price and expected profit. Where h has no root, they are the cost and zero."""

    price: Floats
    profit: Floats


def forecast(asset: Asset, opening: Floats) -> Outlook:
    """The log price is Gaussian, so both moments are integrals of closed forms."""
    drift, kappa, sigma = asset.real_world()
    times = (np.arange(_TIME_NODES) + 0.5) * MONTH / _TIME_NODES

    def decayed_time(rate: float) -> Floats:
        """The integral of exp(−rate·t) up to each time."""
        return -np.expm1(-rate * times) / rate if rate else times

    log_variance = sigma**2 * decayed_time(2 * kappa)
    drifts = drift - kappa * np.log(opening / asset.x0)
    means = opening[:, None] * np.exp(np.outer(drifts, decayed_time(kappa)) + log_variance / 2)
    apart = np.abs(np.subtract.outer(times, times))
    log_covariance = np.minimum.outer(log_variance, log_variance) * np.exp(-kappa * apart)
    variance = (means @ np.expm1(log_covariance) * means).sum(axis=1) / _TIME_NODES**2
    return Outlook(means.mean(axis=1), variance)


def best_prices(car: Car, outlook: Outlook) -> BestPrices:
    b = car.price_slope
    c = car.cost
    s = car.salvage
    m = car.intercept + car.asset_slope * outlook.mean
    v = np.sqrt(car.noise**2 * MONTH + car.asset_slope**2 * outlook.variance)
    price = (m + b * c) / (2 * b)
    has_root = price > c
    for _ in range(_MOST_STEPS):
        # A month with no root waits at a harmless price while the others converge.
        price = np.where(has_root, price, 2 * c - s)
        stockout = np.clip((c - s) / (price - s), 1e-15, 1 - 1e-15)
        z = -ndtri(stockout)
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        h = 2 * b * price - b * c - m + v * (density - z * stockout)
        h_slope = 2 * b - v * stockout**2 / (density * (price - s))
        step = h / np.where(h_slope > 0, h_slope, 1)
        price = price - step
        has_root &= (h_slope > 0) & (price > c)
        if np.all(np.abs(step[has_root]) <= 1e-7 * price[has_root]):
            break
    profit = (price - c) * (m - b * price) - (price - s) * v * density
    return BestPrices(np.where(has_root, price, c), np.where(has_root, profit, 0.0))
