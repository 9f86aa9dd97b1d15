"""How far the log price and the market size can stray, which bounds the recursion's grid.

A depth is a number of standard deviations. Market sizes here leave out the intercept.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market

DEEPEST = 14
"""Any risk from further down a tail is lost in the rounding of the mean return."""
_ANGLES = np.linspace(0, math.pi / 2, 9)[:, None]
_OF_ASSET = np.cos(_ANGLES)
_OF_NOISE = np.sin(_ANGLES)
"""Ways to share a depth between the asset and demand's noise."""
_FASTEST_PULL = 30.0


class Band(NamedTuple):
    low: Floats
    high: Floats


class Tail(NamedTuple):
    """The likeliest way for the market size to end below a VPQ."""

    depth: float
    asset_depth: float
    """The asset's part of that, signed as its log price moves."""


def pull(asset: Asset, horizon: float) -> float:
    """How many times faster the price reverts on the paths that carry the hedge's weight L."""
    angle = min(asset.real_world().kappa * horizon, math.pi / 4)
    divisor = math.cos(angle) - math.sin(angle)
    return 1 + 2 * math.sin(angle) / max(divisor, math.sqrt(2) / _FASTEST_PULL)


def centres(market: Market, asset: Asset, times: Floats, weighted: bool = False) -> Band:
    """The mean of log(X / the market's X₀), between the risk-neutral and the real-world one."""
    drift, kappa, sigma = asset.real_world()
    speed = pull(asset, market.horizon) if weighted else 1.0
    real = -drift * np.expm1(-speed * kappa * times) / kappa if kappa else drift * times
    start = math.log(asset.x0 / market.asset.x0)
    return Band(start + np.minimum(real, -(sigma**2) / 2 * times), start + np.maximum(real, 0.0))


def _sizes_by_angle(
    market: Market, asset: Asset, starts: Floats, stops: Floats, depths: Floats | float, way: int
) -> Floats:
    """`[angle, span]`: what each span adds to the market size, so deep toward `way` (±1)."""
    car = market.car
    lengths = stops - starts
    asset_depths = _OF_ASSET * depths
    noise = way * car.noise * _OF_NOISE * depths * np.sqrt(lengths)
    band = centres(market, asset, stops)
    spread = asset.sigma * np.sqrt(starts + lengths / 3)
    if way * car.asset_slope > 0:
        # Far up, a mean of prices is carried by the last of them.
        wider = spread * (1 + 0.15 * asset_depths * asset.sigma * np.sqrt(lengths))
        log_prices = band.high + asset_depths * np.minimum(wider, asset.sigma * np.sqrt(stops))
    else:
        log_prices = band.low - asset_depths * spread
    prices = market.asset.x0 * np.exp(np.minimum(log_prices, 300.0))
    return np.asarray(car.asset_slope * lengths / market.horizon * prices + noise)


def sizes(
    market: Market, asset: Asset, starts: Floats, stops: Floats, down: float, up: float
) -> Band:
    """What each span of time adds to the market size, from one depth below to another above."""
    return Band(
        _sizes_by_angle(market, asset, starts, stops, down, -1).min(axis=0),
        _sizes_by_angle(market, asset, starts, stops, up, 1).max(axis=0),
    )


def _whole_by_angle(market: Market, depths: Floats | float, way: int) -> Floats:
    """`[angle, depth]`, over the whole period and with the intercept."""
    span = np.zeros(1), np.full(1, market.horizon)
    return market.car.intercept + _sizes_by_angle(market, market.asset, *span, depths, way)


@lru_cache(maxsize=1)
def _downward(market: Market) -> Floats:
    """At each whole depth from 1. Every grid of a market asks for them."""
    return _whole_by_angle(market, np.arange(1.0, DEEPEST + 1), -1)


def least_size(market: Market, depth: int) -> float:
    return float(_downward(market)[:, depth - 1].min())


def greatest_size(market: Market, depth: float) -> float:
    return float(_whole_by_angle(market, depth, 1).max())


def tail_of(market: Market, vpq: float) -> Tail:
    """To the next whole depth, and no further than DEEPEST."""
    by_angle = _downward(market)
    depth = min(int(np.count_nonzero(by_angle.min(axis=0) > vpq)) + 1, DEEPEST)
    share = _OF_ASSET[by_angle[:, depth - 1].argmin()].item()
    return Tail(depth, -math.copysign(depth * share, market.car.asset_slope))
