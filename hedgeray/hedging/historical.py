"""Scenarios that share one period's real prices, and differ only in demand's noise.

The prices are equal steps of the horizon, and the market size follows them by the trapezoid rule.
The noise's total is stratified, as that of simulated paths is. In a month that favours demand, all
the risk comes from rare low totals, so those are drawn more often, and their paths weigh less.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.hedging.paths import stratified_normals
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market

_TOTAL_MEAN = -0.7
_TOTAL_SPREAD = 1.7
"""The normal law that the noise's standardised total is drawn from."""
_USUAL_DEPTH = 4
"""A rule is reliable for prices this many standard deviations from the start."""
_WIDEST_SIGMA = 2.0
"""A grid for more than this would be too large. Beyond its edge, a rule is that of the edge."""


class Demand(NamedTuple):
    sizes: Floats
    """`[date, path]`: the market size so far at each of the prices."""
    weights: Floats
    """Each path's chance."""


def draw_demand(market: Market, prices: Floats, paths: int, random: np.random.Generator) -> Demand:
    """The prices begin with X₀."""
    car = market.car
    steps = len(prices) - 1
    drawn = stratified_normals(paths, random)
    totals = _TOTAL_MEAN + _TOTAL_SPREAD * drawn
    weights = np.exp((drawn**2 - totals**2) / 2)
    normals = random.standard_normal((steps, paths))
    normals += totals / math.sqrt(steps) - normals.mean(axis=0)
    expected = (car.intercept + car.asset_slope * (prices[:-1] + prices[1:]) / 2) / steps
    growth = expected[:, None] + market.noise_scale / math.sqrt(steps) * normals
    return Demand(np.vstack([np.zeros(paths), growth.cumsum(axis=0)]), weights / weights.sum())


def trading_dates(steps: int, trades: int) -> Ints:
    """The dates nearest to even spacing, from 0. There must be a date for each trade."""
    return np.floor(np.arange(trades) * steps / trades + 0.5).astype(np.int64)


def _reaching(market: Market, prices: Floats) -> Asset:
    """The market's asset, made volatile enough for these prices to be usual."""
    times = np.linspace(0, market.horizon, len(prices))[1:]
    sigmas = np.abs(np.log(prices[1:] / prices[0])) / (_USUAL_DEPTH * np.sqrt(times))
    needed = min(float(sigmas.max()), _WIDEST_SIGMA)
    return replace(market.asset, sigma=needed) if needed > market.asset.sigma else market.asset


class Historical:
    """A market with continuous trading trades at every price but the last.

    A trade that falls a little before or after its even time sees the market size as it would be
    at that time, at today's rate of demand. Its rule would otherwise take half a day's sales for
    a surprise.
    """

    def __init__(self, market: Market, prices: Floats, sizes: Floats) -> None:
        steps = len(prices) - 1
        self.trades = market.trades or steps
        self.truth = _reaching(market, prices)
        dates = trading_dates(steps, self.trades)
        self._steps_after: list[int] = np.diff(dates, append=steps).tolist()
        early = np.arange(self.trades) / self.trades - dates / steps
        self._catch_up = np.zeros(len(prices))
        rates = market.car.intercept + market.car.asset_slope * prices[dates]
        self._catch_up[dates] = early * rates
        self._all_prices = prices
        self._all_sizes = sizes
        self._date = 0
        self.prices = np.full(sizes.shape[1], prices[0])
        self.sizes = np.zeros(sizes.shape[1])

    def steps_after(self, trade: int) -> int:
        return self._steps_after[trade]

    def advance(self) -> None:
        self._date += 1
        self.prices.fill(self._all_prices[self._date])
        np.add(self._all_sizes[self._date], self._catch_up[self._date], out=self.sizes)
