"""Run the recursion from T back to time 0."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.market import Market
from hedgeray.numerics.jit import kernel, lean
from hedgeray.recursion.grid import Fineness, Grid, Span, plan_rows
from hedgeray.recursion.layer import (
    SQUARE,
    VALUE,
    WEIGHT,
    Layer,
    average_prices,
    blur,
    blurred_payoff,
    new_space,
    trade,
)

MOST_NODES = 3e9
"""A pass over a grid this large takes a minute or two."""
_NODES_HELD = 1e6
"""So many take 32 MB."""
_SHARPE_FINENESS = Fineness(least_steps=1, spacing=0.5, reach=9.0)
# Below this L, the products of a tail's values with it would be lost.
_LEAST_WEIGHT = 1e-120


class Date(NamedTuple):
    """The recursion at one trade. The first is number 0."""

    number: int
    layer: Layer
    leverages: Floats
    """a, by row."""
    stakes: Floats
    """g, by row and column."""


class Curves(NamedTuple):
    """At time 0, on evenly spaced VPQs."""

    vpqs: Floats
    shortfalls: Floats
    """V(R)"""
    variances: Floats
    """e(R)"""


@lean
def _part(span: Span, time: int, later: int) -> tuple[int, int]:
    """The first row or column that either of two times has, and how many they span."""
    first = min(span.starts[time], span.starts[later])
    return first, max(span.stops[time], span.stops[later]) - first


@kernel
def _go_back(grid: Grid, layer: Layer, start: int, stop: int) -> tuple[Layer, Floats, Floats]:
    """From the time step `start`, whose layer is passed over if it is T, to a trade at `stop`."""
    step = grid.step
    leverages = np.empty(0)
    stakes = np.empty((0, 0))
    rows = columns = 0
    for time in range(stop, start):
        rows = max(rows, _part(grid.rows, time, time + 1)[1])
        columns = max(columns, _part(grid.columns, time, time + 1)[1])
    space = new_space(rows, columns)
    spare = new_space(rows, columns)
    for time in range(start - 1, stop - 1, -1):
        middle = _part(grid.columns, time, time + 1)
        if time + 2 == len(grid.rows.starts):
            layer = blurred_payoff(step, _part(grid.rows, time + 1, time + 1), middle)
        else:
            layer = blur(layer, step, middle, 2 if (time + 1) % grid.substeps else 1, space)
        layer = average_prices(layer, step, _part(grid.rows, time, time), spare)
        if time % grid.substeps == 0:
            layer = blur(layer, step, _part(grid.columns, time, time), 1, space)
            leverages, stakes = trade(layer, step, time == stop)
            space, spare = spare, space
    return layer, leverages, stakes


def date_of(grid: Grid, number: int, later: Date | None = None) -> Date:
    """The recursion at one trade, from T or from a later trade."""
    if grid.nodes > MOST_NODES:
        raise ArithmeticError(
            f"the grid for these trades would have {grid.nodes:.0e} nodes, and may have "
            f"{MOST_NODES:.0e}. Give fewer trades, a larger car.noise or a smaller asset.sigma"
        )
    layer = later.layer if later else Layer(0, 0, np.empty((0, 0)), np.empty((0, 0, 0)))
    start = later.number * grid.substeps if later else grid.steps
    return Date(number, *_go_back(grid, layer, start, number * grid.substeps))


def _dates_from(grid: Grid, numbers: range, later: Date | None) -> list[Date]:
    dates: list[Date] = []
    for number in reversed(numbers):
        later = date_of(grid, number, later)
        dates.append(later)
    return dates[::-1]


def dates_forward(grid: Grid) -> Iterator[Date]:
    """Every trade, from the first. Of a large grid only about 2√N are held, for twice the work."""
    trades = grid.steps // grid.substeps
    stride = math.isqrt(trades) if grid.nodes > _NODES_HELD * grid.substeps else 1
    checkpoints = _dates_from(grid, range(0, trades, stride), None)
    for first, later in zip(checkpoints, [*checkpoints[1:], None], strict=True):
        yield first
        between = range(first.number + 1, later.number if later else trades)
        yield from _dates_from(grid, between, later)


def curves_on(market: Market, grid: Grid) -> Curves:
    layer = date_of(grid, 0).layer
    row = -layer.first_row
    values = layer.values[row]
    shortfalls = values[VALUE] / layer.weights[row, WEIGHT]
    columns = layer.first_column + np.arange(len(shortfalls))
    vpqs = market.car.intercept + grid.step.column_origin + columns * grid.step.column_spacing
    return Curves(vpqs, shortfalls, values[SQUARE] - values[VALUE] * shortfalls)


class Investment(NamedTuple):
    sharpe: float | None
    """S, or None if it is too large to compute with."""
    leverage: float
    """a, at the first trade."""


def _without_reversion(market: Market, trades: int) -> tuple[float, float]:
    """log L and a, where every step is alike. A trendless price gives exactly 0."""
    drift, _, sigma = market.asset.real_world()
    length = market.horizon / trades
    shrink = -max((drift + sigma**2 / 2) * length, -300.0)
    # The return's mean and variance, over E[X′/X] and its square.
    mean = -math.expm1(shrink)
    variance = math.expm1(min(sigma**2 * length, 600.0))
    leverage = mean * math.exp(shrink) / (variance + mean**2)
    return -trades * math.log1p(mean**2 / variance), leverage


def _with_reversion(market: Market) -> tuple[float, float]:
    """log L and a. They depend on the price alone, so a fine grid with no columns gives them."""
    first = date_of(plan_rows(market, _SHARPE_FINENESS), 0)
    row = -first.layer.first_row
    weight = first.layer.weights[row, WEIGHT]
    return (math.log(weight) if weight > 0 else -math.inf), float(first.leverages[row])


def investment_in(market: Market) -> Investment:
    """What investing offers with the market's trades."""
    assert market.trades
    if market.asset.real_world().kappa:
        log_weight, leverage = _with_reversion(market)
    else:
        log_weight, leverage = _without_reversion(market, market.trades)
    if log_weight < math.log(_LEAST_WEIGHT):
        return Investment(None, leverage)
    return Investment(math.sqrt(max(math.expm1(-log_weight), 0.0)), leverage)


def sharpe_of(market: Market) -> float | None:
    return investment_in(market).sharpe
