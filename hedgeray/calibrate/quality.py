"""How well a fitted car explains its months, and when not to trust it."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import stdtr

from hedgeray.calibrate.demand import DemandFit, Sample, persistence
from hedgeray.calibrate.newsvendor import best_prices
from hedgeray.core.aliases import Floats

Statistics = Mapping[str, Mapping[str, float]]
SERIES = ("price", "sales")
# The paper's own regressions explain a fifth or more.
_POOR_R_SQUARED = 0.05
_PERSISTENT = 0.5


def regression(values: Floats, asset: Floats) -> dict[str, float]:
    """Ordinary least squares on the month's mean asset price, as in the paper's introduction."""
    centred, freedom = asset - asset.mean(), len(asset) - 2
    slope = float(centred @ values / (centred @ centred))
    residuals = values - values.mean() - slope * centred
    error = math.sqrt(residuals @ residuals / freedom / (centred @ centred))
    return {
        "intercept": float(values.mean() - slope * asset.mean()),
        "slope": slope,
        "slope_se": error,
        "p_value": float(2 * stdtr(freedom, -abs(slope) / error)) if error else 0.0,
    }


def closeness(values: Floats, residuals: Floats) -> dict[str, float]:
    square = float(np.mean(residuals**2))
    return {
        "r_squared": 1 - square / float(values.var()),
        "rms_error": math.sqrt(square),
        "autocorrelation": persistence(residuals),
    }


def doubts(sample: Sample, fit: DemandFit, lines: Statistics, quality: Statistics) -> Iterator[str]:
    for name in SERIES:
        if (explained := quality[name]["r_squared"]) < _POOR_R_SQUARED:
            yield (
                f"Poor fit: the model explains little of the {name} (R-squared {explained:.2f}). "
                "Something other than this asset moves it."
            )
    if lines["price"]["slope"] * lines["sales"]["slope"] < 0:
        yield (
            "Poor fit: price and sales move opposite ways with the asset, which the model cannot "
            "do. It reads price_slope from the ratio of their slopes."
        )
    if fit.at_limit:
        yield (
            f"Poor fit: {' and '.join(fit.at_limit)} ran to the limit of the search, so the "
            "estimates mean little. Give what you know, as in --fix cost=VALUE."
        )
    vague = [
        name
        for name, error in fit.standard_errors.items()
        if name not in fit.at_limit and (error is None or 2 * error > abs(getattr(fit.car, name)))
    ]
    if vague:
        yield (
            f"The data do not settle {', '.join(vague)}: zero is within two standard errors. "
            "Use more months, or give what you know with --fix."
        )
    if drifting := [name for name in SERIES if quality[name]["autocorrelation"] > _PERSISTENT]:
        yield (
            f"The residuals of {' and '.join(drifting)} persist from month to month, as under a "
            "trend that the model lacks. The regressions' p-values are then too small, and the "
            "standard errors are rough. Try fewer years, or --cpi if the prices are not deflated."
        )
    if idle := int(np.sum(best_prices(fit.car, sample.ahead)[1] <= 0)):
        yield (
            f"Poor fit: the fitted car makes no profit in {idle} of {len(sample.price)} months, "
            "so the standard errors may be too small. Give what you know with --fix."
        )
