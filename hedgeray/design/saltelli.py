"""Saltelli's design for Sobol indices.

A base point is two independent points, A and B, and for each side the point that is A but for
that side, which it takes from B. Base point i belongs to scramble i % SCRAMBLES. The scrambles
are independent, so their spread gives the indices a standard error.
"""

import warnings

import numpy as np

from hedgeray.core.aliases import Floats

SCRAMBLES = 8
"""More would each be shorter, and so less even: 16 make a first index a third less sure."""
ENDS = 2
"""A and B come first among a base point's points."""


def points_per_base(sides: int) -> int:
    """With one side, the mixed point would be B again."""
    return ENDS + sides if sides > 1 else ENDS


def _mixed(a: Floats, b: Floats) -> Floats:
    """`[base point, point, side]`, from A and B as `[base point, side]`."""
    sides = a.shape[1]
    from_b = np.vstack([np.zeros(sides, bool), np.ones(sides, bool), np.eye(sides, dtype=bool)])
    return np.where(from_b[: points_per_base(sides)], b[:, np.newaxis], a[:, np.newaxis])


def unit_cube(count: int, sides: int, seed: int) -> Floats:
    """`[point, side]`, a base point at a time. A larger count keeps a smaller one's points."""
    from scipy.stats import qmc

    each = -(-count // SCRAMBLES)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        scrambles = [
            qmc.Sobol(ENDS * sides, seed=np.random.default_rng([seed, number])).random(each)
            for number in range(SCRAMBLES)
        ]
    pairs = np.stack(scrambles, axis=1).reshape(-1, ENDS * sides)[:count]
    return _mixed(*np.hsplit(pairs, ENDS)).reshape(-1, sides)


def is_laid_out(points: Floats) -> bool:
    """Whether some points, as `[point, side]`, are such a design in its own order."""
    sides = points.shape[1]
    if sides == 1 or len(points) % points_per_base(sides):
        return False
    by_base = points.reshape(-1, points_per_base(sides), sides)
    return np.array_equal(by_base, _mixed(by_base[:, 0], by_base[:, 1]))
