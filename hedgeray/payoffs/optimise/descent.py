"""A local search by SciPy's SLSQP, which finds the basin and the bounds that hold."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.payoffs.optimise.differences import gradient_of
from hedgeray.payoffs.optimise.problem import Problem, SearchSpace
from hedgeray.payoffs.simulate.averages import Average

_MAX_STEPS = 100
_PENALTY = 1e100
"""What stands for an undefined value, so that SLSQP turns back."""


class _Remembered:
    """An average and its gradient, since SciPy asks for each point's more than once."""

    def __init__(self, average: Average | None, space: SearchSpace) -> None:
        self._average = average
        self._space = space
        self._values: dict[bytes, float] = {}
        self._gradients: dict[bytes, Floats] = {}

    def value(self, point: Floats) -> float:
        if self._average is None:
            return 0.0
        key = point.tobytes()
        if key not in self._values:
            self._values[key] = self._average.value(point)
        return self._values[key]

    def gradient(self, point: Floats) -> Floats:
        if self._average is None:
            return np.zeros(self._space.bounds.movable.sum())
        key = point.tobytes()
        if key not in self._gradients:
            self._gradients[key] = gradient_of(self._average, point, self._space)
        return self._gradients[key]


def _investment(problem: Problem, mean: float, variance: float) -> float:
    """The u that meets the target, given V and G."""
    if problem.sharpe and problem.kind is TargetKind.M:
        return (problem.target - mean) / problem.sharpe
    if problem.sharpe and problem.kind is TargetKind.MAX_RISK:
        return math.sqrt(max(problem.target**2 - variance, 0.0))
    return 0.0


class _Scaled:
    """A problem in x: the movable decisions in scales from a start, then u in the risk there."""

    def __init__(self, problem: Problem, start: Floats, space: SearchSpace) -> None:
        self._sharpe = problem.sharpe
        self._start = start
        self._space = space
        self._mean = _Remembered(problem.mean, space)
        self._variance = _Remembered(problem.variance, space)
        unmoved = np.zeros(space.bounds.movable.sum())
        first = self.point(np.append(unmoved, 0.0))
        variance = self._variance.value(first)
        invested = _investment(problem, self._mean.value(first), variance)
        self.risk = max(math.hypot(invested, math.sqrt(max(variance, 0.0))), 1e-9 * space.unit)
        self.x0 = np.append(unmoved, invested / self.risk)

    def point(self, x: Floats) -> Floats:
        movable = self._space.bounds.movable
        point = self._start.copy()
        point[movable] += x[:-1] * self._space.scale[movable]
        return self._space.bounds.clip(point)

    def mean(self, x: Floats) -> float:
        """m, in units of money."""
        found = self._mean.value(self.point(x)) + self._sharpe * self.risk * x[-1]
        return float(found) / self._space.unit if math.isfinite(found) else -_PENALTY

    def mean_gradient(self, x: Floats) -> Floats:
        gradient = np.append(self._mean.gradient(self.point(x)), self._sharpe * self.risk)
        return np.where(np.isfinite(gradient), gradient / self._space.unit, 0.0)

    def variance(self, x: Floats) -> float:
        """B, over its value at the start. It is kept above zero for its logarithm's sake."""
        found = max(self._variance.value(self.point(x)), 0.0) / self.risk**2 + x[-1] ** 2 + 1e-12
        return float(found) if math.isfinite(found) else _PENALTY

    def variance_gradient(self, x: Floats) -> Floats:
        gradient = np.append(self._variance.gradient(self.point(x)) / self.risk**2, 2 * x[-1])
        return np.where(np.isfinite(gradient), gradient, 0.0)

    def log_risk(self, x: Floats) -> float:
        return math.log(self.variance(x)) / 2

    def log_risk_gradient(self, x: Floats) -> Floats:
        return self.variance_gradient(x) / (2 * self.variance(x))


class _Programme(NamedTuple):
    """What SciPy minimises. Risks span many decades, so their logarithms serve."""

    objective: Callable[[Floats], float]
    gradient: Callable[[Floats], Floats]
    constraints: list[dict[str, object]]


def _programme(problem: Problem, scaled: _Scaled, unit: float) -> _Programme:
    if problem.kind is TargetKind.M:
        meets_mean: dict[str, object] = {
            "type": "eq",
            "fun": lambda x: scaled.mean(x) - problem.target / unit,
            "jac": scaled.mean_gradient,
        }
        return _Programme(scaled.log_risk, scaled.log_risk_gradient, [meets_mean])
    if problem.kind is TargetKind.MAX_RISK:
        within_risk: dict[str, object] = {
            "type": "ineq",
            "fun": lambda x: math.log(problem.target / scaled.risk) - scaled.log_risk(x),
            "jac": lambda x: -scaled.log_risk_gradient(x),
        }
        return _Programme(
            lambda x: -scaled.mean(x), lambda x: -scaled.mean_gradient(x), [within_risk]
        )
    aversion = problem.target * scaled.risk**2 / unit if problem.variance else 0.0
    size = 1 + aversion
    return _Programme(
        lambda x: (aversion * scaled.variance(x) - scaled.mean(x)) / size,
        lambda x: (aversion * scaled.variance_gradient(x) - scaled.mean_gradient(x)) / size,
        [],
    )


def _scaled_bounds(problem: Problem, start: Floats, space: SearchSpace) -> optimize.Bounds:
    movable = space.bounds.movable
    low = ((space.bounds.low - start) / space.scale)[movable]
    high = ((space.bounds.high - start) / space.scale)[movable]
    # For a risk aversion the best u does not depend on the decisions, so it is held at zero.
    trading = np.inf if problem.sharpe and problem.kind is not TargetKind.RISK_AVERSION else 0.0
    return optimize.Bounds(np.append(low, -trading), np.append(high, trading))


def descend(problem: Problem, start: Floats, space: SearchSpace) -> Floats:
    """A decision near a local optimum. Whether it is one is for Newton's method to find."""
    if not space.bounds.movable.any():
        return start
    scaled = _Scaled(problem, start, space)
    programme = _programme(problem, scaled, space.unit)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = optimize.minimize(
            programme.objective,
            scaled.x0,
            method="SLSQP",
            jac=programme.gradient,
            bounds=_scaled_bounds(problem, start, space),
            constraints=programme.constraints,
            options={"maxiter": _MAX_STEPS, "ftol": 1e-5},
        )
    return space.snap(scaled.point(found.x)) if np.isfinite(found.x).all() else start
