"""Whether a car is used far from the circumstances that it was fitted in. No Numba."""

import math
from typing import NamedTuple

from hedgeray.core.codes import Caveat
from hedgeray.model.asset import Asset, Dynamics
from hedgeray.model.market import Car

_SAME_PERIOD = 0.05
"""Months differ by about this much, and 30/365 or 0.0833 is meant for one."""
_MARGIN = math.log(1.2)
"""A straight line may be trusted this far beyond the prices that it was fitted on."""
_ABSURD_LEVEL = math.log(100)
"""A price that reverts to this many times itself was most likely given as α, and not its log."""
# Numba takes no flags.
_PERIOD = Caveat.PERIOD.value
_OUTSIDE_FIT = Caveat.OUTSIDE_FIT.value


class Fit(NamedTuple):
    """What a general payoff has of a car's fields: those that say what its demand is stated for."""

    period: float | None = None
    fitted_period: float | None = None
    fitted_low: float | None = None
    fitted_high: float | None = None


def fit_flags(fit: tuple[float, ...], law: Dynamics, x0: float, horizon: float) -> int:
    """`fit_caveats` in plain numbers, for a kernel too. What the `Fit` leaves unset is NaN."""
    period, fitted_period, fitted_low, fitted_high = fit
    drift, kappa, _ = law
    is_for_other_period = math.isnan(period) and abs(horizon / fitted_period - 1) > _SAME_PERIOD

    # The median log price at the start, and half way, which stands for the period's mean.
    start = math.log(x0)
    halfway = start + (
        -drift * math.expm1(-kappa * horizon / 2) / kappa if kappa else drift * horizon / 2
    )
    is_low = min(start, halfway) < math.log(fitted_low) - _MARGIN
    is_high = max(start, halfway) > math.log(fitted_high) + _MARGIN
    is_absurd = kappa > 0.0 and abs(drift) > kappa * _ABSURD_LEVEL
    is_outside = is_low or is_high or is_absurd
    return (_PERIOD if is_for_other_period else 0) | (_OUTSIDE_FIT if is_outside else 0)


def fit_caveats(car: Car | Fit, asset: Asset, horizon: float) -> Caveat:
    fit = tuple(getattr(car, name) or math.nan for name in Fit._fields)
    return Caveat(fit_flags(fit, asset.real_world(), asset.x0, horizon))
