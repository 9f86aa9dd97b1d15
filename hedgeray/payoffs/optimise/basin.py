"""A frontier's point under one peak of the mean: where to start, and which minimum to keep."""

from dataclasses import replace

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.differences import expand, gradient_of
from hedgeray.payoffs.optimise.problem import Problem, SearchSpace
from hedgeray.payoffs.optimise.starts import corners, local_minima

# In scales from the peak.
_CROSSING_DISTANCES = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 25)])
_START_DISTANCES = np.concatenate([[0.0], np.geomspace(0.1, 12, 12)])
_SUBDIVISIONS = 12
_MAX_RESTARTS = 2
_A_LITTLE = 0.3
"""Of the way from a bound to the peak."""


def _tangent(problem: Problem, peak: Floats, space: SearchSpace) -> Floats:
    """The direction in which the frontier leaves the peak."""
    assert problem.variance
    direction = np.zeros(len(peak))
    direction[space.bounds.movable] = -np.nan_to_num(gradient_of(problem.variance, peak, space))
    inside = space.bounds.inside(peak)
    bend = -expand(problem.mean, peak, space).hessian / space.unit
    if inside.any() and np.isfinite(bend).all() and np.linalg.eigvalsh(bend).min() > 1e-6:
        direction[inside] = np.linalg.solve(bend, direction[inside])
    return np.asarray(direction / (np.abs(direction).max() or 1.0))


def _along(peak: Floats, direction: Floats, distances: Floats, space: SearchSpace) -> Floats:
    return space.bounds.clip(peak + np.outer(distances, direction * space.scale))


def _crossing(
    problem: Problem, peak: Floats, direction: Floats, space: SearchSpace
) -> Floats | None:
    """About where the mean first falls to the target, on the way from the peak."""
    distances = _CROSSING_DISTANCES
    for _ in range(2):
        is_below = problem.mean.pooled(_along(peak, direction, distances, space)) <= problem.target
        if not is_below.any():
            return None
        first = int(is_below.argmax())
        distances = np.linspace(distances[max(first - 1, 0)], distances[first], _SUBDIVISIONS)
    return np.asarray(_along(peak, direction, distances, space)[_SUBDIVISIONS // 2])


def losses_at(problem: Problem, points: Floats) -> Floats:
    assert problem.variance
    losses = problem.loss(problem.mean.pooled(points), problem.variance.pooled(points))
    return np.where(np.isnan(losses), np.inf, losses)


def _without_trading(problem: Problem, peak: Floats, space: SearchSpace) -> Floats | RowStatus:
    """The mean itself must meet the target."""
    assert problem.variance
    start = _crossing(problem, peak, _tangent(problem, peak, space), space)
    if start is None:
        axes = np.eye(len(peak))[space.bounds.movable]
        crossings = [_crossing(problem, peak, axis, space) for axis in (*-axes, *axes)]
        starts = np.array([point for point in crossings if point is not None])
        if len(starts) == 0:
            return RowStatus.TARGET_UNREACHABLE
        start = starts[problem.variance.pooled(starts).argmin()]
    return descend(problem, start, space)


def _starts_on_lines(problem: Problem, peak: Floats, space: SearchSpace) -> Floats:
    """The loss's minima, best first: along the frontier's tangent, and toward the lower bounds."""
    tangent = _tangent(problem, peak, space)
    lowest = np.where(np.isfinite(space.bounds.low), space.bounds.low, peak)
    lines = [
        _along(peak, tangent, _START_DISTANCES, space),
        np.linspace(peak, lowest, len(_START_DISTANCES)),
    ]
    crossing = _crossing(problem, peak, tangent, space) if problem.kind is TargetKind.M else None
    if crossing is not None:
        lines.append(crossing[None])
    loss_at: dict[tuple[float, ...], float] = {}
    for line in lines:
        losses = losses_at(problem, line)
        for place in local_minima(losses):
            loss_at[tuple(line[place])] = losses[place]
    return np.array(sorted(loss_at, key=lambda point: loss_at[point]))


def _safest_starts(problem: Problem, peak: Floats, space: SearchSpace) -> Floats:
    """Those of the least risky decisions that are within the largest risk."""
    aversion = 1e6 * space.unit / problem.targets**2
    very_averse = replace(problem, kind=TargetKind.RISK_AVERSION, targets=aversion)
    starts = np.vstack([descend(very_averse, peak, space), corners(peak, space.bounds)])
    return np.asarray(starts[np.isfinite(losses_at(problem, starts))])


def _promising_corners(problem: Problem, found: Floats, bounds: Bounds) -> Floats:
    """When S is large it can be best to make little or nothing, and trade."""
    points = corners(found, bounds)
    means = problem.mean.pooled(points)
    # Even with no variance, most would lose.
    points = points[problem.loss(means, np.zeros_like(means)) < losses_at(problem, found)]
    return np.asarray(points[losses_at(problem, points).argsort()[:_MAX_RESTARTS]])


def search_basin(problem: Problem, peak: Floats, space: SearchSpace) -> Floats | RowStatus:
    """A decision near the best of the minima that can be found from the peak and the corners."""
    if problem.is_untraded_mean:
        return _without_trading(problem, peak, space)
    starts = _starts_on_lines(problem, peak, space)
    if len(starts) == 0:
        starts = _safest_starts(problem, peak, space)
    if len(starts) == 0:
        return RowStatus.TARGET_UNREACHABLE
    first, *others = starts
    found = descend(problem, first, space)

    distant = [start for start in others if np.abs((start - found) / space.scale).max() > 1]
    restarts = [*distant[:_MAX_RESTARTS], *_promising_corners(problem, found, space.bounds)]
    if (space.bounds.inside(peak) & ~space.bounds.inside(found)).any():
        restarts.append(peak)
    if not restarts:
        return found
    ends = np.array([found, *(descend(problem, start, space) for start in restarts)])
    return np.asarray(ends[losses_at(problem, ends).argmin()])


def search_off_bounds(
    problem: Problem, found: Floats, peak: Floats, space: SearchSpace
) -> Floats | None:
    """A little of a product can offset another's risk, where much of it adds more than it earns.

    None unless `found` has on a bound some decision that the peak has not.
    """
    is_dropped = space.bounds.inside(peak) & ~space.bounds.inside(found)
    if not is_dropped.any():
        return None
    return descend(problem, found + _A_LITTLE * is_dropped * (peak - found), space)
