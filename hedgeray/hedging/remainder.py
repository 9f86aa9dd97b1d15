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
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.market import Market
from hedgeray.numerics.jit import inlined, kernel
from hedgeray.numerics.special import normal

_LOG_ERROR = math.log(1e-5)
_MOST_GAUSS = 16
_MOST_EVEN = 600
_REACH = 5.5
# Of a node in U: its weight, k g(U) and k² r(U).
_WEIGHT, _MEAN, _VARIANCE, _FIELDS = range(4)


class Remainder(NamedTuple):
    """The law of the rest of the market size."""

    intercept: float
    noise: float
    nodes: Floats
    """`[node, field]`"""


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


@kernel
def _tabulate(
    places: Floats, chances: Floats, slope: float, volatility: float, times: Floats, weights: Floats
) -> Floats:
    """The nodes at some values of U. `volatility` is σ√τ, and the last two are a rule in time."""
    nodes = np.zeros((len(places), _FIELDS))
    scale = volatility * math.sqrt(3)
    # The covariance has a kink on the diagonal, so r is integrated over one triangle.
    for outer, time in enumerate(times):
        late = scale * time * (1 - time / 2)
        for node, place in enumerate(places):
            nodes[node, _MEAN] += slope * weights[outer] * math.exp(late * (place - late / 2))
        for inner, share in enumerate(times):
            early = scale * time * share * (1 - time * share / 2)
            covariance = math.expm1(volatility**2 * time * share - late * early)
            weight = 2 * slope**2 * time * weights[outer] * weights[inner] * covariance
            for node, place in enumerate(places):
                exponent = place * (late + early) - (late**2 + early**2) / 2
                nodes[node, _VARIANCE] += weight * math.exp(exponent)
    for node, chance in enumerate(chances):
        nodes[node, _WEIGHT] = chance
        nodes[node, _VARIANCE] = max(nodes[node, _VARIANCE], 0.0)
    return nodes


def remainder_of(market: Market, left: float, price: float) -> Remainder:
    """With time `left`. Its nodes are enough for a price up to this, and for g's slope at U = 2."""
    share = left / market.horizon
    slope = market.car.asset_slope * share
    noise = market.car.noise * math.sqrt(left)
    volatility = market.asset.sigma * math.sqrt(left)
    tilt = volatility / math.sqrt(3)
    sharpness = abs(slope) * price * tilt * math.exp(2 * tilt) / noise
    nodes = _tabulate(*_normal_rule(sharpness, tilt), slope, volatility, *_gauss_in_time())
    return Remainder(market.car.intercept * share, noise, nodes)


@inlined
def _at_node(
    room: float, price: float, noise: float, mean: float, variance: float
) -> tuple[float, float]:
    """The shortfall given U, and its derivative in the price."""
    gap = room - mean * price
    spread = math.sqrt(noise * noise + variance * price * price)
    per_spread = 1 / spread
    below, density = normal(gap * per_spread, 0.0, 1.0)
    return gap * below + spread * density, variance * price * per_spread * density - mean * below


@kernel
def _integrate(rest: Remainder, vpq: float, prices: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    shortfalls = np.zeros(len(prices))
    slopes = np.zeros(len(prices))
    room = vpq - rest.intercept
    for node in range(len(rest.nodes)):
        weight, mean, variance = rest.nodes[node]
        for path in range(len(prices)):
            value, slope = _at_node(room - sizes[path], prices[path], rest.noise, mean, variance)
            shortfalls[path] += weight * value
            slopes[path] += weight * slope
    return shortfalls, slopes


def expected_shortfall(
    market: Market, vpq: float, left: float, prices: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """E^M[(R − A_T)⁺] and its derivative in X_t, for each state (X_t, A_t) with time `left`."""
    high = min(prices.max(), 3 * prices.mean())
    return _integrate(remainder_of(market, left, high), float(vpq), prices, sizes)


class Remainders(NamedTuple):
    """Those of several dates, with their nodes end to end."""

    intercepts: Floats
    noises: Floats
    nodes: Floats
    dates: Ints
    """Of each node."""


def joined(remainders: Sequence[Remainder]) -> Remainders:
    intercepts, noises, nodes = zip(*remainders, strict=True)
    dates = np.arange(len(nodes)).repeat([len(own) for own in nodes])
    return Remainders(np.array(intercepts), np.array(noises), np.concatenate(nodes), dates)


@kernel
def expected_shortfalls(
    rests: Remainders, vpq: float, prices: Floats, sizes: Floats
) -> tuple[Floats, Floats]:
    """The same by `[date, path]`, where the paths share each date's price."""
    shortfalls = np.zeros(sizes.shape)
    slopes = np.zeros(sizes.shape)
    for node, date in enumerate(rests.dates):
        weight, mean, variance = rests.nodes[node]
        room = vpq - rests.intercepts[date]
        price = prices[date]
        noise = rests.noises[date]
        for path in range(sizes.shape[1]):
            value, slope = _at_node(room - sizes[date, path], price, noise, mean, variance)
            shortfalls[date, path] += weight * value
            slopes[date, path] += weight * slope
    return shortfalls, slopes
