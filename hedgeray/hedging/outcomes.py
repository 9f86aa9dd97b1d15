"""Measures of a strategy's simulated total returns W, with their standard errors.

    value at risk        −q, where P(W ≤ q) = 5%
    expected shortfall   −E[W | W ≤ q] = −q + E[(q − W)⁺] / 5%

Each error is that of the mean of the measure's influence function. The paths come in the order of
their strata, so it is estimated from the differences between neighbours.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.hedging.trading import Account
from hedgeray.model.backtest import PERCENTILES

_TAIL = 0.05
_WINDOW = 0.01
"""The density at the value at risk is read from this share of the paths on either side."""


def _error(influences: Floats) -> float:
    return math.sqrt(float(np.square(np.diff(influences)).sum()) / 2) / len(influences)


def _risk(outcomes: Floats) -> tuple[float, Floats]:
    """The standard deviation, and each path's influence on its logarithm."""
    squares = (outcomes - outcomes.mean()) ** 2
    variance = float(squares.mean()) if np.ptp(outcomes) else 0.0
    return math.sqrt(variance), squares * (0.5 / variance if variance else 0.0)


def _tails(outcomes: Floats) -> dict[str, float]:
    ordered, count = np.sort(outcomes), len(outcomes)

    def quantile(share: float) -> float:
        return float(ordered[round(share * (count - 1))])

    worst, losses = quantile(_TAIL), (outcomes < 0).astype(float)
    excess = np.maximum(worst - outcomes, 0.0) / _TAIL
    sparsity = (quantile(_TAIL + _WINDOW) - quantile(_TAIL - _WINDOW)) / (2 * _WINDOW)
    return {
        "loss_chance": float(losses.mean()),
        "loss_chance_se": _error(losses),
        "value_at_risk": -worst,
        "value_at_risk_se": sparsity * _error((outcomes < worst).astype(float)),
        "expected_shortfall": float(excess.mean()) - worst,
        "expected_shortfall_se": _error(excess),
        **{f"percentile_{percent}": quantile(percent / 100) for percent in PERCENTILES},
    }


def measure(outcomes: Floats, unhedged: Floats, account: Account) -> dict[str, float]:
    """A strategy's measures, by column. `unhedged` are the same paths' returns with no trading."""
    (risk, influences), (base, base_influences) = _risk(outcomes), _risk(unhedged)
    ratio, gains = risk / base if base else math.nan, outcomes - unhedged
    return {
        "mean": float(outcomes.mean()),
        "mean_se": _error(outcomes),
        "risk": risk,
        "risk_se": risk * _error(influences),
        "mean_gain": float(gains.mean()),
        "mean_gain_se": _error(gains),
        "risk_reduction": 1 - ratio,
        "risk_reduction_se": ratio * _error(influences - base_influences),
        **_tails(outcomes),
        "turnover": float(account.turnover.mean()),
        "largest_position": float(account.largest.max()),
        "mean_largest_position": float(account.largest.mean()),
    }
