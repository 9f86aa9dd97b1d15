"""Trade a strategy, on simulated paths or on real prices."""

from typing import NamedTuple, Self

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.hedging.paths import Paths
from hedgeray.hedging.rules import rules_over
from hedgeray.hedging.scenarios import Scenarios
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.tails import Compounding
from hedgeray.model.asset import Asset
from hedgeray.model.backtest import Backtest
from hedgeray.numerics.jit import kernel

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


@kernel
def _rebalance(account: Account, wanted: Floats, prices: Floats, cost: float) -> None:
    units, cash, turnover, largest, _, _ = account
    for path in range(len(prices)):
        bought = (wanted[path] - units[path]) * prices[path]
        units[path] = wanted[path]
        cash[path] -= bought + cost * abs(bought)
        turnover[path] += abs(bought)
        largest[path] = max(largest[path], abs(wanted[path] * prices[path]))


@kernel
def _mark(account: Account, prices: Floats) -> None:
    """Value the open position, and follow the drawdown."""
    units, cash, _, _, peak, drawdown = account
    for path in range(len(prices)):
        gains = cash[path] + units[path] * prices[path]
        peak[path] = max(peak[path], gains)
        drawdown[path] = max(drawdown[path], peak[path] - gains)


def follow(
    strategy: Strategy, scenarios: Scenarios, cost: float, compounding: Compounding | None = None
) -> tuple[Account, Account]:
    """Trade a strategy, and its mitigation alone, to the scenarios' end. Both are then closed."""
    prices = scenarios.prices
    optimal = Account.opened(len(prices))
    mitigation = Account.opened(len(prices))
    rules = rules_over(strategy.market, strategy.vpq, scenarios.trades, scenarios.truth)
    with np.errstate(all="ignore"):
        for date, rule in enumerate(rules):
            gains = optimal.cash + optimal.units * prices
            held = strategy.holdings(rule, prices, scenarios.sizes, gains)
            _rebalance(optimal, held.mitigation + held.investment, prices, cost)
            _rebalance(mitigation, held.mitigation, prices, cost)
            if compounding and strategy.goal is not None:
                compounding.follow(date, rule)
            for _ in range(scenarios.steps_after(date)):
                scenarios.advance()
                _mark(optimal, prices)
                _mark(mitigation, prices)
    for account in (optimal, mitigation):
        _rebalance(account, np.zeros(len(prices)), prices, cost)
        _mark(account, prices)
        if not np.abs(account.cash).max() < _LARGEST_RETURN:
            raise ArithmeticError("the positions grow too large to follow in floating point")
    return optimal, mitigation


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
