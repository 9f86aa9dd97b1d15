"""A decision with a large mean payoff, found from the bounds alone.

A scan of each decision over many orders of magnitude finds where to start.
"""

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.payoffs.market import Bounds
from hedgeray.payoffs.simulate.averages import Average

FAR = 1e14
"""A mean that still rises where a decision is this large is taken to rise for ever."""
UNDEFINED = (
    "the payoff is NaN near its best decision. Make it defined at all decisions within the bounds, "
    "and at all market sizes, negative ones too"
)
DISTANCES = np.logspace(-8, 15, 47)
_OFFSETS = np.concatenate([[0.0], DISTANCES, -DISTANCES])
_MAX_SWEEPS = 12
_SCATTERED_POINTS = 256


def heights(mean: Average, points: Floats) -> Floats:
    """The mean at `points[..., decision]`. Where it is undefined, it is the lowest of all."""
    found = mean.pooled(points)
    return np.where(np.isnan(found), -np.inf, found)


def scattered(bounds: Bounds) -> Floats:
    """Fixed points: spread evenly between two bounds, and over the decades beyond one."""
    low, high = bounds
    shares, sides = np.random.default_rng(0).random((2, _SCATTERED_POINTS, len(low)))
    distances = 10 ** (9 * shares - 2)
    has_low = np.isfinite(low)
    has_high = np.isfinite(high)
    points = np.select(
        [has_low & has_high, has_low, has_high],
        [low + shares * (high - low), low + distances, high - distances],
        default=np.sign(sides - 0.5) * distances,
    )
    return np.asarray(points)


def _best_on_lines(
    mean: Average, points: Floats, directions: Floats, bounds: Bounds
) -> tuple[Floats, Floats]:
    """For each of the points, the best that lies in its direction, and the mean there."""
    tried = bounds.clip(points[:, None] + _OFFSETS[:, None] * directions[:, None])
    found = heights(mean, tried)
    # A gain that is only rounding must not lead off to infinity.
    top = found.max(axis=1, keepdims=True)
    best = (found >= top - 1e-11 * np.nan_to_num(np.abs(top))).argmax(axis=1)
    each = np.arange(len(points))
    return tried[each, best], found[each, best]


def scan(mean: Average, bounds: Bounds, inner: Floats) -> Floats:
    """Climb from two starts, along each decision in turn and then along the way just come."""
    tried = scattered(bounds)
    points = np.array([bounds.clip(inner), tried[heights(mean, tried).argmax()]])
    means = heights(mean, points)
    for _ in range(_MAX_SWEEPS):
        earlier_points = points
        earlier_means = means
        for axis in np.eye(len(inner))[bounds.movable]:
            points, means = _best_on_lines(mean, points, axis[None], bounds)
        points, means = _best_on_lines(mean, points, points - earlier_points, bounds)
        if np.abs(points).max() >= FAR or np.all(means - earlier_means <= 0.02 * np.abs(means)):
            break
    if np.all(means == -np.inf):
        raise ArithmeticError(UNDEFINED)
    return np.asarray(points[means.argmax()])
