"""What the recursion says to hold at one trade, in any state, by cubic interpolation."""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import fused, inlined, kernel
from hedgeray.recursion.backward import Date
from hedgeray.recursion.grid import Step
from hedgeray.recursion.layer import VALUE, WEIGHT

_Cubic = tuple[float, float, float, float]


@inlined
def _stencil(place: float, count: int) -> tuple[int, _Cubic]:
    """The first of four nodes around a place, or the nearest end, and Lagrange's weights."""
    inside = min(max(place, 0.0), count - 1.0) if not math.isnan(place) else 0.0
    first = min(max(int(inside) - 1, 0), count - 4)
    t = inside - first
    return first, (
        (t - 1) * (t - 2) * (t - 3) * (-1 / 6),
        t * (t - 2) * (t - 3) * (1 / 2),
        t * (t - 1) * (t - 3) * (-1 / 2),
        t * (t - 1) * (t - 2) * (1 / 6),
    )


@inlined
def _along(line: Floats, first: int, weights: _Cubic) -> float:
    # With an unsigned index, Numba need not ask whether it counts from the end.
    total = 0.0
    for index in range(4):
        total = fused(weights[index], line[np.uint64(first + index)], total)
    return total


@kernel
def _along_rows(table: Floats, rows: Floats) -> Floats:
    found = np.empty(len(rows))
    for state in range(len(rows)):
        first, weights = _stencil(rows[state], len(table))
        found[state] = _along(table, first, weights)
    return found


@kernel
def _in_grid(one: Floats, other: Floats, rows: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """Two tables at the same places."""
    height, width = one.shape
    of_one = one.ravel()
    of_other = other.ravel()
    ones = np.empty(len(rows))
    others = np.empty(len(rows))
    for state in range(len(rows)):
        top, down = _stencil(rows[state], height)
        left, across = _stencil(columns[state], width)
        in_one = in_other = 0.0
        for index in range(4):
            first = (top + index) * width + left
            in_one = fused(down[index], _along(of_one, first, across), in_one)
            in_other = fused(down[index], _along(of_other, first, across), in_other)
        ones[state] = in_one
        others[state] = in_other
    return ones, others


class Policy(NamedTuple):
    """Log prices are log(X / X₀), and rooms are less the whole intercept, as on the grid."""

    step: Step
    date: Date

    def _rows(self, log_prices: Floats) -> Floats:
        return log_prices / self.step.row_spacing - self.date.layer.first_row

    def leverages(self, log_prices: Floats) -> Floats:
        """a"""
        return _along_rows(self.date.leverages, self._rows(log_prices))

    def shortfalls(self, log_prices: Floats, rooms: Floats) -> tuple[Floats, Floats]:
        """V, and g − aV: the money that offsets V's moves, for a loss of 1 on each unsold unit."""
        layer = self.date.layer
        values = layer.values[:, VALUE] / layer.weights[:, [WEIGHT]]
        offsets = self.date.stakes - self.date.leverages[:, None] * values
        spacing = self.step.column_spacing
        columns = (rooms - self.step.column_origin) / spacing - layer.first_column
        shortfalls, money = _in_grid(values, offsets, self._rows(log_prices), columns)
        beyond = np.maximum(columns - (values.shape[1] - 1), 0.0) * spacing
        return shortfalls + beyond, money
