"""A local search by SciPy's SLSQP, which finds the basin and the bounds that hold."""

import math
import warnings
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.payoffs.optimise.problem import Frame, Problem
from hedgeray.payoffs.optimise.stencil import slopes

_MAX_STEPS = 100
_BAD = 1e100


class _Scaled:
    """A problem in x: the movable decisions in scales from a start, and u in risks at the start."""

    def __init__(self, problem: Problem, start: Floats, frame: Frame) -> None:
        self._problem, self._start, self._frame = problem, start, frame
        self._averages = [average for average in (problem.mean, problem.variance) if average]
        self._known: dict[tuple[str, bytes], Any] = {}
        self.first = np.zeros(frame.movable.sum() + 1)
        mean, variance = self._values(self.first)
        target, invested = problem.target[0], 0.0
        if problem.sharpe and problem.kind is TargetKind.M:
            invested = (target - mean) / problem.sharpe
        elif problem.sharpe and problem.kind is TargetKind.MAX_RISK:
            invested = math.sqrt(max(target**2 - variance, 0.0))
        self.risk = max(math.hypot(invested, math.sqrt(max(variance, 0.0))), 1e-9 * frame.unit)
        self.first[-1] = invested / self.risk

    def point(self, x: Floats) -> Floats:
        frame, point = self._frame, self._start.copy()
        point[frame.movable] += x[:-1] * frame.scale[frame.movable]
        return np.clip(point, frame.low, frame.high)

    def _values(self, x: Floats) -> Any:
        """V and G. SciPy asks for each point's more than once."""
        if (key := ("values", x[:-1].tobytes())) not in self._known:
            point = self.point(x)[None]
            self._known[key] = [*(average.at(point)[0, 0] for average in self._averages), 0.0][:2]
        return self._known[key]

    def _slopes(self, x: Floats) -> Any:
        if (key := ("slopes", x[:-1].tobytes())) not in self._known:
            found = [slopes(average, self.point(x), self._frame) for average in self._averages]
            self._known[key] = [*found, 0 * found[0]][:2]
        return self._known[key]

    def mean(self, x: Floats) -> float:
        """m, in units of money."""
        found = self._values(x)[0] + self._problem.sharpe * self.risk * x[-1]
        return float(found) / self._frame.unit if math.isfinite(found) else -_BAD

    def mean_slope(self, x: Floats) -> Floats:
        slope = np.append(self._slopes(x)[0], self._problem.sharpe * self.risk)
        return np.where(np.isfinite(slope), slope / self._frame.unit, 0.0)

    def variance(self, x: Floats) -> float:
        """B, over its value at the start. It is kept above zero for its logarithm's sake."""
        found = max(self._values(x)[1], 0.0) / self.risk**2 + x[-1] ** 2 + 1e-12
        return float(found) if math.isfinite(found) else _BAD

    def variance_slope(self, x: Floats) -> Floats:
        slope = np.append(self._slopes(x)[1] / self.risk**2, 2 * x[-1])
        return np.where(np.isfinite(slope), slope, 0.0)

    def log_risk(self, x: Floats) -> float:
        return math.log(self.variance(x)) / 2

    def log_risk_slope(self, x: Floats) -> Floats:
        return self.variance_slope(x) / (2 * self.variance(x))


def _posed(problem: Problem, at: _Scaled, unit: float) -> dict[str, Any]:
    """SciPy's objective and constraint. Risks span many decades, so their logarithms serve."""
    target = problem.target[0]
    if problem.kind is TargetKind.M:
        meets = {"type": "eq", "fun": lambda x: at.mean(x) - target / unit, "jac": at.mean_slope}
        return {"fun": at.log_risk, "jac": at.log_risk_slope, "constraints": meets}
    if problem.kind is TargetKind.MAX_RISK:
        within = {
            "type": "ineq",
            "fun": lambda x: math.log(target / at.risk) - at.log_risk(x),
            "jac": lambda x: -at.log_risk_slope(x),
        }
        return {
            "fun": lambda x: -at.mean(x),
            "jac": lambda x: -at.mean_slope(x),
            "constraints": within,
        }
    # The best u does not depend on the decisions, so it is held at zero.
    price = target * at.risk**2 / unit if problem.variance else 0.0
    return {
        "fun": lambda x: (price * at.variance(x) - at.mean(x)) / (1 + price),
        "jac": lambda x: (price * at.variance_slope(x) - at.mean_slope(x)) / (1 + price),
    }


def descend(problem: Problem, start: Floats, frame: Frame) -> Floats:
    """A decision near a local optimum. Whether it is one is for Newton's method to find."""
    if not frame.movable.any():
        return start
    at = _Scaled(problem, start, frame)
    trading = np.inf if problem.sharpe and problem.kind is not TargetKind.RISK_AVERSION else 0.0
    low, high = (((end - start) / frame.scale)[frame.movable] for end in (frame.low, frame.high))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            x0=at.first,
            method="SLSQP",
            bounds=Bounds([*low, -trading], [*high, trading]),
            options={"maxiter": _MAX_STEPS, "ftol": 1e-5},
            **_posed(problem, at, frame.unit),
        )
    return frame.snap(at.point(found.x)) if np.isfinite(found.x).all() else start
