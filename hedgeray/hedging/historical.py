"""Paths that share one period's real prices, and differ only in demand's noise.

The prices are equal steps of the horizon, and the market size follows them by the trapezoid rule.
The noise's total is stratified, as that of simulated paths is. In a month that favours demand, all
the risk comes from rare low totals, so those are drawn more often, and their paths weigh less.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.hedging.paths import stratified_normals
from hedgeray.hedging.remainder import Remainders, expected_shortfalls, joined, remainder_of
from hedgeray.hedging.rules import leverage_at, rules_over
from hedgeray.hedging.strategy import Stakes, Strategy
from hedgeray.hedging.trading import Account, Accounts, check_closed, close, mark, rebalance
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.numerics.jit import kernel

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
    growth = random.standard_normal((steps, paths))
    growth += totals / math.sqrt(steps) - growth.mean(axis=0)
    growth *= market.noise_scale / math.sqrt(steps)
    expected = (car.intercept + car.asset_slope * (prices[:-1] + prices[1:]) / 2) / steps
    sizes = np.zeros((steps + 1, paths))
    for step in range(steps):
        sizes[step + 1] = sizes[step] + (expected[step] + growth[step])
    return Demand(sizes, weights / weights.sum())


def trading_dates(steps: int, trades: int) -> Ints:
    """The dates nearest to even spacing, from 0. There must be a date for each trade."""
    return np.floor(np.arange(trades) * steps / trades + 0.5).astype(np.int64)


def _reaching(market: Market, prices: Floats) -> Asset:
    """The market's asset, made volatile enough for these prices to be usual."""
    times = np.linspace(0, market.horizon, len(prices))[1:]
    sigmas = np.abs(np.log(prices[1:] / prices[0])) / (_USUAL_DEPTH * np.sqrt(times))
    needed = min(float(sigmas.max()), _WIDEST_SIGMA)
    return replace(market.asset, sigma=needed) if needed > market.asset.sigma else market.asset


class _Advice(NamedTuple):
    """What the rule says at each trade. The first two are `[trade, path]`."""

    shortfalls: Floats
    slopes: Floats
    leverages: Floats


@kernel
def _follow(
    accounts: Accounts, stakes: Stakes, cost: float, prices: Floats, dates: Ints, advice: _Advice
) -> None:
    today = np.empty(advice.slopes.shape[1])
    leverages = np.empty(len(today))
    today.fill(prices[0])
    trade = 0
    for date in range(len(prices) - 1):
        if trade < len(dates) and dates[trade] == date:
            leverages.fill(advice.leverages[trade])
            own = advice.shortfalls[trade], advice.slopes[trade], leverages
            rebalance(accounts, stakes, cost, today, own)
            trade += 1
        today.fill(prices[date + 1])
        mark(accounts, today)
    close(accounts, cost, today)


class Historical:
    """One market's month, for all its strategies. Continuous trading trades at every price.

    A trade that falls a little before or after its even time sees the market size as it would be
    at that time, at today's rate of demand. Its rule would otherwise take half a day's sales for
    a surprise.
    """

    def __init__(self, market: Market, prices: Floats, demand: Demand) -> None:
        """The prices begin with X₀."""
        self.demand = demand
        self._market = market
        self._prices = prices
        steps = len(prices) - 1
        trades = market.trades or steps
        self._dates = trading_dates(steps, trades)
        self._seen_prices = prices[self._dates]
        early = np.arange(trades) / trades - self._dates / steps
        rates = market.car.intercept + market.car.asset_slope * self._seen_prices
        self._seen_sizes = demand.sizes[self._dates] + (early * rates)[:, None]

    @cached_property
    def _times_and_prices(self) -> list[tuple[float, float]]:
        """The time that is left at each trade, and its price."""
        horizon = self._market.horizon
        lefts = horizon - horizon * self._dates / len(self._dates)
        return list(zip(lefts.tolist(), self._seen_prices.tolist(), strict=True))

    @cached_property
    def _remainders(self) -> Remainders:
        return joined([remainder_of(self._market, *state) for state in self._times_and_prices])

    @cached_property
    def _leverages(self) -> Floats:
        return np.array([leverage_at(self._market, *state) for state in self._times_and_prices])

    def _continuous_advice(self, strategy: Strategy) -> _Advice:
        """Only the VPQ is the strategy's own."""
        states = self._seen_prices, self._seen_sizes
        leverages = np.zeros(len(self._dates)) if strategy.goal is None else self._leverages
        return _Advice(*expected_shortfalls(self._remainders, strategy.vpq, *states), leverages)

    def _traded_advice(self, strategy: Strategy) -> _Advice:
        trades, paths = self._seen_sizes.shape
        advice = _Advice(np.empty((trades, paths)), np.empty((trades, paths)), np.empty(trades))
        truth = _reaching(self._market, self._prices)
        for trade, rule in enumerate(rules_over(self._market, strategy.vpq, trades, truth)):
            prices = np.full(paths, self._seen_prices[trade])
            found = rule.shortfalls(prices, self._seen_sizes[trade])
            advice.shortfalls[trade], advice.slopes[trade] = found
            advice.leverages[trade] = strategy.leverages(rule, prices[:1]).item()
        return advice

    def follow(self, strategy: Strategy, cost: float) -> Accounts:
        """Trade a strategy, and its mitigation alone, to the month's end. Both are then closed."""
        advise = self._traded_advice if self._market.trades else self._continuous_advice
        with np.errstate(all="ignore"):
            advice = advise(strategy)
        paths = len(self.demand.weights)
        accounts = Account.opened(paths), Account.opened(paths)
        _follow(accounts, strategy.stakes, cost, self._prices, self._dates, advice)
        check_closed(accounts)
        return accounts
