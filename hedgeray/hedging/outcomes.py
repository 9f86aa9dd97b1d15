"""Measures of a strategy's simulated total returns W, with their standard errors.

    value at risk        −q, where P(W ≤ q) = 5%
    expected shortfall   −E[W | W ≤ q] = −q + E[(q − W)⁺] / 5%

Each error is that of the mean of the measure's influence function. The paths come in the order of
their strata, so it is estimated from the differences between neighbours.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.records import Row, Rows
from hedgeray.hedging.trading import Outcomes, Traded
from hedgeray.model.backtest import PERCENTILES

_TAIL = 0.05
_WINDOW = 0.01
"""The density at the value at risk is read from this share of the paths on either side."""
_NORMAL_KURTOSIS = 3
_PATHS_PER_KURTOSIS = 200
_LEAST_CARRIERS = 10
_LEAST_SHORTFALLS = 30
"""With fewer paths than these, ±1.96 errors of a risk cover it well under 95% of the time."""


def _error(influences: Floats) -> float:
    return math.sqrt(float(np.square(np.diff(influences)).sum()) / 2) / len(influences)


def _risk(outcomes: Floats) -> tuple[float, Floats]:
    """The standard deviation, and each path's influence on its logarithm."""
    squares = (outcomes - outcomes.mean()) ** 2
    variance = float(squares.mean()) if np.ptp(outcomes) else 0.0
    return math.sqrt(variance), squares * (0.5 / variance if variance else 0.0)


def _fill_tails(returns: Floats, row: Row) -> None:
    ordered = np.sort(returns)

    def quantile(share: float) -> float:
        return float(ordered[round(share * (len(ordered) - 1))])

    losses = (returns < 0).astype(float)
    row["loss_chance"] = losses.mean()
    row["loss_chance_se"] = _error(losses)
    worst = quantile(_TAIL)
    sparsity = (quantile(_TAIL + _WINDOW) - quantile(_TAIL - _WINDOW)) / (2 * _WINDOW)
    row["value_at_risk"] = -worst
    row["value_at_risk_se"] = sparsity * _error((returns < worst).astype(float))
    excess = np.maximum(worst - returns, 0.0) / _TAIL
    row["expected_shortfall"] = excess.mean() - worst
    row["expected_shortfall_se"] = _error(excess)
    for percent in PERCENTILES:
        row[f"percentile_{percent}"] = quantile(percent / 100)


def measure(traded: Traded, unhedged: Floats, row: Row) -> None:
    """Fill a `BacktestResult`'s measures. `unhedged` are these paths' returns with no trading."""
    returns, account, _ = traded
    row["mean"] = returns.mean()
    row["mean_se"] = _error(returns)
    risk, influences = _risk(returns)
    row["risk"] = risk
    row["risk_se"] = risk * _error(influences)
    gains = returns - unhedged
    row["mean_gain"] = gains.mean()
    row["mean_gain_se"] = _error(gains)
    unhedged_risk, unhedged_influences = _risk(unhedged)
    ratio = risk / unhedged_risk if unhedged_risk else math.nan
    row["risk_reduction"] = 1 - ratio
    row["risk_reduction_se"] = ratio * _error(influences - unhedged_influences)
    _fill_tails(returns, row)
    row["turnover"] = account.turnover.mean()
    row["largest_position"] = account.largest.max()
    row["mean_largest_position"] = account.largest.mean()
    row["worst_drawdown"] = account.drawdown.max()
    row["mean_drawdown"] = account.drawdown.mean()


def _is_heavy(traded: Traded) -> bool:
    """By theory, or by the sample itself: how many equal paths would carry its variance?"""
    if traded.kurtosis > max(len(traded.returns) / _PATHS_PER_KURTOSIS, _NORMAL_KURTOSIS):
        return True
    _, influences = _risk(traded.returns)
    return bool(influences.sum() ** 2 < _LEAST_CARRIERS * np.square(influences).sum())


def mark_heavy_tails(outcomes: Outcomes, payoff_share: float, out: Rows) -> None:
    """Withhold the errors of risks that rest on too few paths, in the rows of STRATEGIES.

    `payoff_share` is the part of the optimal strategy's variance that comes from unsold units.
    """
    is_tail_unseen = outcomes.shortfalls < _LEAST_SHORTFALLS
    is_base_heavy = is_tail_unseen or _is_heavy(outcomes.none)
    verdicts = (
        (is_tail_unseen and payoff_share > 1e-3) or _is_heavy(outcomes.optimal),
        is_tail_unseen or _is_heavy(outcomes.mitigation),
        is_base_heavy,
    )
    for row, is_heavy in zip(out, verdicts, strict=True):
        if math.isnan(row["risk"]):
            continue
        row["heavy_tails"] = is_heavy
        if is_heavy:
            row["risk_se"] = math.nan
        if is_heavy or is_base_heavy:
            row["risk_reduction_se"] = math.nan
