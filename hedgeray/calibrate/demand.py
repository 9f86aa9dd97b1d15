"""The paper's least squares for a car.

    minimise  Σ (P*ᵢ − Pᵢ)² + (A + B·X̄ᵢ − b·P*ᵢ − Sᵢ)²

P* is the newsvendor's price, P the observed one, X̄ the mean asset price and S the sales. The sum
sees little more than two straight lines in X̄, which settle four parameters. So by default σ̃ is
not searched: σ̃√T is the standard deviation of the second term's residuals.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from hedgeray.calibrate.car_error import FITTED, CarError
from hedgeray.calibrate.sample import Sample
from hedgeray.calibrate.standard_errors import Errors, errors_of
from hedgeray.core.aliases import Floats
from hedgeray.model.market import Car

Progress = Callable[[int, int], None]
# The sum has its long valley along the margin, (P − c)/(P − s). A search starts from each.
_MARGINS = (0.04, 0.15, 0.4, 0.85)
_MOST_ROUNDS = 30
_ROUGHLY = 1e-5
_CLOSELY = 1e-12


class DemandFit(NamedTuple):
    """`at_limit` names the fields that ran to an end of their range. `error` is then None."""

    car: Car
    standard_errors: Errors
    at_limit: list[str]
    error: CarError | None


class _Coordinate(NamedTuple):
    """A field is searched in multiples of `unit`, from `low` to `high`."""

    unit: float
    low: float = -math.inf
    high: float = math.inf


class _Search:
    """Least squares over some of a car's fields, in coordinates near 1 that straighten the valley.

    The intercept's coordinate is the demand at the mean price and the mean asset price.
    """

    def __init__(self, sample: Sample, names: Sequence[str], salvage: float) -> None:
        self.sample = sample
        self.names = names
        self.mean_price = float(sample.price.mean())
        self.mean_asset = float(sample.asset.mean())
        self.mean_sales = float(sample.sales.mean())
        least_cost = salvage + 1e-3 * (self.mean_price - salvage)
        coordinates = {
            "intercept": _Coordinate(self.mean_sales),
            "asset_slope": _Coordinate(self.mean_sales / self.mean_asset),
            "price_slope": _Coordinate(self.mean_sales / self.mean_price, low=1e-3, high=1e3),
            "cost": _Coordinate(self.mean_price, low=least_cost / self.mean_price, high=1.0),
            "noise": _Coordinate(self.mean_sales, low=1e-3, high=1e2),
        }
        self.units = np.array([coordinates[name].unit for name in names])
        self.low = np.array([coordinates[name].low for name in names])
        self.high = np.array([coordinates[name].high for name in names])

    def _offset(self, car: Car) -> float:
        """The intercept, less the demand at the means."""
        return car.price_slope * self.mean_price - car.asset_slope * self.mean_asset

    def _to_car(self, point: Floats, base: Car) -> Car:
        values = (point * self.units).tolist()
        car = replace(base, **dict(zip(self.names, values, strict=True)))
        if "intercept" in self.names:
            return replace(car, intercept=car.intercept + self._offset(car))
        return car

    def _to_point(self, car: Car) -> Floats:
        centred = replace(car, intercept=car.intercept - self._offset(car))
        return np.asarray([getattr(centred, name) for name in self.names] / self.units)

    def descend(self, start: Car, tolerance: float = _CLOSELY) -> Car:
        if not self.names:
            return start
        size = math.hypot(self.mean_price, self.mean_sales)
        found = least_squares(
            lambda point: self.sample.residuals(self._to_car(point, start)).joined() / size,
            np.clip(self._to_point(start), self.low, self.high),
            bounds=(self.low, self.high),
            x_scale="jac",
            ftol=tolerance,
            gtol=1e-14,
            max_nfev=100,
        )
        return self._to_car(found.x, start)

    def settle_noise(self, car: Car) -> Car:
        """Take σ̃ from the residuals and the rest from a descent, in turn, until they agree."""
        for _ in range(_MOST_ROUNDS):
            noise = self.sample.noise(self.sample.residuals(car).sales)
            if math.isclose(noise, car.noise, rel_tol=1e-6):
                break
            car = self.descend(replace(car, noise=noise))
        return car

    def at_limit(self, car: Car) -> list[str]:
        point = self._to_point(car)
        near = (point < 1.01 * self.low) | (point > 0.999 * self.high)
        return [name for name, stuck in zip(self.names, near, strict=True) if stuck]


def fit_demand(
    sample: Sample,
    fixed: Mapping[str, float],
    *,
    search_noise: bool = False,
    progress: Progress | None = None,
) -> DemandFit:
    """Descend roughly from several starts, and closely from the best end."""
    searched = [name for name in FITTED if name not in fixed]
    noise_from_residuals = "noise" in searched and not search_noise
    if noise_from_residuals:
        searched.remove("noise")
    search = _Search(sample, searched, fixed.get("salvage", 0.0))
    ends = []
    for margin in _MARGINS:
        ends.append(search.descend(_guess_car(sample, fixed, margin), _ROUGHLY))
        if progress is not None:
            progress(len(ends), len(_MARGINS))
    car = search.descend(min(ends, key=sample.sum_of_squares))
    if noise_from_residuals:
        car = search.settle_noise(car)
    at_limit = search.at_limit(car)
    errors, joint = errors_of(sample, car, searched, noise_from_residuals)
    return DemandFit(car, errors | dict.fromkeys(at_limit), at_limit, None if at_limit else joint)


def _guess_car(sample: Sample, fixed: Mapping[str, float], margin: float) -> Car:
    """With no risk, sales are b(P − c), and half of a change in the market size goes to price."""
    price = float(sample.price.mean())
    sales = float(sample.sales.mean())
    slope, intercept = np.polyfit(sample.asset, sample.sales, 1)
    markup = margin * (price - fixed.get("salvage", 0.0))
    values = {
        "asset_slope": 2 * float(slope),
        "price_slope": sales / markup,
        "cost": price - markup,
        "noise": sample.noise(sample.sales - (slope * sample.asset + intercept)),
        **fixed,
    }
    level = sales + values["price_slope"] * price - values["asset_slope"] * sample.asset.mean()
    values.setdefault("intercept", float(level))
    return Car(**values)
