"""Whether a car is used far from the circumstances that it was fitted in. No Numba."""

import math
from typing import NamedTuple

from hedgeray.core.codes import Caveat
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car

_SAME_PERIOD = 0.05
"""Months differ by about this much, and 30/365 or 0.0833 is meant for one."""
_MARGIN = math.log(1.2)
"""A straight line may be trusted this far beyond the prices that it was fitted on."""
_ABSURD_LEVEL = math.log(100)
"""A price that reverts to this many times itself was most likely given as α, and not its log."""


class Fit(NamedTuple):
    """What a general payoff has of a car's fields: those that say what its demand is stated for."""

    period: float | None = None
    fitted_period: float | None = None
    fitted_low: float | None = None
    fitted_high: float | None = None


def _is_for_other_period(car: Car | Fit, horizon: float) -> bool:
    if car.period is not None or car.fitted_period is None:
        return False
    return abs(horizon / car.fitted_period - 1) > _SAME_PERIOD


def _is_outside_fit(car: Car | Fit, asset: Asset, horizon: float) -> bool:
    drift, kappa, _ = asset.real_world()
    if kappa and abs(drift) > kappa * _ABSURD_LEVEL:
        return True
    # The median log price at the start, and half way, which stands for the period's mean.
    start = math.log(asset.x0)
    halfway = start + (
        -drift * math.expm1(-kappa * horizon / 2) / kappa if kappa else drift * horizon / 2
    )
    is_low = car.fitted_low is not None and min(start, halfway) < math.log(car.fitted_low) - _MARGIN
    is_high = (
        car.fitted_high is not None and max(start, halfway) > math.log(car.fitted_high) + _MARGIN
    )
    return is_low or is_high


def fit_caveats(car: Car | Fit, asset: Asset, horizon: float) -> Caveat:
    caveats = Caveat(0)
    if _is_for_other_period(car, horizon):
        caveats |= Caveat.PERIOD
    if _is_outside_fit(car, asset, horizon):
        caveats |= Caveat.OUTSIDE_FIT
    return caveats
