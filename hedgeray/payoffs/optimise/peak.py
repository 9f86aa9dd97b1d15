"""The decision with the largest mean payoff, found from the bounds alone.

A scan of each decision over many orders of magnitude finds the hill. The distances over which the
mean then falls become the scales of every later search.
"""

from dataclasses import replace

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.payoffs.optimise.descent import descend
from hedgeray.payoffs.optimise.problem import Frame, Problem
from hedgeray.payoffs.optimise.stencil import expand
from hedgeray.payoffs.simulate.averages import Average

FAR = 1e14
"""A mean that still rises where a decision is this large is taken to rise for ever."""
UNDEFINED = (
    "the payoff is NaN near its best decision. Make it defined at all decisions within the bounds, "
    "and at all market sizes, negative ones too"
)
_DISTANCES = np.logspace(-8, 15, 47)
_OFFSETS = np.concatenate([[0.0], _DISTANCES, -_DISTANCES])
_SWEEPS, _CLOUD, _HALVINGS = 12, 256, 5


def highest_mean(mean: Average) -> Problem:
    return Problem(mean, None, 0.0, TargetKind.RISK_AVERSION, np.ones(REPLICATES))


def _pooled(mean: Average, points: Floats) -> Floats:
    found = mean.at(points.reshape(-1, points.shape[-1]))[:, 0].reshape(points.shape[:-1])
    return np.where(np.isnan(found), -np.inf, found)


def _cloud(low: Floats, high: Floats) -> Floats:
    """Fixed points: spread evenly between two bounds, and over the decades beyond one."""
    shares, sides = np.random.default_rng(0).random((2, _CLOUD, len(low)))
    spread = 10 ** (9 * shares - 2)
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    choices = [low + shares * (high - low), low + spread, high - spread]
    free = np.sign(sides - 0.5) * spread
    return np.asarray(np.select([has_low & has_high, has_low, has_high], choices, free))


def scan(mean: Average, bounds: Floats, inner: Floats) -> Floats:
    """Climb from two starts, along each decision in turn and then along the way just come."""
    low, high = bounds
    cloud = _cloud(low, high)
    points = np.array([np.clip(inner, low, high), cloud[_pooled(mean, cloud).argmax()]])
    heights, both = _pooled(mean, points), np.arange(2)
    axes = np.eye(len(low))[low < high]
    for _ in range(_SWEEPS):
        before, earlier = points, heights
        for axis in (*axes, None):
            way = (points - before)[:, None] if axis is None else axis
            tried = np.clip(points[:, None] + _OFFSETS[:, None] * way, low, high)
            found = _pooled(mean, tried)
            # A gain that is only rounding must not lead off to infinity.
            top = found.max(axis=1, keepdims=True)
            best = (found >= top - 1e-11 * np.nan_to_num(np.abs(top))).argmax(axis=1)
            points, heights = tried[both, best], found[both, best]
        if np.abs(points).max() >= FAR or np.all(heights - earlier <= 0.02 * np.abs(heights)):
            break
    if np.all(heights == -np.inf):
        raise ArithmeticError(UNDEFINED)
    return np.asarray(points[heights.argmax()])


def frame_at(point: Floats, mean: Average, variance: Average, low: Floats, high: Floats) -> Frame:
    height, risk = mean.at(point[None])[0, 0], np.sqrt(variance.at(point[None])[0, 0])
    unit = float(np.fmax(risk, 1e-3 * abs(height))) or 1.0
    moves = np.eye(len(point))[:, None, None] * np.outer([1, -1], _DISTANCES)[..., None]
    falls = height - _pooled(mean, np.clip(point + moves, low, high)).min(axis=1)
    # The first distance that loses enough, less what a parabola says that it overshot by.
    first = (falls >= unit / 2).argmax(axis=1)
    fall = np.clip(falls[np.arange(len(point)), first], unit / 2, 5 * unit)
    scale = _DISTANCES[first] * np.sqrt(unit / 2 / fall)
    scale = np.where(falls.max(axis=1) >= unit / 2, scale, np.maximum(np.abs(point), 1.0))
    scale = np.where(low < high, np.minimum(scale, high - low), 1.0)
    return Frame(low, high, scale, scale, unit)


def _with_reach(frame: Frame, point: Floats, mean: Average) -> Frame:
    """Shorten each reach until the mean bends evenly within it."""
    inside = frame.inside(point)
    for _ in range(_HALVINGS):
        # As for a rough average, since the variance is one.
        uneven = ~expand(replace(mean, grain=1.0), point, frame).bends_evenly
        if not uneven.any():
            break
        reach = frame.reach.copy()
        reach[inside] /= 1 + uneven
        frame = replace(frame, reach=reach)
    return frame


def climb(
    sketch: Average, mean: Average, variance: Average, bounds: Floats, inner: Floats
) -> tuple[Floats, Frame] | RowStatus:
    """A decision near the peak of `mean`, and the frame there. `sketch` is a cheaper `mean`."""
    low, high = bounds
    point = scan(sketch, bounds, inner)
    for _ in range(4):
        if np.abs(point[low < high]).max(initial=0) >= FAR:
            return RowStatus.UNBOUNDED
        frame = frame_at(point, sketch, variance, low, high)
        before, point = point, descend(highest_mean(mean), point, frame)
        if np.all(np.abs(point - before) <= frame.scale / 2):
            break
    return point, _with_reach(frame, point, mean)
