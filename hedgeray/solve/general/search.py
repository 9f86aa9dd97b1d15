"""Where to start looking for a frontier's point, and which of several minima to keep."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hedgeray.model.arrays import Floats
from hedgeray.solve.general.descent import descend
from hedgeray.solve.general.problem import Frame, Kind, Miss, Problem
from hedgeray.solve.general.stencil import expand, slopes

_DISTANCES = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 25)])
_RESTARTS = 2


def _ways(problem: Problem, peak: Floats, frame: Frame) -> Iterator[Floats]:
    """Directions from the peak: first the one in which the frontier leaves it, then each axis."""
    assert problem.variance
    way = np.zeros(len(peak))
    way[frame.movable] = -np.nan_to_num(slopes(problem.variance, peak, frame))
    inside, bend = frame.inside(peak), -expand(problem.mean, peak, frame).hessian / frame.unit
    if inside.any() and np.isfinite(bend).all() and np.linalg.eigvalsh(bend)[0] > 1e-6:
        way[inside] = np.linalg.solve(bend, way[inside])
    yield way / (np.abs(way).max() or 1.0)
    for sign, axis in itertools.product((-1, 1), np.eye(len(peak))[frame.movable]):
        yield sign * axis


def _along(peak: Floats, way: Floats, distances: Floats, frame: Frame) -> Floats:
    return np.clip(peak + np.outer(distances, way * frame.scale), frame.low, frame.high)


def _crossing(problem: Problem, peak: Floats, way: Floats, frame: Frame) -> Floats | None:
    """About where the mean first falls to the target, on the way from the peak."""
    distances = _DISTANCES
    for _ in range(2):
        means = problem.mean.at(_along(peak, way, distances, frame))[:, 0]
        below = np.flatnonzero(means <= problem.target[0])
        if len(below) == 0:
            return None
        distances = np.linspace(distances[max(below[0] - 1, 0)], distances[below[0]], 12)
    return np.asarray(_along(peak, way, distances[6:7], frame)[0])


def _losses(problem: Problem, points: Floats) -> Floats:
    assert problem.variance
    losses = problem.loss(problem.mean.at(points)[:, 0], problem.variance.at(points)[:, 0])
    return np.where(np.isnan(losses), np.inf, losses)


def _corners(point: Floats, frame: Frame) -> Floats:
    """The point with one, two or all of its decisions on their lower or their upper bounds."""
    count = len(point)
    subsets = [*itertools.combinations_with_replacement(range(count), 2), range(count)]
    chosen = np.array([np.isin(np.arange(count), subset) for subset in subsets])
    corners = [np.where(chosen & np.isfinite(end), end, point) for end in (frame.low, frame.high)]
    found = np.unique(np.concatenate(corners), axis=0)
    return np.asarray(found[(found != point).any(axis=1)])


def _without_trading(problem: Problem, peak: Floats, frame: Frame) -> Floats | Miss:
    """The mean itself must meet the target."""
    assert problem.variance
    crossings = (_crossing(problem, peak, way, frame) for way in _ways(problem, peak, frame))
    start = next(crossings)
    if start is None:
        others = [point for point in crossings if point is not None]
        if not others:
            return Miss.UNREACHABLE
        start = others[problem.variance.at(np.array(others))[:, 0].argmin()]
    return descend(problem, start, frame)


def search(problem: Problem, peak: Floats, frame: Frame) -> Floats | Miss:
    """A decision near the best of the minima that can be found from the peak and the corners."""
    if problem.kind is Kind.MEAN and not problem.sharpe:
        return _without_trading(problem, peak, frame)
    way = next(_ways(problem, peak, frame))
    starts = _along(peak, way, np.array([0, 0.1, 0.3, 1, 2, 4, 8]), frame)
    if problem.kind is Kind.MEAN and (met := _crossing(problem, peak, way, frame)) is not None:
        starts = np.vstack([starts, met])
    if np.isinf(losses := _losses(problem, starts)).all():
        # No start is within the largest risk, so see whether anything is.
        timid = replace(
            problem, kind=Kind.RISK_AVERSION, target=1e6 * frame.unit / problem.target**2
        )
        starts = np.vstack([descend(timid, starts[-1], frame), _corners(peak, frame)])
        if np.isinf(losses := _losses(problem, starts)).all():
            return Miss.UNREACHABLE
    found = [descend(problem, starts[losses.argmin()], frame)]

    # When S is large it can be best to make little or nothing, and trade.
    rivals, loss = _corners(found[0], frame), _losses(problem, found[0][None])[0]
    means = problem.mean.at(rivals)[:, 0]
    rivals = rivals[problem.loss(means, 0 * means) < loss]
    if len(rivals) == 0:
        return found[0]
    promising = rivals[_losses(problem, rivals).argsort()[:_RESTARTS]]
    found += (descend(problem, rival, frame) for rival in promising)
    return found[_losses(problem, np.array(found)).argmin()]
