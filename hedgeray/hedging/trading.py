"""The accounts of a strategy's trades, and trading it on simulated paths."""

from typing import NamedTuple, Self

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.hedging.paths import Paths
from hedgeray.hedging.rules import rules_over
from hedgeray.hedging.strategy import Stakes, Strategy, hold
from hedgeray.hedging.tails import Compounding
from hedgeray.model.asset import Asset
from hedgeray.model.backtest import Backtest
from hedgeray.numerics.jit import inlined, kernel, lean

# The fourth power of a return, which the error of the risk needs, must be a float.
_LARGEST_RETURN = 1e70


class Account(NamedTuple):
    """One strategy's trading so far, on each path."""

    units: Floats
    cash: Floats
    """From all trades, less their costs. Once the position is closed, it is the gain χ_T."""
    turnover: Floats
    largest: Floats
    """The largest position, long or short, in money."""
    peak: Floats
    drawdown: Floats
    """The highest gains, and their largest fall from an earlier peak."""

    @classmethod
    def opened(cls, paths: int) -> Self:
        return cls(*np.zeros((len(cls._fields), paths)))


Accounts = tuple[Account, Account]
"""The optimal strategy's, and that of its mitigation alone."""
Advice = tuple[Floats, Floats, Floats]
"""A `Rule`'s shortfall, its slope and the leverage, on each path."""


class Traded(NamedTuple):
    """What one strategy came to, on each path."""

    returns: Floats
    """The total return H + χ_T."""
    account: Account
    kurtosis: float
    """What theory says that investing does to the returns' tails: 1 for nothing."""


class Outcomes(NamedTuple):
    """One for each of STRATEGIES, on the same paths."""

    optimal: Traded
    mitigation: Traded
    none: Traded
    shortfalls: int
    """On how many paths some units went unsold."""


@inlined
def _buy(account: Account, path: int, wanted: float, price: float, cost: float) -> None:
    """Bring the position to the `wanted` money."""
    bought = wanted - account.units[path] * price
    account.units[path] = wanted / price
    account.cash[path] -= bought + cost * abs(bought)
    account.turnover[path] += abs(bought)
    account.largest[path] = max(account.largest[path], abs(wanted))


@inlined
def _gains(account: Account, path: int, price: float) -> float:
    gains: float = account.cash[path] + account.units[path] * price
    return gains


@lean
def rebalance(
    accounts: Accounts, stakes: Stakes, cost: float, prices: Floats, advice: Advice
) -> None:
    optimal, mitigation = accounts
    shortfalls, slopes, leverages = advice
    for path in range(len(prices)):
        price = prices[path]
        gains = _gains(optimal, path, price)
        held = hold(stakes, price, gains, shortfalls[path], slopes[path], leverages[path])
        _buy(optimal, path, held.mitigation + held.investment, price, cost)
    for path in range(len(prices)):
        _buy(mitigation, path, stakes.loss * slopes[path] * prices[path], prices[path], cost)


@lean
def mark(accounts: Accounts, prices: Floats) -> None:
    """Value the open positions, and follow their drawdowns."""
    for account in accounts:
        for path in range(len(prices)):
            gains = _gains(account, path, prices[path])
            peak = max(account.peak[path], gains)
            account.peak[path] = peak
            account.drawdown[path] = max(account.drawdown[path], peak - gains)


@lean
def close(accounts: Accounts, cost: float, prices: Floats) -> None:
    for account in accounts:
        for path in range(len(prices)):
            _buy(account, path, 0.0, prices[path], cost)
    mark(accounts, prices)


# The same, for Python to call.
_rebalance = kernel(rebalance)
_mark = kernel(mark)
_close = kernel(close)


def check_closed(accounts: Accounts) -> None:
    if not all(np.abs(account.cash).max() < _LARGEST_RETURN for account in accounts):
        raise ArithmeticError("the positions grow too large to follow in floating point")


def follow(strategy: Strategy, paths: Paths, cost: float, compounding: Compounding) -> Accounts:
    """Trade a strategy, and its mitigation alone, to the paths' end. Both are then closed."""
    prices = paths.prices
    accounts = Account.opened(len(prices)), Account.opened(len(prices))
    rules = rules_over(strategy.market, strategy.vpq, paths.trades, paths.truth)
    with np.errstate(all="ignore"):
        for date, rule in enumerate(rules):
            advice = *rule.shortfalls(prices, paths.sizes), strategy.leverages(rule, prices)
            _rebalance(accounts, strategy.stakes, cost, prices, advice)
            if strategy.goal is not None:
                compounding.follow(date, rule)
            for _ in range(paths.steps_between):
                paths.advance()
                _mark(accounts, prices)
    _close(accounts, cost, prices)
    check_closed(accounts)
    return accounts


def trade(strategy: Strategy, truth: Asset, terms: Backtest, seed: int) -> Outcomes:
    """Follow a strategy, its mitigation alone, and no trading, on paths of the true asset."""
    market = strategy.market
    rebalancings = market.trades or terms.rebalancings
    paths = Paths(market, truth, rebalancings, terms.paths, seed)
    compounding = Compounding(truth, market.horizon, rebalancings)
    optimal, mitigation = follow(strategy, paths, terms.trading_cost, compounding)
    with np.errstate(all="ignore"):
        payoffs = strategy.payoff(paths.sizes)
        if not np.abs(payoffs).max() < _LARGEST_RETURN:
            raise ArithmeticError("the payoffs grow too large to follow in floating point")
        returns = payoffs + optimal.cash
        kurtosis = compounding.kurtosis(strategy.limit, float(returns.std()))
    return Outcomes(
        Traded(returns, optimal, kurtosis),
        Traded(payoffs + mitigation.cash, mitigation, 1.0),
        Traded(payoffs, Account.opened(terms.paths), 1.0),
        int(np.count_nonzero(paths.sizes < strategy.vpq)),
    )
