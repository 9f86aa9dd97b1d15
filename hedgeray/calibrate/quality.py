"""How well a fitted car explains its months, and when not to trust it."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypedDict

import numpy as np
from scipy.special import stdtr

from hedgeray.calibrate.demand import DemandFit
from hedgeray.calibrate.newsvendor import best_prices
from hedgeray.calibrate.sample import Sample, autocorrelation
from hedgeray.core.aliases import Floats

Observed = Literal["price", "sales"]
# The paper's own regressions explain a fifth or more.
_POOR_R_SQUARED = 0.05
_PERSISTENT = 0.5


class Regression(TypedDict):
    """Ordinary least squares on the month's mean asset price, as in the paper's introduction."""

    intercept: float
    slope: float
    slope_se: float
    p_value: float


class Closeness(TypedDict):
    """Of a fitted series to the observed one."""

    r_squared: float
    rms_error: float
    autocorrelation: float


class Assessment(NamedTuple):
    regressions: dict[Observed, Regression]
    quality: dict[Observed, Closeness]
    warnings: list[str]


def assess(sample: Sample, fit: DemandFit) -> Assessment:
    residuals = sample.residuals(fit.car)
    regressions: dict[Observed, Regression] = {
        "price": _regress(sample.price, sample.asset),
        "sales": _regress(sample.sales, sample.asset),
    }
    quality: dict[Observed, Closeness] = {
        "price": _measure(sample.price, residuals.price),
        "sales": _measure(sample.sales, residuals.sales),
    }
    warnings = [
        *_unexplained_warnings(regressions, quality),
        *_unsettled_warnings(fit),
        *_persistence_warnings(quality),
        *_profit_warnings(sample, fit),
    ]
    return Assessment(regressions, quality, warnings)


def _regress(values: Floats, asset: Floats) -> Regression:
    centred = asset - asset.mean()
    freedom = len(asset) - 2
    slope = float(centred @ values / (centred @ centred))
    residuals = values - values.mean() - slope * centred
    error = math.sqrt(residuals @ residuals / freedom / (centred @ centred))
    return Regression(
        intercept=float(values.mean() - slope * asset.mean()),
        slope=slope,
        slope_se=error,
        p_value=float(2 * stdtr(freedom, -abs(slope) / error)) if error else 0.0,
    )


def _measure(values: Floats, residuals: Floats) -> Closeness:
    mean_square = float(np.mean(residuals**2))
    return Closeness(
        r_squared=1 - mean_square / float(values.var()),
        rms_error=math.sqrt(mean_square),
        autocorrelation=autocorrelation(residuals),
    )


def _unexplained_warnings(
    regressions: Mapping[Observed, Regression], quality: Mapping[Observed, Closeness]
) -> Iterator[str]:
    for name, closeness in quality.items():
        explained = closeness["r_squared"]
        if explained < _POOR_R_SQUARED:
            yield (
                f"Poor fit: the model explains little of the {name} (R-squared {explained:.2f}). "
                "Something other than this asset moves it."
            )
    if regressions["price"]["slope"] * regressions["sales"]["slope"] < 0:
        yield (
            "Poor fit: price and sales move opposite ways with the asset, which the model cannot "
            "do. It reads price_slope from the ratio of their slopes."
        )


def _unsettled_warnings(fit: DemandFit) -> Iterator[str]:
    if fit.at_limit:
        yield (
            f"Poor fit: {' and '.join(fit.at_limit)} ran to the limit of the search, so the "
            "estimates mean little. Give what you know, as in --fix cost=VALUE."
        )
    vague = []
    for name, error in fit.standard_errors.items():
        may_be_zero = error is None or 2 * error > abs(getattr(fit.car, name))
        if may_be_zero and name not in fit.at_limit:
            vague.append(name)
    if vague:
        yield (
            f"The data do not settle {', '.join(vague)}: zero is within two standard errors. "
            "Use more months, or give what you know with --fix."
        )


def _persistence_warnings(quality: Mapping[Observed, Closeness]) -> Iterator[str]:
    drifting = [name for name in quality if quality[name]["autocorrelation"] > _PERSISTENT]
    if drifting:
        yield (
            f"The residuals of {' and '.join(drifting)} persist from month to month, as under a "
            "trend that the model lacks. The regressions' p-values are then too small, and the "
            "standard errors are rough. Try fewer years, or --cpi if the prices are not deflated."
        )


def _profit_warnings(sample: Sample, fit: DemandFit) -> Iterator[str]:
    idle = int(np.sum(best_prices(fit.car, sample.outlook).profit <= 0))
    if idle:
        yield (
            f"Poor fit: the fitted car makes no profit in {idle} of {len(sample.price)} months, "
            "so the standard errors may be too small. Give what you know with --fix."
        )
