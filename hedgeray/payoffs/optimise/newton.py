"""Newton's method on the conditions of an optimum, from a point that is nearly one.

It needs no line search, so a rough average does not stall it. Its last step is taken for every
replicate, which gives the standard error of the decisions and of all that follows from them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.numerics.jackknife import POOLED, REPLICATES, standard_error
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.differences import Expansion, expand, sampling_noise
from hedgeray.payoffs.optimise.problem import Optimum, Problem, SearchSpace

_MAX_STEPS = 12
_SHORT = 3e-3
"""In scales. What a last step this long leaves out is of the order of its square, or less."""
_SHORT_FOR_MULTIPLIER = 0.03
_LONGEST = 0.5
_NARROWER = (1 / 4, 1 / 16, 1 / 64)
"""Shares of the radii, to try in turn."""


class _Model(NamedTuple):
    """V and G to second order about a point, and λ there."""

    mean: Expansion
    variance: Expansion
    multiplier: float


class _Step(NamedTuple):
    moves: Floats
    """`[decision, replicate]`, in scales."""
    multiplier: Floats
    """Each replicate's change of λ, relative to λ itself."""


def _best_multiplier(problem: Problem, mean: Expansion, variance: Expansion, unit: float) -> float:
    """The λ that best fits ∇G = λ∇V and 2u = λS, with u in units as decisions are in scales."""
    if problem.kind is TargetKind.RISK_AVERSION:
        return float(1 / problem.target)
    if problem.kind is TargetKind.MAX_RISK:
        traded = problem.sharpe * max(problem.target**2 - variance.value[POOLED], 0.0) ** 0.5
    else:
        traded = problem.target - mean.value[POOLED] if problem.sharpe else 0.0
    rise = mean.gradient[:, POOLED]
    fit = rise @ variance.gradient[:, POOLED] + 2 * traded * unit**2
    squared_length = rise @ rise + (problem.sharpe * unit) ** 2
    return float(fit / (squared_length or 1.0))


def _model_at(problem: Problem, point: Floats, space: SearchSpace) -> _Model:
    mean = expand(problem.mean, point, space)
    if problem.variance:
        variance = expand(problem.variance, point, space, mean)
    else:
        variance = Expansion(0 * mean.value, 0 * mean.gradient, 0 * mean.hessian, mean.bends_evenly)
    return _Model(mean, variance, _best_multiplier(problem, mean, variance, space.unit))


def _target_equation(problem: Problem, model: _Model, unit: float) -> tuple[Floats, Floats]:
    """The target, linearised: the coefficients of a step, and each replicate's gap to close."""
    mean, variance, multiplier = model
    size = abs(multiplier) or unit
    per_multiplier = problem.sharpe**2 / 2  # What trading earns for each unit of λ.
    if problem.kind is TargetKind.M:
        gap = problem.targets - mean.value - per_multiplier * multiplier
        return np.append(mean.gradient[:, POOLED], per_multiplier * size), gap
    if problem.kind is TargetKind.RISK_AVERSION:
        return np.append(0 * mean.gradient[:, POOLED], unit), np.zeros(REPLICATES)
    gap = (problem.targets**2 - variance.value - per_multiplier * multiplier**2 / 2) / size
    return np.append(variance.gradient[:, POOLED] / size, per_multiplier * multiplier), gap


def _newton_step(problem: Problem, model: _Model, unit: float) -> _Step | None:
    """None if the linearised conditions have no solution."""
    mean, variance, multiplier = model
    size = abs(multiplier) or unit
    coefficients, gap = _target_equation(problem, model, unit)
    curvature = (variance.hessian - multiplier * mean.hessian) / size
    matrix = np.vstack([np.column_stack([curvature, -mean.gradient[:, POOLED]]), coefficients])
    wanted = np.vstack([(multiplier * mean.gradient - variance.gradient) / size, gap])
    if not (np.isfinite(matrix).all() and np.isfinite(wanted).all()):
        return None
    # Least squares, since a decision may have no effect at all.
    solution, *_ = np.linalg.lstsq(matrix, wanted, rcond=1e-12)
    residual = np.abs(matrix @ solution[:, POOLED] - wanted[:, POOLED]).max()
    return _Step(solution[:-1], solution[-1]) if residual <= 1e-6 * unit else None


