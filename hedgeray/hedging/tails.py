"""How heavy the tails of a traded return are.

Each trade multiplies the return's distance from its goal by 1 − a·r. A few paths can come to carry
the variance of that product, and a simulation that misses them understates both the risk and its
error. No sample shows what it missed, so the product's moments are worked out on a grid of prices.
"""

import math

import numpy as np

from hedgeray.hedging.rules import Rule
from hedgeray.model.asset import Asset
from hedgeray.numerics.log_price import decayed_time

_MOST_DATES = 64
"""More trades than this are thinned, since the moments have nearly settled by then."""
_REACH = 9.0
_MOST_NODES = 400


class Compounding:
    """The second and the fourth moment of the product so far, by the log price that it ends at."""

    def __init__(self, truth: Asset, horizon: float, rebalancings: int) -> None:
        count = min(rebalancings, _MOST_DATES)
        self._dates = {date * rebalancings // count for date in range(count)}
        drift, kappa, sigma = truth.real_world()
        self._volatility = sigma * math.sqrt(horizon)
        length = horizon / count
        spread = sigma * math.sqrt(decayed_time(2 * kappa, length))
        reach = abs(drift) * horizon + _REACH * self._volatility
        spacing = max(0.8 * spread, 2 * reach / _MOST_NODES)
        half = math.ceil(reach / spacing)
        log_returns = spacing * np.arange(-half, half + 1)
        means = math.exp(-kappa * length) * log_returns + drift * decayed_time(kappa, length)
        with np.errstate(all="ignore"):
            self._prices = truth.x0 * np.exp(log_returns)
            # Both are `[from, to]`.
            self._returns = np.expm1(log_returns - log_returns[:, None])
            chances = np.exp(-0.5 * ((log_returns - means[:, None]) / spread) ** 2)
            self._chances = np.nan_to_num(chances / chances.sum(axis=1, keepdims=True))
        self._second = (log_returns == 0).astype(float)
        self._fourth = self._second.copy()

    def follow(self, date: int, rule: Rule) -> None:
        """Take in the next trade."""
        if date not in self._dates:
            return
        squares = (1 - rule.leverages(self._prices)[:, None] * self._returns) ** 2
        self._second = (self._second[:, None] * self._chances * squares).sum(axis=0)
        self._fourth = (self._fourth[:, None] * self._chances * squares**2).sum(axis=0)
        # Only the ratio matters, and the moments themselves could leave floating point.
        scale = self._second.sum()
        self._second /= scale
        self._fourth /= scale**2

    def kurtosis(self, limit: float, risk: float) -> float:
        """Of the product, about zero. A limit on the position bounds how far a return can stray."""
        unlimited = float(np.nan_to_num(self._fourth.sum(), nan=math.inf))
        strays = 3 * limit * self._volatility / risk if risk else math.inf
        return min(unlimited, max(strays * strays, 1.0))
