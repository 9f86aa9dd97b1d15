"""Measures of a replayed month, whose paths have weights that add up to 1.

Their errors come from the differences between neighbouring paths, as those in `outcomes` do.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.records import Row, Rows
from hedgeray.hedging.trading import Account, Accounts
from hedgeray.numerics.jit import kernel, lean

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


@lean
def _largest(values: Floats, weights: Floats, paths: Ints) -> float:
    """The greatest value that is reached with a chance of _RARE, by Hoare's selection.

    `paths` is space for those that are still in question.
    """
    count = len(paths)
    for path in range(count):
        paths[path] = path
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


@lean
def _measure_returns(returns: Floats, weights: Floats, row: Row) -> None:
    """The returns become their squared misses."""
    row["mean"] = _mean(returns, weights)
    row.mean_se = _error(returns, weights, row["mean"])
    for path in range(len(returns)):
        returns[path] = (returns[path] - row.m) ** 2
    square = _mean(returns, weights)
    row.miss = math.sqrt(square)
    row.miss_se = _error(returns, weights, square) / (2 * row.miss) if square else 0.0


@lean
def _measure_account(account: Account, weights: Floats, space: Ints, row: Row) -> None:
    row.trading_gain = _mean(account.cash, weights)
    row.turnover = _mean(account.turnover, weights)
    row.largest_position = _largest(account.largest, weights, space)
    row.mean_largest_position = _mean(account.largest, weights)
    row.worst_drawdown = _largest(account.drawdown, weights, space)
    row.mean_drawdown = _mean(account.drawdown, weights)


@kernel
def measure_month(
    cost: float, salvage: float, sizes: Floats, weights: Floats, accounts: Accounts, out: Rows
) -> None:
    """Fill the measures of one cell's `ReplayResult`s, which have their m and their decisions.

    `sizes` are the final market sizes. The rows after those of the `accounts` do not trade.
    """
    returns = np.empty(len(sizes))
    space = np.empty(len(sizes), np.int64)
    for index in range(len(out)):
        row = out[index]
        if math.isnan(row.price):
            continue
        sold_out = (row.price - cost) * row.quantity
        loss = row.price - salvage
        for path in range(len(sizes)):
            returns[path] = sold_out - loss * max(row.vpq - sizes[path], 0.0)
        if index < len(accounts):
            account = accounts[index]
            _measure_account(account, weights, space, row)
            for path in range(len(sizes)):
                returns[path] += account.cash[path]
        else:
            row.trading_gain = row.turnover = 0.0
            row.largest_position = row.mean_largest_position = 0.0
            row.worst_drawdown = row.mean_drawdown = 0.0
        _measure_returns(returns, weights, row)
