"""The distances over which a mean falls from a point. They are the scales of every search.

A scale is set by the risk of the whole payoff. That is far too wide for a decision that moves only
a sliver of it, such as a small product's beside a large one, so those are measured again.
"""

import math
from dataclasses import replace

import numpy as np

from hedgeray.core.aliases import Floats, Mask
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.optimise.differences import expand
from hedgeray.payoffs.optimise.problem import SearchSpace
from hedgeray.payoffs.optimise.scan import DISTANCES, heights
from hedgeray.payoffs.simulate.averages import Average

SLIVER = 1e-4
"""The share of a unit in which a smooth mean is looked at closely."""
_MAX_HALVINGS = 5
_NO_MONEY = 1e-140
"""The square of much less would underflow."""


def unit_at(point: Floats, mean: Average, variance: Average, least: float) -> float:
    risk = np.sqrt(variance.value(point))
    unit = float(np.fmax(risk, max(least, 1e-3 * abs(mean.value(point)))))
    return 1.0 if unit < _NO_MONEY else unit


def space_at(point: Floats, mean: Average, bounds: Bounds, unit: float) -> SearchSpace:
    """Measure each decision's scale about a point. The radii are as yet the scales."""
    height = mean.value(point)
    # `[decision, side, distance, :]`
    moves = np.eye(len(point))[:, None, None] * np.outer([1, -1], DISTANCES)[..., None]
    falls = height - heights(mean, bounds.clip(point + moves)).min(axis=1)
    # The first distance that loses enough, less what a parabola says that it overshot by.
    first = (falls >= unit / 2).argmax(axis=1)
    fall = np.clip(falls[np.arange(len(point)), first], unit / 2, 5 * unit)
    scale = DISTANCES[first] * np.sqrt(unit / 2 / fall)
    scale = np.where(falls.max(axis=1) >= unit / 2, scale, np.maximum(np.abs(point), 1.0))
    scale = np.where(bounds.movable, np.minimum(scale, bounds.high - bounds.low), 1.0)
    return SearchSpace(bounds, scale, radius=scale, unit=unit)


def _bends_evenly(space: SearchSpace, point: Floats, mean: Average) -> Mask:
    """The variance is rough, so the radii must serve for wide differences."""
    is_even = np.ones(len(point), bool)
    as_rough = replace(mean, roughness=1.0)
    is_even[space.bounds.inside(point)] = expand(as_rough, point, space).bends_evenly
    return is_even


def with_radii(space: SearchSpace, point: Floats, mean: Average) -> SearchSpace:
    """Halve each radius until the mean bends evenly within it."""
    for _ in range(_MAX_HALVINGS):
        is_even = _bends_evenly(space, point, mean)
        if is_even.all():
            break
        space = replace(space, radius=space.radius / np.where(is_even, 1, 2))
    return space


def with_slivers(space: SearchSpace, point: Floats, mean: Average) -> SearchSpace:
    """Narrow the decisions along which the mean is no parabola long before it has lost a unit."""
    if mean.roughness:
        return space
    close = space_at(point, mean, space.bounds, SLIVER * space.unit)
    inside = space.bounds.inside(point)
    as_parabola = close.scale / math.sqrt(SLIVER)
    is_sliver = inside & (as_parabola < space.scale / 3)
    if not is_sliver.any():
        return space
    # A small product's price keeps to a parabola, but its bound gives it away.
    room = np.minimum(point - space.bounds.low, space.bounds.high - point)
    is_sliver |= inside & (room < space.scale / 3)
    radius = np.where(is_sliver, np.minimum(space.radius, 4 * close.scale), space.radius)
    narrow = with_radii(replace(close, scale=radius, radius=radius), point, mean)
    # At a kink no radius is narrow enough.
    is_sliver &= _bends_evenly(narrow, point, mean)
    return replace(
        space,
        scale=np.where(is_sliver, narrow.radius, space.scale),
        radius=np.where(is_sliver, narrow.radius, space.radius),
    )
