"""How much riskier the continuous strategy is when it is traded once a day. Two things go wrong.

Investing: each day multiplies the return's distance from its goal by 1 − a·r. Continuous trading
would make the mean square of that product w_t. Daily trading can make it far larger, which swells
the investment's variance, and that of every earlier shock. It is worked out on a grid of prices.

Mitigating: a day's hedge misses the payoff's curvature, and the price's path within the day. That
is set against demand's own noise, for a newsvendor whose market size is normal.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.asset import Dynamics
from hedgeray.numerics.jit import helper, lean
from hedgeray.numerics.log_price import continuous_leverage, decayed_time, weighted_law
from hedgeray.numerics.special import exp, probit

_DAYS_A_YEAR = 252
_MOST_DAYS = 504
"""A longer horizon is checked as if it had only this many trades."""
_REACH = 6
_MOST_ROWS = 2000
_TOLERATED = 1.055**2
"""Of variances. It lies between a risk 3% higher, which is harmless, and one 10% higher."""


class Daily(NamedTuple):
    """What daily trading does in one market."""

    investment_ratio: float
    """The investment's variance, over that promised."""
    traded_weights: Floats
    promised_weights: Floats
    """For each day, the share of a shock's variance that is left at T."""
    financial_share: float
    """The asset's part of the market size's variance."""
    is_tame: bool
    """Whether investing daily is as good as continuously."""


class _Moves(NamedTuple):
    """A day's moves on a grid of log returns. Row i may move to the rows `firsts[i]` and on."""

    log_returns: Floats
    firsts: Ints
    chances: Floats
    returns: Floats


@helper
def _moves(law: Dynamics, day: float, half: int, spacing: float) -> _Moves:
    log_returns = np.linspace(-half * spacing, half * spacing, 2 * half + 1)
    rows = len(log_returns)
    taps = 2 * _REACH + 1
    moves = _Moves(
        log_returns, np.empty(rows, np.int64), np.empty((rows, taps)), np.empty((rows, taps))
    )
    decay = math.exp(-law.kappa * day)
    for row in range(rows):
        centre = (
            decay * log_returns[row] + law.drift * decayed_time(law.kappa, day)
        ) / spacing + half
        first = min(max(round(centre) - _REACH, 0), rows - taps)
        moves.firsts[row] = first
        total = 0.0
        for tap in range(taps):
            moves.chances[row, tap] = exp(-0.5 * (first + tap - centre) ** 2)
            moves.returns[row, tap] = exp(spacing * (first + tap - row)) - 1
            total += moves.chances[row, tap]
        for tap in range(taps):
            moves.chances[row, tap] /= total
    return moves


@helper
def _densities(moves: _Moves, days: int) -> Floats:
    """`[day, row]`: the chance of each price at the day's end."""
    rows, taps = moves.chances.shape
    densities = np.zeros((days + 1, rows))
    densities[0, rows // 2] = 1.0
    for day in range(days):
        for row in range(rows):
            for tap in range(taps):
                arriving = densities[day, row] * moves.chances[row, tap]
                densities[day + 1, moves.firsts[row] + tap] += arriving
    return densities[1:]


@helper
def _compound(law: Dynamics, horizon: float, moves: _Moves, weights: Floats) -> float:
    """Fill each day's weight, and return the variance of the product over all days."""
    days = len(weights)
    rows, taps = moves.chances.shape
    densities = _densities(moves, days)
    means = np.ones(rows)
    squares = np.ones(rows)
    for day in range(days - 1, -1, -1):
        weights[day] = 0.0
        at_start, slope = continuous_leverage(law, horizon * (1 - day / days))
        earlier_means = np.zeros(rows)
        earlier_squares = np.zeros(rows)
        for row in range(rows):
            weights[day] += densities[day, row] * squares[row]
            leverage = at_start + slope * moves.log_returns[row]
            for tap in range(taps):
                factor = 1 - leverage * moves.returns[row, tap]
                weighted = moves.chances[row, tap] * factor
                earlier_means[row] += weighted * means[moves.firsts[row] + tap]
                earlier_squares[row] += weighted * factor * squares[moves.firsts[row] + tap]
        means = earlier_means
        squares = earlier_squares
    return float(squares[rows // 2] - means[rows // 2] ** 2)


@helper
def daily_trading(law: Dynamics, horizon: float, sharpe: float, financial_share: float) -> Daily:
    """For a market whose continuous hedge is defined."""
    days = min(max(round(_DAYS_A_YEAR * horizon), 1), _MOST_DAYS)
    traded = np.ones(days)
    promised = np.ones(days)
    is_slow = max(law.kappa * horizon, law.sigma**2 * horizon) < 0.2
    if sharpe == 0.0 or (is_slow and sharpe < min(1.0, days / 21)):
        return Daily(1.0, traded, promised, financial_share, True)
    day = horizon / days
    spacing = law.sigma * math.sqrt(decayed_time(2 * law.kappa, day))
    reach = abs(law.drift) * horizon + _REACH * law.sigma * math.sqrt(horizon)
    if 2 * reach > _MOST_ROWS * spacing:
        # Only a trend of hundreds of standard deviations needs so many.
        return Daily(np.inf, traded * np.inf, promised, financial_share, False)
    moves = _moves(law, day, math.ceil(reach / spacing) + 1, spacing)
    variance = _compound(law, horizon, moves, traded)
    for index in range(days):
        promised[index] = exp(weighted_law(law, horizon, 1 - (index + 0.5) / days).log_mass)
    ratio = variance * (sharpe + 1 / sharpe) ** 2
    return Daily(ratio, traded, promised, financial_share, False)


@lean
def _unhedgeable_ratio(daily: Daily, below: float) -> float:
    """The variance that demand leaves, over that promised, for a chance `below` of a shortfall.

    Variances are shares of the market size's, and means are over φ(depth)², which would underflow.
    """
    days = len(daily.traded_weights)
    depth = probit(math.log(below))
    noise = (1 - daily.financial_share) / days
    within_day = daily.financial_share / (4 * days**3)
    # E[slope²] of the shortfall grows by its E[curvature²] for each share of the variance known.
    slope_square = below * below * 2 * math.pi * exp(depth * depth)
    known = traded = promised = 0.0
    for day in range(days):
        financial = daily.financial_share * 3 * (1 - (day + 0.5) / days) ** 2 / days
        step = financial + within_day + noise
        middle = min(known + step / 2, 1.0 - 1e-9)
        curvature_square = exp(depth * depth * middle / (1 + middle)) / math.sqrt(
            1 - middle * middle
        )
        slopes = slope_square + curvature_square * step / 2
        missed = slopes * within_day + curvature_square * financial * (financial + 2 * noise) / 2
        traded += daily.traded_weights[day] * (slopes * noise + missed)
        promised += daily.promised_weights[day] * slopes * noise
        slope_square += curvature_square * step
        known += step
    return traded / promised


@lean
def is_untradeable(daily: Daily, investment: float, unhedgeable: float, below: float) -> bool:
    """For a cell's two risks, and its chance that some units go unsold."""
    below = min(max(below, 1e-100), 1 - 1e-12)
    exposure = daily.financial_share / (1 - daily.financial_share) / len(daily.traded_weights)
    # A bound that spares ordinary cells the sum over days.
    if daily.is_tame and exposure * (1 - math.log(below)) < _TOLERATED - 1:
        return False
    risk = math.hypot(investment, unhedgeable)
    if risk == 0.0:
        return False
    share = (investment / risk) ** 2
    ratio = share * daily.investment_ratio + (1 - share) * _unhedgeable_ratio(daily, below)
    return not ratio <= _TOLERATED