def _is_negligible(changes: Floats, short: float) -> bool:
    """Whether each of `[row, replicate]` is short, or is lost in its own sampling error."""
    allowed = np.clip(3 * sampling_noise(changes), short, _LONGEST)
    return bool(np.all(np.abs(changes[:, POOLED]) <= allowed))


def _is_last(step: _Step) -> bool:
    return _is_negligible(step.moves, _SHORT) and _is_negligible(
        step.multiplier[None], _SHORT_FOR_MULTIPLIER
    )


def _linear_part(expansion: Expansion, moves: Floats) -> Floats:
    return np.asarray(expansion.value + (expansion.gradient * moves).sum(axis=0))


def _quadratic_part(expansion: Expansion, moves: Floats) -> Floats:
    return np.asarray((moves * (expansion.hessian @ moves)).sum(axis=0) / 2)


def _optimum(
    problem: Problem, model: _Model, step: _Step, points: Floats, space: SearchSpace
) -> Optimum:
    """Everything after the last step, to second order."""
    means = _linear_part(model.mean, step.moves)
    mean_bend = _quadratic_part(model.mean, step.moves)
    variances = _linear_part(model.variance, step.moves)
    variances += _quadratic_part(model.variance, step.moves)
    if problem.kind is TargetKind.RISK_AVERSION:
        means += mean_bend
    else:
        # The step met the target to first order. What the mean's bend loses is made up at rate λ.
        variances -= model.multiplier * mean_bend
    multipliers = model.multiplier + step.multiplier * (abs(model.multiplier) or space.unit)
    return Optimum(
        smooth=bool(model.mean.bends_evenly.all()),
        space=space,
        points=points,
        mean=means,
        variance=np.maximum(variances, 0.0),
        investment=multipliers * problem.sharpe / 2,
        multiplier=multipliers,
    )


def _is_worse(end: Optimum, start: _Model) -> bool:
    """Whether G − λV, which an optimum minimises, has risen by more than noise."""
    added = end.variance - start.variance.value
    earned = end.mean - start.mean.value
    rise = added - start.multiplier * earned
    slack = 1e-4 * abs(start.multiplier) * end.space.unit
    return bool(rise[POOLED] > slack + 4 * standard_error(rise, 0.0))


def polish(problem: Problem, start: Floats, space: SearchSpace) -> Optimum | None:
    """The optimum near a point, or None. Decisions that are on a bound stay there."""
    point = space.snap(start)
    model = first_model = _model_at(problem, point, space)
    for _ in range(_MAX_STEPS):
        step = _newton_step(problem, model, space.unit)
        if step is None:
            return None
        inside = space.bounds.inside(point)
        points = np.repeat(point[:, None], REPLICATES, axis=1)
        points[inside] += step.moves * space.scale[inside, None]
        if _is_last(step) and np.array_equal(space.bounds.inside(points[:, POOLED]), inside):
            end = _optimum(problem, model, step, points, space)
            # Differences that are too wide can lead away, and come to rest at a worse point.
            return None if end.smooth and _is_worse(end, first_model) else end
        length = np.abs(step.moves[:, POOLED]).max(initial=0)
        point = space.snap(point + (points[:, POOLED] - point) / max(length / _LONGEST, 1))
        model = _model_at(problem, point, space)
    return None


def polish_narrowly(problem: Problem, start: Floats, space: SearchSpace) -> Optimum | None:
    """A thin margin makes a narrow ridge, which wide differences miss or take for a kink."""
    for share in _NARROWER:
        narrow = replace(space, radius=share * space.radius)
        optimum = polish(problem, descend(problem, start, narrow), narrow)
        if optimum is not None and optimum.smooth:
            return optimum
    return None
