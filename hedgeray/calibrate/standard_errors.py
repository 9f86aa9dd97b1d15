"""The standard errors of a fitted car, by a sandwich.

The errors of the price and of the sales differ in size, are correlated, and are each AR(1). To
their effect is added that of σ̃, if it came from the residuals, and of the asset's fitted drift.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz

from hedgeray.calibrate.sample import Sample, autocorrelation
from hedgeray.core.aliases import Floats
from hedgeray.model.market import Car

Errors = dict[str, float | None]
"""By the car's field. None where the data do not settle it."""

_WORST_CONDITION = 1e8


def standard_errors(
    sample: Sample, car: Car, searched: Sequence[str], noise_from_residuals: bool
) -> Errors:
    if not noise_from_residuals:
        return _searched_errors(sample, car, searched, noise_se=0.0)
    noise_se = _noise_se(sample, car)
    return _searched_errors(sample, car, searched, noise_se) | {"noise": noise_se}


def _noise_se(sample: Sample, car: Car) -> float:
    rho = autocorrelation(sample.residuals(car).sales)
    if_independent = car.noise / math.sqrt(2 * sample.sales_freedom)
    return if_independent * math.sqrt((1 + rho**2) / (1 - rho**2))


def _searched_errors(sample: Sample, car: Car, names: Sequence[str], noise_se: float) -> Errors:
    if not names:
        return {}
    influence = _influence(sample, car, names)
    if influence is None:
        return dict.fromkeys(names)
    variance = _variance_from_residuals(sample, car, influence)
    if noise_se:
        variance += (influence @ _derivative(sample, car, "noise") * noise_se) ** 2
    fitted = sample.fitted(car).joined()
    for outlook in sample.misjudged:
        moved = replace(sample, outlook=outlook).fitted(car).joined() - fitted
        variance += (influence @ moved) ** 2
    errors = dict(zip(names, np.sqrt(np.abs(variance)).tolist(), strict=True))
    # b is a ratio of two slopes, so it is less certain upward than downward, and so is A ≈ bP.
    # Two of their errors reach the far end of an interval that is even in log b.
    skew = 1 + min(errors.get("price_slope", 0.0) / car.price_slope, 1.0)
    for name in errors.keys() & {"intercept", "price_slope"}:
        errors[name] *= skew
    return errors


def _influence(sample: Sample, car: Car, names: Sequence[str]) -> Floats | None:
    """How each estimate answers to each observation, or None if some cannot be told apart."""
    jacobian = np.array([_derivative(sample, car, name) for name in names]).T
    lengths = np.linalg.norm(jacobian, axis=0)
    if not lengths.all() or np.linalg.cond(jacobian / lengths) > _WORST_CONDITION:
        return None
    return np.asarray(np.linalg.pinv(jacobian / lengths) / lengths[:, None])


def _variance_from_residuals(sample: Sample, car: Car, influence: Floats) -> Floats:
    residuals = sample.residuals(car)
    of_price, of_sales = np.hsplit(influence, 2)
    # How each estimate answers to each month's fresh shock to either series.
    responses = np.array([of_price @ _echo(residuals.price), of_sales @ _echo(residuals.sales)])
    scaled = np.array(
        [
            residuals.price / math.sqrt(sample.price_freedom),
            residuals.sales / math.sqrt(sample.sales_freedom),
        ]
    )
    covariance = scaled @ scaled.T
    # Summed over two series a and b and the months m, for each parameter p.
    return np.asarray(np.einsum("apm,ab,bpm->p", responses, covariance, responses))


def _echo(residuals: Floats) -> Floats:
    """What one month's shock adds to each later month's residual, under an AR(1)."""
    correlations = autocorrelation(residuals) ** np.arange(len(residuals))
    return np.asarray(np.linalg.cholesky(toeplitz(correlations)))


def _derivative(sample: Sample, car: Car, name: str) -> Floats:
    """Of the fitted prices and sales in one field, by a central difference."""
    value = getattr(car, name)
    # The cost must stay above the salvage value.
    scale = car.cost - car.salvage if name == "cost" else abs(value) or 1.0
    step = 1e-6 * scale
    above = sample.fitted(replace(car, **{name: value + step})).joined()
    below = sample.fitted(replace(car, **{name: value - step})).joined()
    return np.asarray((above - below) / (2 * step))
