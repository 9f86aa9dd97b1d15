"""The recursion at one time, and the kernels that take it back by one step or one trade.

Between trades nothing is chosen, so it carries plain expectations of the next trade's values, with
x = X′/X₀. Over a step the market size gains the trapezoid of its rate, and a normal: demand's
noise, and what the trapezoid misses. Half of that goes with each end's price. So a step is a
shifted blur along each row, a banded sum over the rows, and another blur.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import fused, helper, inlined, lean
from hedgeray.numerics.special import exp, normal
from hedgeray.recursion.grid import Step

# Of `weights`: E[L′], E[L′x] and E[L′x²].
WEIGHT, WEIGHT_X, WEIGHT_XX = range(3)
# Of `values`: E[L′V′], E[L′V′x] and E[W′].
VALUE, VALUE_X, SQUARE = range(3)
_KINDS = 3
_PASS = 4
"""Sums take this many terms at a time."""
# Products of smaller numbers would be subnormal, and those are very slow.
_NEGLIGIBLE = 1e-200

Part = tuple[int, int]
"""The first of some rows or columns, and their number."""


class Layer(NamedTuple):
    first_row: int
    first_column: int
    weights: Floats
    """`[row, kind]`"""
    values: Floats
    """`[row, kind, column]`. V is flat to the left of the columns, and has slope 1 to the right."""


@inlined
def _price(step: Step, row: int) -> float:
    """X / X₀."""
    return math.exp(row * step.row_spacing)


@inlined
def _half_spread(step: Step, price: float) -> float:
    return math.sqrt(step.noise_variance + step.bridge_variance * price * price)


@helper
def _gaussian(centre: float, spread: float, first: int, count: int) -> Floats:
    """Weights that sum to 1 on `count` whole numbers from `first`, and zeros to fill a pass."""
    weights = np.zeros(count + -count % _PASS)
    total = 0.0
    for index in range(count):
        weights[index] = exp(-0.5 * ((first + index - centre) / spread) ** 2)
        total += weights[index]
    for index in range(count):
        weights[index] /= total
    return weights


@lean
def _add_pass(total: Floats, weights: Floats, a: Floats, b: Floats, c: Floats, d: Floats) -> None:
    """Add four lines to a total, times the first four weights."""
    of_a, of_b, of_c, of_d = weights[:_PASS]
    for index in range(len(total)):
        two = fused(of_b, b[index], fused(of_a, a[index], total[index]))
        total[index] = fused(of_d, d[index], fused(of_c, c[index], two))


@lean
def _read_row(layer: Layer, row: int, first: int, spacing: float, out: Floats) -> None:
    """Fill `out[kind, column]` from the column `first` on, inside the layer or not."""
    values = layer.values[row]
    weights = layer.weights[row]
    count = out.shape[1]
    skipped = first - layer.first_column
    start = min(max(-skipped, 0), count)
    stop = min(max(values.shape[1] - skipped, 0), count)
    for kind in range(_KINDS):
        for column in range(start):
            out[kind, column] = values[kind, 0]
        inside = values[kind, start + skipped :]
        target = out[kind, start:stop]
        for column in range(len(target)):
            target[column] = inside[column]
    for column in range(stop, count):
        beyond = (column + skipped - values.shape[1] + 1) * spacing
        out[VALUE, column] = values[VALUE, -1] + beyond * weights[WEIGHT]
        out[VALUE_X, column] = values[VALUE_X, -1] + beyond * weights[WEIGHT_X]
        out[SQUARE, column] = values[SQUARE, -1] + beyond * (values[VALUE, -1] + out[VALUE, column])


@helper
def blur(layer: Layer, step: Step, some_columns: Part) -> Layer:
    """Back over the half of a step's demand that goes with this layer's prices."""
    first_column, columns = some_columns
    values = np.empty((len(layer.values), _KINDS, columns))
    for row in range(len(values) if columns else 0):
        price = _price(step, layer.first_row + row)
        centre = -step.exposure * price / step.column_spacing
        spread = _half_spread(step, price) / step.column_spacing
        first = math.ceil(centre - step.reach_left * spread)
        taps = math.floor(centre + step.reach_right * spread) + 1 - first
        weights = _gaussian(centre, spread, first, taps)
        # The kinds lie end to end, so that each pass is one long loop.
        width = columns + len(weights)
        source = np.empty((_KINDS, width))
        _read_row(layer, row, first_column + first, step.column_spacing, source)
        line = source.ravel()
        total = np.zeros(len(line) - len(weights))
        for tap in range(0, len(weights), _PASS):
            shifted = line[tap:]
            _add_pass(total, weights[tap:], shifted, shifted[1:], shifted[2:], shifted[3:])
        for kind in range(_KINDS):
            found = total[kind * width :]
            for column in range(columns):
                value = found[column]
                values[row, kind, column] = value if abs(value) > _NEGLIGIBLE else 0.0
    return Layer(layer.first_row, first_column, layer.weights, values)


@helper
def average_prices(layer: Layer, step: Step, some_rows: Part) -> Layer:
    """Back over a step of the log price."""
    first_row, rows = some_rows
    later_rows, _, columns = layer.values.shape
    weights = np.zeros((rows, _KINDS))
    values = np.zeros((rows, _KINDS, columns))
    later = layer.values.reshape(later_rows, _KINDS * columns)
    lines = values.reshape(rows, _KINDS * columns)
    spread = step.spread / step.row_spacing
    last = later_rows - 1
    for row in range(rows):
        centre = step.decay * (first_row + row) + step.drift / step.row_spacing - layer.first_row
        # A row near the edge must still have a return that varies.
        centre = min(max(centre, 0.0), last)
        first = max(math.ceil(centre - step.reach_down * spread), 0)
        count = min(math.floor(centre + step.reach_up * spread), last) + 1 - first
        chances = _gaussian(centre, spread, first, count)
        for index in range(count):
            for kind in range(_KINDS):
                weights[row, kind] += chances[index] * layer.weights[first + index, kind]
        for index in range(0, count, _PASS):
            # A chance past the last row is zero, so any row will do for it.
            at = first + index
            _add_pass(
                lines[row],
                chances[index:],
                later[at],
                later[min(at + 1, last)],
                later[min(at + 2, last)],
                later[min(at + 3, last)],
            )
    return Layer(first_row, layer.first_column, weights, values)


@helper
def blurred_payoff(step: Step, some_rows: Part, some_columns: Part) -> Layer:
    """The layer half a step before T. It is in closed form, since z⁺ has a kink."""
    first_row, rows = some_rows
    first_column, columns = some_columns
    weights = np.empty((rows, _KINDS))
    values = np.empty((rows, _KINDS, columns))
    for row in range(rows):
        price = _price(step, first_row + row)
        weights[row, WEIGHT] = 1.0
        weights[row, WEIGHT_X] = price
        weights[row, WEIGHT_XX] = price * price
        spread = _half_spread(step, price)
        for column in range(columns):
            room = step.column_origin + (first_column + column) * step.column_spacing
            room -= step.exposure * price
            below, density = normal(room / spread, 0.0, 1.0)
            shortfall = room * below + spread * density
            square = room * shortfall + spread * spread * below
            is_kept = below > _NEGLIGIBLE
            values[row, VALUE, column] = shortfall if is_kept else 0.0
            values[row, VALUE_X, column] = shortfall * price if is_kept else 0.0
            values[row, SQUARE, column] = square if is_kept else 0.0
    return Layer(first_row, first_column, weights, values)


@helper
def trade(layer: Layer, step: Step) -> tuple[Floats, Floats]:
    """Back over a trade, in place. Returns a by row, and g by row and column."""
    rows, _, columns = layer.values.shape
    leverages = np.empty(rows)
    stakes = np.empty((rows, columns))
    for row in range(rows):
        price = _price(step, layer.first_row + row)
        weights = layer.weights[row]
        values = layer.values[row]
        # E[L′r] and E[L′r²], where r = x / price − 1.
        mean_return = weights[WEIGHT_X] / price - weights[WEIGHT]
        square_return = weights[WEIGHT_XX] / price**2 - weights[WEIGHT_X] / price - mean_return
        leverage = mean_return / square_return
        leverages[row] = leverage
        weights[WEIGHT] -= leverage * mean_return
        weights[WEIGHT_X] = weights[WEIGHT] * price
        weights[WEIGHT_XX] = weights[WEIGHT_X] * price
        for column in range(columns):
            value_return = values[VALUE_X, column] * (1 / price) - values[VALUE, column]
            stake = value_return * (1 / square_return)
            stakes[row, column] = stake
            values[VALUE, column] -= leverage * value_return
            values[VALUE_X, column] = values[VALUE, column] * price
            values[SQUARE, column] -= stake * value_return
    return leverages, stakes
