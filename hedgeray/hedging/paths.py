"""Simulated real-world paths of the asset's price and of the market size.

The log price moves by its exact Gaussian transition. Over a step Δ the market size gains the
trapezoid of its rate, and a normal whose variance is demand's own, σ̃²Δ, plus that which the
trapezoid misses, (BσX/T)² Δ³/12. Steps are short however seldom the position is changed.

Most of the risk comes from a tail of demand's noise, so its total over the period is stratified:
path i of n takes it from the i-th of n equally likely ranges, and a Brownian bridge leads there.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.numerics.jit import kernel
from hedgeray.numerics.log_price import decayed_time
from hedgeray.numerics.special import exp, normal

_LEAST_STEPS = 21
_MOST_STEPS = 2000


class _State(NamedTuple):
    """The market so far, on each path."""

    log_returns: Floats
    prices: Floats
    sizes: Floats
    noises: Floats
    """The sum of the standard normals that demand's noise has still to take."""


class _Step(NamedTuple):
    x0: float
    decay: float
    drift: float
    spread: float
    intercept: float
    asset_slope: float
    noise_variance: float
    bridge_variance: float


def _step(market: Market, truth: Asset, steps: int) -> _Step:
    car = market.car
    length = market.horizon / steps
    drift, kappa, sigma = truth.real_world()
    return _Step(
        truth.x0,
        decay=math.exp(-kappa * length),
        drift=drift * decayed_time(kappa, length),
        spread=sigma * math.sqrt(decayed_time(2 * kappa, length)),
        intercept=car.intercept / steps,
        asset_slope=car.asset_slope / steps,
        noise_variance=car.noise**2 * length,
        bridge_variance=(car.asset_slope / steps * sigma) ** 2 * length / 12,
    )


def _steps_between(truth: Asset, horizon: float, rebalancings: int) -> int:
    """How many steps lie between two rebalancings, so that σ²Δ ≤ 0.01 and κΔ ≤ 0.02."""
    _, kappa, sigma = truth.real_world()
    needed = max(_LEAST_STEPS, 100 * sigma**2 * horizon, 50 * kappa * horizon)
    return math.ceil(min(needed, _MOST_STEPS) / rebalancings)


@kernel
def _advance(
    step: _Step, steps_left: int, for_prices: Floats, for_noises: Floats, state: _State
) -> None:
    log_returns, prices, sizes, noises = state
    share = 1 / steps_left
    for path in range(len(prices)):
        noise = share * noises[path] + math.sqrt(1 - share) * for_noises[path]
        noises[path] -= noise
        mean = step.decay * log_returns[path] + step.drift
        log_returns[path] = mean + step.spread * for_prices[path]
        before = prices[path]
        after = step.x0 * exp(log_returns[path])
        spread = math.sqrt(step.noise_variance + step.bridge_variance * before * after)
        expected = step.intercept + step.asset_slope * (before + after) / 2
        sizes[path] += expected + spread * noise
        prices[path] = after


@kernel
def _refine_probits(probits: Floats, chances: Floats) -> None:
    """Two of Halley's steps toward Φ(x) = p."""
    for _ in range(2):
        for index in range(len(probits)):
            below, density = normal(probits[index], 0.0, 1.0)
            newton = (below - chances[index]) / density
            probits[index] -= newton / (1 + probits[index] * newton / 2)


def _probits(chances: Floats) -> Floats:
    """From Abramowitz and Stegun 26.2.22. SciPy's own take longer to import than to use."""
    tails = np.minimum(chances, 1 - chances)
    t = np.sqrt(-2 * np.log(tails))
    probits = (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)) - t
    _refine_probits(probits, tails)
    return np.asarray(np.copysign(probits, chances - 0.5))


def stratified_normals(count: int, random: np.random.Generator) -> Floats:
    """One from each of `count` equally likely ranges, in their order."""
    ranks = (np.arange(count) + random.random(count)) / count
    return _probits(ranks.clip(1e-16, 1 - 1e-16))


class Paths:
    """They depend on the seed, their number and the number of steps.

    They show only the present, so whoever trades on them cannot look ahead.
    """

    def __init__(
        self, market: Market, truth: Asset, rebalancings: int, count: int, seed: int
    ) -> None:
        self.trades = rebalancings
        self.truth = truth
        self.steps_between = _steps_between(truth, market.horizon, rebalancings)
        self._steps_left = self.steps_between * rebalancings
        self._step = _step(market, truth, self._steps_left)
        self._random = np.random.default_rng(seed)
        self._normals = np.empty((2, count))
        noises = math.sqrt(self._steps_left) * stratified_normals(count, self._random)
        self.prices = np.full(count, truth.x0)
        self.sizes = np.zeros(count)
        self._state = _State(np.zeros(count), self.prices, self.sizes, noises)

    def advance(self) -> None:
        """Move `prices` and `sizes` on by one step, in place."""
        for_prices, for_noises = self._random.standard_normal(out=self._normals)
        _advance(self._step, self._steps_left, for_prices, for_noises, self._state)
        self._steps_left -= 1
