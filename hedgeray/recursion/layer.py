"""The recursion at one time, and the kernels that take it back by one step or one trade.

Between trades nothing is chosen, so it carries plain expectations of the next trade's values, with
x = X′/X₀. Over a step the market size gains the trapezoid of its rate, and a normal: demand's
noise, and what the trapezoid misses. Half of that goes with each end's price. So a step is a
shifted blur along each row, a banded sum over the rows, and another blur. With no trade
between them, two blurs make one.

A new layer's values go into a `space` that is given: fresh memory is slow to touch.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import helper, inlined, lean
from hedgeray.numerics.simd import NEGLIGIBLE, sum_lines
from hedgeray.numerics.special import normal
from hedgeray.recursion.grid import Step

# Of `weights`: E[L′], E[L′x] and E[L′x²].
WEIGHT, WEIGHT_X, WEIGHT_XX = range(3)
# Of `values`: E[L′V′], E[L′V′x] and E[W′].
VALUE, VALUE_X, SQUARE = range(3)
_KINDS = 3

Part = tuple[int, int]
"""The first of some rows or columns, and their number."""


class Layer(NamedTuple):
    first_row: int
    first_column: int
    weights: Floats
    """`[row, kind]`"""
    values: Floats
    """`[row, kind, column]`. V is flat to the left of the columns, and has slope 1 to the right."""


@helper
def new_space(rows: int, columns: int) -> Floats:
    """For the values of a layer up to this size."""
    return np.empty(rows * _KINDS * columns)


@helper
def _values_in(space: Floats, rows: int, columns: int) -> Floats:
    return space[: rows * _KINDS * columns].reshape(rows, _KINDS, columns)


@inlined
def _price(step: Step, row: int) -> float:
    """X / X₀."""
    return math.exp(row * step.row_spacing)


@inlined
def _half_spread(step: Step, price: float) -> float:
    return math.sqrt(step.noise_variance + step.bridge_variance * price * price)


@lean
def _fill_gaussian(weights: Floats, centre: float, spread: float) -> None:
    """Weights that sum to 1, on the whole numbers from 0. Their ratios fall geometrically."""
    ratio = math.exp((centre - 0.5) / spread**2)
    fall = math.exp(-1 / spread**2)
    weight = 1.0
    total = 0.0
    for index in range(len(weights)):
        weights[index] = weight
        total += weight
        weight *= ratio
        ratio *= fall
    for index in range(len(weights)):
        weights[index] *= 1 / total


@lean
def _read_row(layer: Layer, row: int, first: int, count: int, step: Step, out: Floats) -> None:
    """Fill `out[kind, column]` with `count` columns from the `first`, in the layer or not."""
    values = layer.values[row]
    weights = layer.weights[row]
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
        beyond = (column + skipped - values.shape[1] + 1) * step.column_spacing
        out[VALUE, column] = values[VALUE, -1] + beyond * weights[WEIGHT]
        out[VALUE_X, column] = values[VALUE_X, -1] + beyond * weights[WEIGHT_X]
        out[SQUARE, column] = values[SQUARE, -1] + beyond * (values[VALUE, -1] + out[VALUE, column])


@lean
def _taps(step: Step, row: int, halves: int) -> tuple[float, float, int, int]:
    """In columns: a blur's centre and spread, the first that it reaches, and how many."""
    price = _price(step, row)
    centre = -halves * step.exposure * price / step.column_spacing
    spread = math.sqrt(halves) * _half_spread(step, price) / step.column_spacing
    first = math.ceil(centre - step.column_reach * spread)
    last = math.floor(centre + (step.column_reach + math.sqrt(halves) * step.column_tilt) * spread)
    return centre, spread, first, last + 1 - first


@lean
def _blur_rows(
    layer: Layer, step: Step, halves: int, out: Layer, weights: Floats, source: Floats
) -> None:
    rows, _, columns = out.values.shape
    for row in range(rows):
        centre, spread, first, count = _taps(step, layer.first_row + row, halves)
        _fill_gaussian(weights[:count], centre - first, spread)
        _read_row(layer, row, out.first_column + first, columns + count, step, source)
        for kind in range(_KINDS):
            sum_lines(out.values[row, kind], source[kind], weights[:count], 1)


@helper
def blur(layer: Layer, step: Step, some_columns: Part, halves: int, space: Floats) -> Layer:
    """Back over one or both of the half steps of demand that go with this layer's prices."""
    first_column, columns = some_columns
    rows = len(layer.values)
    out = Layer(layer.first_row, first_column, layer.weights, _values_in(space, rows, columns))
    if columns:
        # The highest price has the widest blur, but for rounding at both ends.
        most = _taps(step, layer.first_row + rows, halves)[-1] + 2
        _blur_rows(layer, step, halves, out, np.empty(most), np.empty((_KINDS, columns + most)))
    return out


@lean
def _average_rows(
    layer: Layer, step: Step, out: Layer, later: Floats, lines: Floats, chances: Floats
) -> None:
    """`later` and `lines` are the two layers' values, as one line each."""
    width = _KINDS * out.values.shape[2]
    spread = step.spread / step.row_spacing
    last = len(layer.values) - 1
    for row in range(len(out.values)):
        centre = step.decay * (out.first_row + row) + step.drift / step.row_spacing
        # A row near the edge must still have a return that varies.
        centre = min(max(centre - layer.first_row, 0.0), last)
        first = max(math.ceil(centre - step.reach_down * spread), 0)
        count = min(math.floor(centre + step.reach_up * spread), last) + 1 - first
        _fill_gaussian(chances[:count], centre - first, spread)
        for kind in range(_KINDS):
            total = 0.0
            for index in range(count):
                total += chances[index] * layer.weights[first + index, kind]
            out.weights[row, kind] = total
        line = lines[row * width : (row + 1) * width]
        sum_lines(line, later[first * width :], chances[:count], width)


@helper
def average_prices(layer: Layer, step: Step, some_rows: Part, space: Floats) -> Layer:
    """Back over a step of the log price."""
    first_row, rows = some_rows
    later_rows, _, columns = layer.values.shape
    values = _values_in(space, rows, columns)
    out = Layer(first_row, layer.first_column, np.empty((rows, _KINDS)), values)
    _average_rows(layer, step, out, layer.values.ravel(), space, np.empty(later_rows))
    return out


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
            is_kept = below > NEGLIGIBLE
            values[row, VALUE, column] = shortfall if is_kept else 0.0
            values[row, VALUE_X, column] = shortfall * price if is_kept else 0.0
            values[row, SQUARE, column] = square if is_kept else 0.0
    return Layer(first_row, first_column, weights, values)


@helper
def trade(layer: Layer, step: Step, is_read: bool) -> tuple[Floats, Floats]:
    """Back over a trade, in place. Returns a by row, and g by row and column if it `is_read`."""
    rows, _, columns = layer.values.shape
    leverages = np.empty(rows)
    stakes = np.empty((rows if is_read else 1, columns))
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
        own_stakes = stakes[row if is_read else 0]
        for column in range(columns):
            value_return = values[VALUE_X, column] * (1 / price) - values[VALUE, column]
            stake = value_return * (1 / square_return)
            own_stakes[column] = stake
            values[VALUE, column] -= leverage * value_return
            values[VALUE_X, column] = values[VALUE, column] * price
            values[SQUARE, column] -= stake * value_return
    return leverages, stakes
