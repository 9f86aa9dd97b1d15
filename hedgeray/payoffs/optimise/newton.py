"""Newton's method on the conditions of an optimum, from a point that is nearly one.

It needs no line search, so a rough average does not stall it. Its last step is taken for every
replicate, which gives the standard error of the decisions and of all that follows from them.
"""

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.payoffs.optimise.problem import Frame, Optimum, Problem
from hedgeray.payoffs.optimise.stencil import Expansion, expand

_MAX_STEPS = 12
# In scales. What a last step this long leaves out is of the order of its square, or less.
_SHORT, _LONGEST = 3e-3, 0.5


def _multiplier(problem: Problem, mean: Expansion, variance: Expansion, unit: float) -> float:
    """The λ that best fits ∇G = λ∇V and 2u = λS, with u in units as decisions are in scales."""
    target, sharpe = problem.target[0], problem.sharpe
    if problem.kind is TargetKind.RISK_AVERSION:
        return float(1 / target)
    traded = target - mean.value[0] if sharpe else 0.0
    if problem.kind is TargetKind.MAX_RISK:
        traded = sharpe * max(target**2 - variance.value[0], 0.0) ** 0.5
    rise = mean.gradient[:, 0]
    fit = rise @ variance.gradient[:, 0] + 2 * traded * unit**2
    return float(fit / (rise @ rise + (sharpe * unit) ** 2 or 1.0))


def _step(
    problem: Problem, mean: Expansion, variance: Expansion, multiplier: float, unit: float
) -> Floats | None:
    """Each replicate's change of the decisions, and of λ relative to itself, if there is one."""
    size, half = abs(multiplier) or unit, problem.sharpe**2 / 2
    rise, target = mean.gradient[:, 0], problem.target
    if problem.kind is TargetKind.M:
        last, gap = [*rise, half * size], target - mean.value - half * multiplier
    elif problem.kind is TargetKind.RISK_AVERSION:
        last, gap = [*0 * rise, unit], np.zeros(REPLICATES)
    else:
        last = [*variance.gradient[:, 0] / size, half * multiplier]
        gap = (target**2 - variance.value - half * multiplier**2 / 2) / size
    curvature = (variance.hessian - multiplier * mean.hessian) / size
    matrix = np.vstack([np.column_stack([curvature, -rise]), last])
    wanted = np.vstack([(multiplier * mean.gradient - variance.gradient) / size, gap])
    if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
        return None
    # Least squares, since a decision may have no effect at all.
    step = np.linalg.lstsq(matrix, wanted, rcond=1e-12)[0]
    return step if np.abs(matrix @ step[:, 0] - wanted[:, 0]).max() <= 1e-6 * unit else None


def _is_settled(step: Floats) -> bool:
    """Whether the step is short, or is lost in its own sampling error."""
    noise = np.sqrt(((step[:, 1:] - step[:, :1]) ** 2).sum(axis=1))
    allowed = np.maximum(3 * noise, [*[_SHORT] * (len(step) - 1), 0.03])
    return bool(np.all(np.abs(step[:, 0]) <= np.minimum(allowed, _LONGEST)))


def _moved(
    problem: Problem, mean: Expansion, variance: Expansion, multiplier: float, moves: Floats
) -> tuple[Floats, Floats]:
    """V and G after the last step, to second order."""
    means, variances = (e.value + (e.gradient * moves).sum(axis=0) for e in (mean, variance))
    lost, added = ((moves * (e.hessian @ moves)).sum(axis=0) / 2 for e in (mean, variance))
    if problem.kind is TargetKind.RISK_AVERSION:
        return means + lost, np.maximum(variances + added, 0.0)
    # The step met the target to first order. What the mean's bend loses is made up at the rate λ.
    return means, np.maximum(variances + added - multiplier * lost, 0.0)


def settle(problem: Problem, point: Floats, frame: Frame) -> Optimum | None:
    """The optimum near a point, or None. Decisions that are on a bound stay there."""
    for _ in range(_MAX_STEPS):
        point = frame.snap(point)
        mean = expand(problem.mean, point, frame)
        variance = Expansion(0 * mean.value, 0 * mean.gradient, 0 * mean.hessian, mean.bends_evenly)
        if problem.variance:
            variance = expand(problem.variance, point, frame, mean)
        multiplier = _multiplier(problem, mean, variance, frame.unit)
        step = _step(problem, mean, variance, multiplier, frame.unit)
        if step is None:
            return None
        inside, moves = frame.inside(point), step[:-1]
        points = np.repeat(point[:, None], REPLICATES, axis=1)
        points[inside] += moves * frame.scale[inside, None]
        if _is_settled(step) and np.array_equal(frame.inside(points[:, 0]), inside):
            multipliers = multiplier + step[-1] * (abs(multiplier) or frame.unit)
            means, variances = _moved(problem, mean, variance, multiplier, moves)
            invested = multipliers * problem.sharpe / 2
            smooth = bool(mean.bends_evenly.all())
            replicates = points, means, variances, invested, multipliers
            return Optimum(smooth, frame.unit, frame.scale * inside, *replicates)
        length = np.abs(moves[:, 0]).max(initial=0)
        point = point + (points[:, 0] - point) / max(length / _LONGEST, 1)
    return None
