"""Trade a strategy on simulated real-world paths.

The log price moves by its exact Gaussian transition. Over a step Δ the market size gains the
trapezoid of its rate, and a normal whose variance is demand's own, σ̃²Δ, plus that which the
trapezoid misses, (BσX/T)² Δ³/12. Steps are short however seldom the position is changed.

Most of the risk comes from a tail of demand's noise, so its total over the period is stratified:
path i of n takes it from the i-th of n equally likely ranges, and a Brownian bridge leads there.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from hedgeray.core.aliases import Floats
from hedgeray.hedging.strategy import Strategy
from hedgeray.model.asset import Asset
from hedgeray.model.backtest import STRATEGIES, Backtest
from hedgeray.model.market import Market
from hedgeray.numerics.jit import kernel
from hedgeray.numerics.log_price import decayed_time
from hedgeray.numerics.special import exp

_LEAST_STEPS, _MOST_STEPS = 21, 2000
# The fourth power of an outcome, which the error of the risk needs, must be a float.
_LARGEST_OUTCOME = 1e70


class Account(NamedTuple):
    """One strategy's trading so far, on each path."""

    units: Floats
    cash: Floats
    """From all trades, less their costs. Once the position is closed, it is the gain χ_T."""
    turnover: Floats
    largest: Floats
    """The largest position, long or short, in money."""


class _Paths(NamedTuple):
    """The true market so far, on each path."""

    returns: Floats
    prices: Floats
    sizes: Floats
    noises: Floats
    """The sum of the standard normals that demand's noise has still to take."""


class _Step(NamedTuple):
    """One time step of the true market."""

    x0: float
    decay: float
    drift: float
    spread: float
    intercept: float
    asset_slope: float
    noise_variance: float
    bridge_variance: float


def _step(market: Market, truth: Asset, steps: int) -> _Step:
    car, length = market.car, market.horizon / steps
    drift, kappa, sigma = truth.real_world()
    return _Step(
        truth.x0,
        math.exp(-kappa * length),
        drift * decayed_time(kappa, length),
        sigma * math.sqrt(decayed_time(2 * kappa, length)),
        car.intercept / steps,
        car.asset_slope / steps,
        car.noise**2 * length,
        (car.asset_slope / steps * sigma) ** 2 * length / 12,
    )


def _steps_between(truth: Asset, horizon: float, rebalancings: int) -> int:
    """How many steps lie between two rebalancings, so that σ²Δ ≤ 0.01 and κΔ ≤ 0.02."""
    _, kappa, sigma = truth.real_world()
    needed = max(_LEAST_STEPS, 100 * sigma**2 * horizon, 50 * kappa * horizon)
    return math.ceil(min(needed, _MOST_STEPS) / rebalancings)


@kernel
def _advance(step: _Step, steps_left: int, normals: Floats, paths: _Paths) -> None:
    returns, prices, sizes, noises = paths
    share = 1 / steps_left
    for path in range(len(prices)):
        noise = share * noises[path] + math.sqrt(1 - share) * normals[1, path]
        noises[path] -= noise
        returns[path] = step.decay * returns[path] + step.drift + step.spread * normals[0, path]
        before, after = prices[path], step.x0 * exp(returns[path])
        spread = math.sqrt(step.noise_variance + step.bridge_variance * before * after)
        expected = step.intercept + step.asset_slope * (before + after) / 2
        sizes[path] += expected + spread * noise
        prices[path] = after


@kernel
def _rebalance(account: Account, wanted: Floats, prices: Floats, cost: float) -> None:
    units, cash, turnover, largest = account
    for path in range(len(prices)):
        bought = (wanted[path] - units[path]) * prices[path]
        units[path] = wanted[path]
        cash[path] -= bought + cost * abs(bought)
        turnover[path] += abs(bought)
        largest[path] = max(largest[path], abs(wanted[path] * prices[path]))


def trade(
    strategy: Strategy, truth: Asset, terms: Backtest, seed: int
) -> tuple[list[Floats], list[Account]]:
    """The total return H + χ_T on each path, and the closed account, of each of STRATEGIES.

    The paths depend on the seed, their number and the number of steps, so cells share them.
    """
    market, paths, cost = strategy.market, terms.paths, terms.trading_cost
    between = _steps_between(truth, market.horizon, terms.rebalancings)
    steps = between * terms.rebalancings
    step = _step(market, truth, steps)
    random, normals = np.random.default_rng(seed), np.empty((2, paths))
    ranks = (np.arange(paths) + random.random(paths)) / paths
    noises = math.sqrt(steps) * ndtri(ranks.clip(1e-16, 1 - 1e-16))
    prices, sizes = np.full(paths, truth.x0), np.zeros(paths)
    state = _Paths(np.zeros(paths), prices, sizes, noises)
    accounts = [Account(*np.zeros((4, paths))) for _ in STRATEGIES]
    optimal, mitigation = accounts[:2]
    with np.errstate(all="ignore"):
        for date in range(terms.rebalancings):
            elapsed = market.horizon * date / terms.rebalancings
            held = strategy.holdings(elapsed, prices, sizes, optimal.cash + optimal.units * prices)
            _rebalance(optimal, held.mitigation + held.investment, prices, cost)
            _rebalance(mitigation, held.mitigation, prices, cost)
            for taken in range(date * between, (date + 1) * between):
                _advance(step, steps - taken, random.standard_normal(out=normals), state)
        for account in (optimal, mitigation):
            _rebalance(account, np.zeros(paths), prices, cost)
        payoffs = strategy.payoff(sizes)
        outcomes = [payoffs + account.cash for account in accounts]
    if not all(np.abs(outcome).max() < _LARGEST_OUTCOME for outcome in outcomes):
        raise ArithmeticError("the positions grow too large to follow in floating point")
    return outcomes, accounts
