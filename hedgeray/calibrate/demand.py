"""The paper's least squares for a car, and its standard errors.

    minimise  Σ (P*ᵢ − Pᵢ)² + (A + B·X̄ᵢ − b·P*ᵢ − Sᵢ)²

P* is the newsvendor's price, P the observed one, X̄ the mean asset price and S the sales. The sum
sees little more than two straight lines in X̄, which settle four parameters. So by default σ̃ is
not searched: σ̃√T is the standard deviation of the second term's residuals.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import least_squares

from hedgeray.calibrate.newsvendor import MONTH, Outlook, best_prices
from hedgeray.core.aliases import Floats
from hedgeray.model.market import Car

FITTED = ("intercept", "asset_slope", "price_slope", "cost", "noise")
Progress = Callable[[int, int], None]
# The sum has its long valley along the margin, (P − c)/(P − s). A search starts from each.
_MARGINS = (0.04, 0.15, 0.4, 0.85)
_MOST_ROUNDS = 30
_ROUGHLY = 1e-5


@dataclass(frozen=True)
class Sample:
    """The months to fit.

    `spent` counts the terms that deseasonalising took from the sales. `misjudged` holds outlooks
    that differ from `ahead` by one standard error each.
    """

    price: Floats
    sales: Floats
    average: Floats
    ahead: Outlook
    spent: int = 0
    misjudged: Sequence[Outlook] = ()

    def fitted(self, car: Car) -> Floats:
        """The model's prices and sales, as two rows."""
        price, _ = best_prices(car, self.ahead)
        demand = car.intercept + car.asset_slope * self.average - car.price_slope * price
        return np.array([price, demand])

    def residuals(self, car: Car) -> Floats:
        price, demand = self.fitted(car)
        return np.array([self.price - price, self.sales - demand])

    @property
    def freedom(self) -> Floats:
        """The residuals' degrees of freedom: each series pays for one line."""
        return np.array([len(self.price) - 2 - spent for spent in (0, self.spent)], dtype=float)

    def noise(self, residuals: Floats) -> float:
        """σ̃ from residuals of the sales. It stays positive where they are fitted exactly."""
        noise = math.sqrt(residuals @ residuals / self.freedom[1] / MONTH)
        return max(noise, 1e-9 * float(self.sales.mean()))


class DemandFit(NamedTuple):
    """A standard error is None where the data do not settle the parameter."""

    car: Car
    standard_errors: dict[str, float | None]
    at_limit: list[str]


class _Search:
    """Least squares over some of a car's fields, in coordinates near 1 that straighten the valley.

    The intercept's coordinate is the demand at the mean price and the mean asset price.
    """

    def __init__(self, sample: Sample, free: list[str], salvage: float) -> None:
        self.sample, self.free = sample, free
        self.price, self.asset = float(sample.price.mean()), float(sample.average.mean())
        sales = float(sample.sales.mean())
        room = self.price - salvage
        units_and_limits = {
            "intercept": (sales, -np.inf, np.inf),
            "asset_slope": (sales / self.asset, -np.inf, np.inf),
            "price_slope": (sales / self.price, 1e-3, 1e3),
            "cost": (self.price, (salvage + 1e-3 * room) / self.price, 1.0),
            "noise": (sales, 1e-3, 1e2),
        }
        self.units, self.low, self.high = np.reshape(
            [units_and_limits[name] for name in free], (-1, 3)
        ).T

    def _offset(self, car: Car) -> float:
        return car.price_slope * self.price - car.asset_slope * self.asset

    def _car(self, point: Floats, base: Car) -> Car:
        car = replace(base, **dict(zip(self.free, (point * self.units).tolist(), strict=True)))
        if "intercept" in self.free:
            return replace(car, intercept=car.intercept + self._offset(car))
        return car

    def _point(self, car: Car) -> Floats:
        centred = replace(car, intercept=car.intercept - self._offset(car))
        return np.asarray([getattr(centred, name) for name in self.free] / self.units)

    def descend(self, start: Car, tolerance: float = 1e-12) -> Car:
        if not self.free:
            return start
        size = math.hypot(self.price, self.sample.sales.mean())
        found = least_squares(
            lambda point: self.sample.residuals(self._car(point, start)).ravel() / size,
            np.clip(self._point(start), self.low, self.high),
            bounds=(self.low, self.high),
            x_scale="jac",
            ftol=tolerance,
            gtol=1e-14,
            max_nfev=100,
        )
        return self._car(found.x, start)

    def at_limit(self, car: Car) -> list[str]:
        point = self._point(car)
        near = (point < 1.01 * self.low) | (point > 0.999 * self.high)
        return [name for name, stuck in zip(self.free, near, strict=True) if stuck]


