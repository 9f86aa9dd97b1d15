"""The shortfall that is expected in mid-period, and how it moves with the asset's price.

With time τ left and the asset at x, the rest of the market size is, under the risk-neutral measure,

    Aτ/T + k x G + σ̃√τ Z,     k = Bτ/T,

where G is the mean over τ of a driftless GBM that starts at 1. Given U, the standardised mean of
its Brownian motion, G has a known mean g(U) and a small known variance r(U) (Rogers and Shi, "The
value of an Asian option", 1995). Taking that small part as normal leaves one integral, over U:

    E[(R − A_T)⁺ | F_t] = E[ d Φ(d/s) + s φ(d/s) ],
    d = R − A_t − Aτ/T − k x g(U),     s² = σ̃²τ + k²x² r(U).

The mean and the variance of A_T are exact. Ordinary markets need three or four nodes in U.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss

from hedgeray.core.aliases import Floats
from hedgeray.model.market import Market
from hedgeray.numerics.jit import kernel
from hedgeray.numerics.special import normal

_LOG_ERROR = math.log(1e-5)
_MOST_GAUSS = 16
_MOST_EVEN = 600
_REACH = 5.5


@cache
def _gauss_in_time() -> tuple[Floats, Floats]:
    nodes, weights = leggauss(8)
    return (nodes + 1) / 2, weights / 2


@cache
def _gauss_hermite(order: int) -> tuple[Floats, Floats]:
    nodes, weights = hermegauss(order)
    return nodes, weights / weights.sum()


def _normal_rule(sharpness: float, tilt: float) -> tuple[Floats, Floats]:
    """Nodes and weights for E[exp(tilt · U) Φ(a + sharpness · U)], whatever a is."""
    square = max(sharpness**2 + tilt**2, 1e-12)
    order = -_LOG_ERROR / math.log1p(2 / square)
    if order <= _MOST_GAUSS:
        return _gauss_hermite(max(math.ceil(order), 3))
    # For a sharp step, evenly spaced nodes converge far sooner than Gauss's.
    spacing = math.pi * math.sqrt(2 / -_LOG_ERROR / (1 + square))
    count = min(math.ceil((2 * _REACH + tilt) / spacing), _MOST_EVEN)
    nodes = np.linspace(-_REACH, _REACH + tilt, count + 1)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def _given(nodes: Floats, volatility: float) -> tuple[Floats, Floats]:
    """g and r at some values of U, where `volatility` is σ√τ."""
    times, weights = _gauss_in_time()
    # The covariance has a kink on the diagonal, so r is integrated over one triangle.
    earlier = times[:, None] * times
    late = volatility * math.sqrt(3) * times * (1 - times / 2)
    early = volatility * math.sqrt(3) * earlier * (1 - earlier / 2)
    at_late = np.exp(np.multiply.outer(nodes, late) - late**2 / 2)
    at_early = np.exp(np.multiply.outer(nodes, early) - early**2 / 2)
    covariances = np.expm1(volatility**2 * earlier - late[:, None] * early)
    inner = (at_early * covariances * weights).sum(axis=2)
    variances = 2 * (at_late * inner * times * weights).sum(axis=1)
    return (at_late * weights).sum(axis=1), np.maximum(variances, 0.0)


@lru_cache(maxsize=64)
def _quadrature(sharpness: float, tilt: float, volatility: float) -> tuple[Floats, Floats, Floats]:
    """The weights, g and r at each node. The cells of a market ask for the same ones in turn."""
    nodes, weights = _normal_rule(sharpness, tilt)
    return weights, *_given(nodes, volatility)


@kernel
def _integrate(
    room: float,
    slope: float,
    noise: float,
    weights: Floats,
    means: Floats,
    variances: Floats,
    prices: Floats,
    sizes: Floats,
    shortfalls: Floats,
    slopes: Floats,
) -> None:
    for node in range(len(weights)):
        weight = weights[node]
        mean = slope * means[node]
        variance = slope**2 * variances[node]
        for path in range(len(prices)):
            price = prices[path]
            gap = room - sizes[path] - mean * price
            spread = math.sqrt(noise * noise + variance * price * price)
            per_spread = 1 / spread
            below, density = normal(gap * per_spread, 0.0, 1.0)
            shortfalls[path] += weight * (gap * below + spread * density)
            slopes[path] += weight * (variance * price * per_spread * density - mean * below)


def expected_shortfall(
    market: Market, vpq: float, left: float, prices: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """E^M[(R − A_T)⁺] and its derivative in X_t, for each state (X_t, A_t) with time `left`."""
    share = left / market.horizon
    slope = market.car.asset_slope * share
    noise = market.car.noise * math.sqrt(left)
    volatility = market.asset.sigma * math.sqrt(left)
    # One rule serves all states. It is sized for a high price, and for g's slope at U = 2.
    high = min(prices.max(), 3 * prices.mean())
    tilt = volatility / math.sqrt(3)
    sharpness = abs(slope) * high * tilt * math.exp(2 * tilt) / noise
    weights, means, variances = _quadrature(sharpness, tilt, volatility)
    room = vpq - market.car.intercept * share
    shortfalls = np.zeros(len(prices))
    slopes = np.zeros(len(prices))
    _integrate(room, slope, noise, weights, means, variances, prices, sizes, shortfalls, slopes)
    return shortfalls, slopes
