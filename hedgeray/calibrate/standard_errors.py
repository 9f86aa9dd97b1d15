"""The covariance and the standard errors of a fitted car, by a sandwich.

The errors of the price and of the sales differ in size, are correlated, and are each AR(1). To
their effect is added that of σ̃, if it came from the residuals, and of the asset's fitted drift.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import toeplitz

from hedgeray.calibrate.car_error import CarError
from hedgeray.calibrate.sample import Sample, autocorrelation
from hedgeray.core.aliases import Floats
from hedgeray.model.market import Car

Errors = dict[str, float | None]
"""By the car's field. None where the data do not settle it."""

_WORST_CONDITION = 1e8


def errors_of(
    sample: Sample, car: Car, searched: Sequence[str], noise_from_residuals: bool
) -> tuple[Errors, CarError | None]:
    """The errors to print, and their joint law if any was estimated and the data settle all."""
    noise_se = _noise_se(sample, car) if noise_from_residuals else 0.0
    names = [*searched, "noise"] if noise_from_residuals else searched
    influence = _influence(sample, car, searched)
    if influence is None or not names:
        unsettled: Errors = dict.fromkeys(searched)
        return unsettled | ({"noise": noise_se} if noise_from_residuals else {}), None
    covariance = _searched_covariance(sample, car, influence)
    if noise_from_residuals:
        # The searched fields make up for what an error in σ̃ does to the fitted series.
        moved = noise_se * np.append(-influence @ _derivative(sample, car, "noise"), 1.0)
        covariance = np.pad(covariance, (0, 1)) + np.outer(moved, moved)
    joint = CarError.of(names, covariance, float(sample.price.mean()))
    return _of_wider_side(dict(zip(names, joint.errors.tolist(), strict=True)), car), joint


def _noise_se(sample: Sample, car: Car) -> float:
    rho = autocorrelation(sample.residuals(car).sales)
    if_independent = car.noise / math.sqrt(2 * sample.sales_freedom)
    return if_independent * math.sqrt((1 + rho**2) / (1 - rho**2))


def _searched_covariance(sample: Sample, car: Car, influence: Floats) -> Floats:
    covariance = _covariance_from_residuals(sample, car, influence)
    fitted = sample.fitted(car).joined()
    for outlook in sample.misjudged:
        moved = influence @ (replace(sample, outlook=outlook).fitted(car).joined() - fitted)
        covariance += np.outer(moved, moved)
    return covariance


def _of_wider_side(errors: dict[str, float], car: Car) -> Errors:
    # b is a ratio of two slopes, so it is less certain upward than downward, and so is A ≈ bP.
    # Two of their errors reach the far end of an interval that is even in log b.
    skew = 1 + min(errors.get("price_slope", 0.0) / car.price_slope, 1.0)
    skewed = ("intercept", "price_slope")
    return {name: error * skew if name in skewed else error for name, error in errors.items()}


def _influence(sample: Sample, car: Car, names: Sequence[str]) -> Floats | None:
    """How each estimate answers to each observation, or None if some cannot be told apart."""
    if not names:
        return np.zeros((0, 2 * len(sample.price)))
    jacobian = np.array([_derivative(sample, car, name) for name in names]).T
    lengths = np.linalg.norm(jacobian, axis=0)
    if not lengths.all() or np.linalg.cond(jacobian / lengths) > _WORST_CONDITION:
        return None
    return np.asarray(np.linalg.pinv(jacobian / lengths) / lengths[:, None])


def _covariance_from_residuals(sample: Sample, car: Car, influence: Floats) -> Floats:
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
    # Summed over two series a and b and the months m, for each two parameters p and q.
    return np.asarray(np.einsum("apm,ab,bqm->pq", responses, covariance, responses))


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
