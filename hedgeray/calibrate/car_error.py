"""The error of a car's fit, and cars drawn from it.

The sales and prices settle the demand at the mean price P̄, A + B·X̄ − b·P̄, and the product
b(P̄ − c), far better than they do A, b or c. A normal draw of those three would leave that curved
valley. So the errors are normal in that demand, B, log b, log(P̄ − c) and log σ̃, with the
covariance that the fit's has to first order.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from hedgeray.core.aliases import Floats, Mask
from hedgeray.model.market import Car

FITTED = ("intercept", "asset_slope", "price_slope", "cost", "noise")
SHARES = len(FITTED)
"""How many uniform numbers a draw takes."""
_MOST_LOG_ERROR = 10.0
"""A fit that says next to nothing must still give a car."""
_LEAST_COST = 1e-3
"""As in the search: this share of the way from the salvage value to the mean price."""

Deviation = Mapping[str, float]
"""One draw's first-order error in some of a car's fields."""


@dataclass(frozen=True, eq=False)
class CarError:
    """The standard errors and correlations of the fields that were estimated, in their order."""

    names: Sequence[str]
    errors: Floats
    correlations: Floats
    mean_price: float

    @classmethod
    def of(cls, names: Sequence[str], covariance: Floats, mean_price: float) -> Self:
        errors = np.sqrt(np.abs(covariance.diagonal()))
        scales = np.where(errors > 0, errors, 1.0)
        correlations = (covariance / np.outer(scales, scales)).clip(-1, 1)
        return cls(names, errors, correlations, mean_price)

    def _root(self, is_free: Mask) -> Floats:
        """The square root of the free fields' correlations, given the others."""
        own = self.correlations[np.ix_(is_free, is_free)]
        across = self.correlations[np.ix_(is_free, ~is_free)]
        given = self.correlations[np.ix_(~is_free, ~is_free)]
        values, vectors = np.linalg.eigh(own - across @ np.linalg.pinv(given) @ across.T)
        return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)

    def deviations(self, shares: Floats, free: Collection[str]) -> list[Deviation]:
        """`shares` is `[draw, SHARES]`. The fields that are not `free` are known."""
        is_free = np.array([name in free for name in self.names])
        names = [name for name in self.names if name in free]
        scores = ndtri(shares[:, : len(names)])
        errors = scores @ self._root(is_free) * self.errors[is_free]
        return [dict(zip(names, row, strict=True)) for row in errors.tolist()]

    def drawn(self, car: Car, deviation: Deviation) -> Car:
        changes = {name: getattr(car, name) + error for name, error in deviation.items()}
        if "noise" in deviation:
            changes["noise"] = _moved(car.noise, deviation["noise"])
        if "cost" in deviation:
            margin = _moved(self.mean_price - car.cost, -deviation["cost"])
            least = car.salvage + _LEAST_COST * (self.mean_price - car.salvage)
            changes["cost"] = max(self.mean_price - margin, least)
        if "price_slope" in deviation:
            slope = _moved(car.price_slope, deviation["price_slope"])
            if "intercept" in deviation:
                changes["intercept"] += self.mean_price * (slope - changes["price_slope"])
            changes["price_slope"] = slope
        return replace(car, **changes)


def _moved(positive: float, error: float) -> float:
    """By an error in its logarithm, which to first order is this error in itself."""
    if positive <= 0:
        return positive + error
    return positive * math.exp(min(max(error / positive, -_MOST_LOG_ERROR), _MOST_LOG_ERROR))
