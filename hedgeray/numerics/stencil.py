"""A smooth function and its first two derivatives, from its values at evenly spaced points.

Each place reads the polynomial through the nine points nearest to it.
"""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from hedgeray.core.aliases import Floats

POINTS = 9
_HALF = POINTS // 2


@cache
def _lagrange() -> Floats:
    """`[power, derivative · point]`: each point's weight, as a polynomial in the place."""
    points = np.arange(POINTS) - _HALF
    table = np.zeros((POINTS, 3, POINTS))
    for index, point in enumerate(points):
        others = np.delete(points, index)
        basis = polynomial.polyfromroots(others) / np.prod(point - others)
        for order in range(3):
            table[: POINTS - order, order, index] = polynomial.polyder(basis, order)
    return table.reshape(POINTS, -1)


def jets_at(points: Floats, values: Floats, places: Floats) -> Floats:
    """`[place, derivative, function]`, from `values[point, function]`."""
    spacing = (points[-1] - points[0]) / (len(points) - 1)
    indices = (places - points[0]) / spacing
    centres = indices.round().astype(np.int64).clip(_HALF, len(points) - 1 - _HALF)
    weights = np.vander(indices - centres, POINTS, increasing=True) @ _lagrange()
    around = values[centres[:, None] + np.arange(-_HALF, _HALF + 1)]
    jets: Floats = weights.reshape(-1, 3, POINTS) @ around / spacing ** np.arange(3)[:, None]
    return jets