def fit_demand(
    sample: Sample, fixed: Mapping[str, float], search_noise: bool, progress: Progress
) -> DemandFit:
    """The best of several descents. Then σ̃ and the rest are updated in turn until they agree."""
    from_residuals = not search_noise and "noise" not in fixed
    free = [name for name in FITTED if name not in fixed and (name != "noise" or search_noise)]
    search = _Search(sample, free, fixed.get("salvage", 0.0))
    ends = []
    for margin in _MARGINS:
        ends.append(search.descend(_start(sample, fixed, margin), _ROUGHLY))
        progress(len(ends), len(_MARGINS))
    car = search.descend(min(ends, key=lambda end: float(np.sum(sample.residuals(end) ** 2))))
    for _ in range(_MOST_ROUNDS if from_residuals else 0):
        noise = sample.noise(sample.residuals(car)[1])
        if math.isclose(noise, car.noise, rel_tol=1e-6):
            break
        car = search.descend(replace(car, noise=noise))
    at_limit = search.at_limit(car)
    errors = _standard_errors(sample, car, free, from_residuals)
    return DemandFit(car, errors | dict.fromkeys(at_limit), at_limit)


def _start(sample: Sample, fixed: Mapping[str, float], margin: float) -> Car:
    """With no risk, sales are b(P − c), and half of a change in the market size goes to price."""
    price, sales = float(sample.price.mean()), float(sample.sales.mean())
    line = np.polyfit(sample.average, sample.sales, 1)
    salvage = fixed.get("salvage", 0.0)
    markup = margin * (price - salvage)
    values = {
        "asset_slope": 2 * float(line[0]),
        "price_slope": sales / markup,
        "cost": price - markup,
        "noise": sample.noise(sample.sales - np.polyval(line, sample.average)),
        **fixed,
    }
    level = sales + values["price_slope"] * price - values["asset_slope"] * sample.average.mean()
    return Car(**{"intercept": float(level), **values})


def persistence(residuals: Floats) -> float:
    """The correlation of one month's residual with the next, kept within [0, 0.98]."""
    total = float(residuals @ residuals)
    return min(max(float(residuals[1:] @ residuals[:-1]) / total, 0.0), 0.98) if total else 0.0


def _standard_errors(
    sample: Sample, car: Car, free: list[str], from_residuals: bool
) -> dict[str, float | None]:
    """A sandwich: the two series' errors differ in size, are correlated, and each is AR(1)."""
    residuals, count = sample.residuals(car), len(sample.price)
    carried = [persistence(series) for series in residuals]
    noise_se = car.noise / math.sqrt(2 * sample.freedom[1])
    noise_se *= math.sqrt((1 + carried[1] ** 2) / (1 - carried[1] ** 2))
    of_noise: dict[str, float | None] = {"noise": noise_se} if from_residuals else {}
    if not free:
        return of_noise
    slopes = np.array([_slope(sample, car, name) for name in free]).T
    lengths = np.linalg.norm(slopes, axis=0)
    if not lengths.all() or np.linalg.cond(slopes / lengths) > 1e8:
        return dict.fromkeys(free) | of_noise
    # How each estimate answers to each observation, and then to each month's fresh shock.
    influence = np.linalg.pinv(slopes / lengths) / lengths[:, None]
    shocks = np.array(
        [
            part @ np.linalg.cholesky(toeplitz(rho ** np.arange(count)))
            for part, rho in zip(np.hsplit(influence, 2), carried, strict=True)
        ]
    )
    scaled = residuals / np.sqrt(sample.freedom)[:, None]
    variance = np.einsum("apm,ab,bpm->p", shocks, scaled @ scaled.T, shocks)
    if from_residuals:
        variance += (influence @ _slope(sample, car, "noise") * noise_se) ** 2
    for other in sample.misjudged:
        moved = replace(sample, ahead=other).fitted(car) - sample.fitted(car)
        variance += (influence @ moved.ravel()) ** 2
    errors = dict(zip(free, np.sqrt(np.abs(variance)).tolist(), strict=True))
    # b is a ratio of two slopes, so it is less certain upward than downward, and so is A ≈ bP.
    # Two of their errors reach the far end of an interval that is even in log b.
    skew = 1 + min(errors.get("price_slope", 0.0) / car.price_slope, 1.0)
    for name in errors.keys() & {"intercept", "price_slope"}:
        errors[name] *= skew
    return errors | of_noise


def _slope(sample: Sample, car: Car, name: str) -> Floats:
    value = getattr(car, name)
    step = 1e-6 * (car.cost - car.salvage if name == "cost" else abs(value) or 1.0)
    above, below = (sample.fitted(replace(car, **{name: value + s})) for s in (step, -step))
    return np.asarray((above - below).ravel() / (2 * step))
