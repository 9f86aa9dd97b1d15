"""Measures of a replayed month, whose paths have weights that add up to 1.

Their errors come from the differences between neighbouring paths, as those in `outcomes` do.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.records import Row
from hedgeray.hedging.trading import Account
from hedgeray.numerics.jit import helper, kernel, lean

_RARE = 1e-3
"""Weighted paths reach far into the tails, so their "largest" leaves out this much chance."""


@lean
def _mean(values: Floats, weights: Floats) -> float:
    total = 0.0
    for path in range(len(values)):
        total += weights[path] * values[path]
    return total


@lean
def _error(values: Floats, weights: Floats, mean: float) -> float:
    total = 0.0
    for path in range(len(values) - 1):
        step = weights[path + 1] * (values[path + 1] - mean) - weights[path] * (values[path] - mean)
        total += step * step
    return math.sqrt(total / 2)


@helper
def _largest(values: Floats, weights: Floats) -> float:
    """The greatest value that is reached with a chance of _RARE, by Hoare's selection."""
    paths = np.arange(len(values))
    count = len(paths)
    wanted = _RARE
    pivot = math.nan
    while count:
        pivot = values[paths[count // 2]]
        above = level = 0.0
        for path in paths[:count]:
            above += weights[path] * (values[path] > pivot)
            level += weights[path] * (values[path] == pivot)
        if above < wanted <= above + level:
            break
        side = 1.0
        if above < wanted:
            side = -1.0
            wanted -= above + level
        # The paths on that side move to the front. A branch here could not be predicted.
        kept = 0
        for path in paths[:count]:
            paths[kept] = path
            kept += side * (values[path] - pivot) > 0
        count = kept
    return pivot


@kernel
def measure_month(payoffs: Floats, account: Account, weights: Floats, row: Row) -> None:
    """Fill the measures of a `ReplayResult` that has its m."""
    returns = np.empty(len(payoffs))
    squares = np.empty(len(payoffs))
    for path in range(len(payoffs)):
        returns[path] = payoffs[path] + account.cash[path]
        squares[path] = (returns[path] - row.m) ** 2
    row["mean"] = _mean(returns, weights)
    row.mean_se = _error(returns, weights, row["mean"])
    square = _mean(squares, weights)
    row.miss = math.sqrt(square)
    row.miss_se = _error(squares, weights, square) / (2 * row.miss) if square else 0.0
    row.trading_gain = _mean(account.cash, weights)
    row.turnover = _mean(account.turnover, weights)
    row.largest_position = _largest(account.largest, weights)
    row.mean_largest_position = _mean(account.largest, weights)
    row.worst_drawdown = _largest(account.drawdown, weights)
    row.mean_drawdown = _mean(account.drawdown, weights)
