"""Where to start looking for a frontier's point, and which of several minima to keep."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.problem import Frame, Problem
from hedgeray.payoffs.optimise.stencil import expand, slopes

_DISTANCES = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 25)])
_STARTS = np.concatenate([[0.0], np.geomspace(0.1, 12, 12)])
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


def _without_trading(problem: Problem, peak: Floats, frame: Frame) -> Floats | RowStatus:
    """The mean itself must meet the target."""
    assert problem.variance
    crossings = (_crossing(problem, peak, way, frame) for way in _ways(problem, peak, frame))
    start = next(crossings)
    if start is None:
        others = [point for point in crossings if point is not None]
        if not others:
            return RowStatus.TARGET_UNREACHABLE
        start = others[problem.variance.at(np.array(others))[:, 0].argmin()]
    return descend(problem, start, frame)


def _starts(problem: Problem, peak: Floats, frame: Frame) -> Floats:
    """The dips of the loss, best first: on the frontier's way out, and toward the lower bounds."""
    way = next(_ways(problem, peak, frame))
    lowest = np.where(np.isfinite(frame.low), frame.low, peak)
    lines = [_along(peak, way, _STARTS, frame), np.linspace(peak, lowest, len(_STARTS))]
    if problem.kind is TargetKind.M and (met := _crossing(problem, peak, way, frame)) is not None:
        lines.append(met[None])
    dips: dict[bytes, tuple[float, Floats]] = {}
    for line in lines:
        walled = np.pad(_losses(problem, line), 1, constant_values=np.inf)
        for place in np.flatnonzero((walled[1:-1] < walled[:-2]) & (walled[1:-1] <= walled[2:])):
            dips[line[place].tobytes()] = walled[place + 1], line[place]
    return np.array([point for _, point in sorted(dips.values(), key=lambda dip: dip[0])])


def search(problem: Problem, peak: Floats, frame: Frame) -> Floats | RowStatus:
    """A decision near the best of the minima that can be found from the peak and the corners."""
    if problem.kind is TargetKind.M and not problem.sharpe:
        return _without_trading(problem, peak, frame)
    starts = _starts(problem, peak, frame)
    if len(starts) == 0:
        # No start is within the largest risk, so see whether anything is.
        aversion = 1e6 * frame.unit / problem.target**2
        safest = descend(
            replace(problem, kind=TargetKind.RISK_AVERSION, target=aversion), peak, frame
        )
        starts = np.vstack([safest, _corners(peak, frame)])
        starts = starts[np.isfinite(_losses(problem, starts))]
        if len(starts) == 0:
            return RowStatus.TARGET_UNREACHABLE
    found = descend(problem, starts[0], frame)

    # When S is large it can be best to make little or nothing, and trade. Both ends can be minima.
    rivals, loss = _corners(found, frame), _losses(problem, found[None])[0]
    means = problem.mean.at(rivals)[:, 0]
    rivals = rivals[problem.loss(means, 0 * means) < loss]
    rivals = rivals[_losses(problem, rivals).argsort()[:_RESTARTS]]
    distant = np.abs((starts - found) / frame.scale).max(axis=1) > 1
    others = [*starts[1:][distant[1:]][:_RESTARTS], *rivals]
    if (frame.inside(peak) & ~frame.inside(found)).any():
        others.append(peak)
    ends = np.array([found, *(descend(problem, start, frame) for start in others)])
    return np.asarray(ends[_losses(problem, ends).argmin()]) if others else found
