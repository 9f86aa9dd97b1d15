"""From one peak of a mean, where to start climbing toward its others.

A firm that makes nothing of a product sits on a peak: no price pays without a quantity, and no
quantity without a price. So decisions are moved onto their bounds, and off them, two at a time.
Peaks away from the bounds are looked for across the valleys that part them from this one.
"""

import itertools

import numpy as np

from hedgeray.core.aliases import Floats, Mask
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.optimise.problem import SearchSpace
from hedgeray.payoffs.optimise.scan import DISTANCES, FAR, heights, scattered
from hedgeray.payoffs.simulate.averages import Average

_ROUNDING = 1e-11
"""Two means that differ by less than this share of themselves may be equal."""
_NUDGE = 1e-4
"""The step off a bound that shows whether the mean rises there, in radii."""
_ZOOMS = 3
_LINE_POINTS = 17
_SCALES_AWAY = np.geomspace(0.1, 1e3, 41)
_SHALLOW = 1e-3
"""A valley that is less deep than this many units is taken for noise."""
_SCATTERED_STARTS = 8


def corners(point: Floats, bounds: Bounds) -> Floats:
    """The point with one, two or all of its decisions on their lower or their upper bounds."""
    count = len(point)
    subsets = [*itertools.combinations_with_replacement(range(count), 2), range(count)]
    chosen = np.array([np.isin(np.arange(count), subset) for subset in subsets])
    moved = [np.where(chosen & np.isfinite(end), end, point) for end in bounds]
    distinct = np.unique(np.concatenate(moved), axis=0)
    return np.asarray(distinct[(distinct != point).any(axis=1)])


def local_minima(values: Floats) -> list[int]:
    """Their places along a line. Either end may be one."""
    before = np.append(np.inf, values[:-1])
    after = np.append(values[1:], np.inf)
    return np.flatnonzero((values < before) & (values <= after)).tolist()


def _rises(mean: Average, points: Floats, moves: Floats) -> Floats:
    """What the mean surely gains from each move."""
    before = heights(mean, points)
    rises = heights(mean, points + moves) - before - _ROUNDING * np.abs(before)
    return np.where(np.isfinite(rises), rises, -np.inf)


def _inward(point: Floats, bounds: Bounds) -> Floats:
    """A row for each decision, of unit length, that leads away from the bound that it is on."""
    return np.diag(np.where(point < bounds.high, 1.0, -1.0))


def onto_bounds(mean: Average, peak: Floats, space: SearchSpace) -> list[Floats]:
    """The corners at which some decision would stay on the bound that it was moved to."""
    starts = []
    for corner in corners(peak, space.bounds):
        nudges = (_inward(corner, space.bounds) * _NUDGE * space.radius)[corner != peak]
        if (_rises(mean, corner, nudges) <= 0).any():
            starts.append(corner)
    return starts


def _with_values(point: Floats, decision: int, values: Floats) -> Floats:
    points = np.tile(point, (len(values), 1))
    points[:, decision] = values
    return points


def _whole_range(decision: int, point: Floats, bounds: Bounds) -> Floats:
    """Values of a decision, in order: over the decades from where it is and from its bounds."""
    low = bounds.low[decision]
    high = bounds.high[decision]
    anchors = [anchor for anchor in (low, point[decision], high) if np.isfinite(anchor)]
    values = np.add.outer(anchors, [0.0, *DISTANCES, *-DISTANCES]).ravel()
    if np.isfinite(high - low):
        values = np.append(values, np.linspace(low, high, 65))
    return np.unique(values[(low <= values) & (values <= high) & (np.abs(values) < FAR)])


def _best_for_nudge(
    mean: Average, peak: Floats, partner: int, nudge: Floats, bounds: Bounds
) -> Floats | None:
    """The peak, with its `partner` decision set where the nudge gains most, if it ever does."""
    values = _whole_range(partner, peak, bounds)
    for _ in range(_ZOOMS):
        points = _with_values(peak, partner, values)
        rises = _rises(mean, points, nudge)
        best = int(rises.argmax())
        around = values[max(best - 1, 0) : best + 2]
        values = np.linspace(around.min(), around.max(), _LINE_POINTS)
    return np.asarray(points[best]) if rises[best] > 0 else None


def off_bounds(mean: Average, peak: Floats, space: SearchSpace) -> list[Floats]:
    """For each decision on a bound, the points where another's change lets it leave with gain."""
    bounds = space.bounds
    height = mean.value(peak)
    inward = _inward(peak, bounds)
    movable = np.flatnonzero(bounds.movable).tolist()
    starts = []
    for held, partner in itertools.product(movable, repeat=2):
        if bounds.inside(peak)[held]:
            continue
        nudge = inward[held] * _NUDGE * space.radius
        base = peak if held == partner else _best_for_nudge(mean, peak, partner, nudge, bounds)
        if base is None:
            continue
        line = bounds.clip(base + np.outer(DISTANCES, inward[held]))
        gains = _rises(mean, base, line - base)
        # What wins back little of the partner's own loss leads to no peak.
        if gains.max() > max(height - mean.value(base), 0.0) / 10:
            starts.append(line[gains.argmax()])
    return starts


def _tops_on_axis(mean: Average, peak: Floats, decision: int, space: SearchSpace) -> Floats:
    near = peak[decision] + space.scale[decision] * np.append(_SCALES_AWAY, -_SCALES_AWAY)
    values = np.union1d(_whole_range(decision, peak, space.bounds), near)
    line = space.bounds.clip(_with_values(peak, decision, values))
    return line[local_minima(-heights(mean, line))]


def _best_scattered(mean: Average, peak: Floats, bounds: Bounds) -> Floats:
    """Only the decisions that have two bounds are scattered."""
    is_boxed = bounds.movable & np.isfinite(bounds.high - bounds.low)
    if not is_boxed.any():
        return np.empty((0, len(peak)))
    points = np.where(is_boxed, scattered(bounds), peak)
    return points[np.argsort(-heights(mean, points))[:_SCATTERED_STARTS]]


def is_parted(mean: Average, peak: Floats, points: Floats, space: SearchSpace) -> Mask:
    """Whether a valley lies on the straight way from the peak to each of the points."""
    # `[point, step]`
    paths = heights(mean, np.linspace(peak, points, _LINE_POINTS, axis=1))
    lower_end = np.minimum(paths[:, 0], paths[:, -1])
    depths = lower_end - paths.min(axis=1) - _ROUNDING * np.abs(lower_end)
    return np.asarray(depths > _SHALLOW * space.unit)


def across_valleys(mean: Average, peak: Floats, space: SearchSpace) -> list[Floats]:
    """High points, on each decision's axis or scattered, that a valley parts from the peak."""
    movable = np.flatnonzero(space.bounds.movable).tolist()
    tops = [_tops_on_axis(mean, peak, decision, space) for decision in movable]
    points = np.vstack([*tops, _best_scattered(mean, peak, space.bounds)])
    return list(points[is_parted(mean, peak, points, space)])
