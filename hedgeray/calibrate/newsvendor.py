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

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car

MONTH = 1 / 12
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
        error = sigma / math.sqrt(len(self.mean) * MONTH) * MONTH / 2
        logs = np.log(self.mean)
        shapes = (1.0, (logs - logs.mean()) / logs.std())
        return [self._replace(mean=self.mean * np.exp(error * shape)) for shape in shapes]


def outlook(asset: Asset, opening: Floats) -> Outlook:
    """The log price is Gaussian, so both moments are integrals of closed forms."""
    drift, kappa, sigma = asset.real_world()
    times = (np.arange(_TIME_NODES) + 0.5) * MONTH / _TIME_NODES

    def faded(rate: float) -> Floats:
        return -np.expm1(-rate * times) / rate if rate else times

    variance = sigma**2 * faded(2 * kappa)
    drifts = drift - kappa * np.log(opening / asset.x0)
    means = opening[:, None] * np.exp(np.outer(drifts, faded(kappa)) + variance / 2)
    apart = np.abs(np.subtract.outer(times, times))
    covariance = np.expm1(np.minimum.outer(variance, variance) * np.exp(-kappa * apart))
    return Outlook(means.mean(axis=1), (means @ covariance * means).sum(axis=1) / _TIME_NODES**2)


def best_prices(car: Car, ahead: Outlook) -> tuple[Floats, Floats]:
    """Each month's price and expected profit. Where h has no root, they are the cost and zero."""
    slope, cost, salvage = car.price_slope, car.cost, car.salvage
    mean = car.intercept + car.asset_slope * ahead.mean
    spread = np.sqrt(car.noise**2 * MONTH + car.asset_slope**2 * ahead.variance)
    price = (mean + slope * cost) / (2 * slope)
    sells = price > cost
    for _ in range(_MOST_STEPS):
        price = np.where(sells, price, 2 * cost - salvage)
        stockout = np.clip((cost - salvage) / (price - salvage), 1e-15, 1 - 1e-15)
        z = -ndtri(stockout)
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        h = 2 * slope * price - slope * cost - mean + spread * (density - z * stockout)
        rise = 2 * slope - spread * stockout**2 / (density * (price - salvage))
        step = h / np.where(rise > 0, rise, 1)
        price = price - step
        sells &= (rise > 0) & (price > cost)
        if np.all(np.abs(step[sells]) <= 1e-7 * price[sells]):
            break
    profit = (price - cost) * (mean - slope * price) - (price - salvage) * spread * density
    return np.where(sells, price, cost), np.where(sells, profit, 0.0)
