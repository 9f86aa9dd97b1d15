"""The recursion's grids: rows in the log price and columns in the room, for each time step.

Both are evenly spaced, at somewhat less than one step's standard deviation. Sums over them are then
trapezoid rules of Gaussians, whose error falls faster than any power of the spacing, and whose
weights are all positive, so that a deep tail keeps its digits. There may be several steps between
two trades, since the mean price over one step is only approximated.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.numerics.log_price import decayed_time
from hedgeray.recursion import extent
from hedgeray.recursion.extent import Tail

_LEAST_STEPS = 16
_MARGIN = 3
"""Spare rows and columns, for interpolation."""


class Step(NamedTuple):
    """One time step, as the kernels need it. A reach is in standard deviations."""

    row_spacing: float
    decay: float
    drift: float
    spread: float
    """The log price y moves to decay · y + drift + spread · Z."""
    reach_down: float
    reach_up: float
    column_origin: float
    column_spacing: float
    exposure: float
    """What half a step adds to the market size, at the price X₀."""
    noise_variance: float
    bridge_variance: float
    """Half a step's, from demand's noise and from the price's path within the step at X₀."""
    column_reach: float
    column_tilt: float
    """How much further half a step reaches to the right, on its way into the tail."""


class Span(NamedTuple):
    """For each time step, the first row or column and the one after the last."""

    starts: Ints
    stops: Ints


class Grid(NamedTuple):
    substeps: int
    """Time steps from one trade to the next."""
    step: Step
    rows: Span
    columns: Span

    @property
    def steps(self) -> int:
        return len(self.rows.starts) - 1

    @property
    def nodes(self) -> float:
        """Over all steps. The work is about proportional."""
        heights = (self.rows.stops - self.rows.starts).astype(float)
        return float(heights @ (self.columns.stops - self.columns.starts))


class Fineness(NamedTuple):
    least_steps: float
    spacing: float
    """In standard deviations of a step."""
    reach: float


def fineness_at(market: Market, level: int) -> Fineness:
    """Level 0 meets the default tolerance in ordinary markets. Level −1 only measures its error."""
    drift, kappa, sigma = market.asset.real_world()
    pace = market.horizon * max(40 * sigma**2, 10 * kappa, 10 * abs(drift))
    spacing = 0.58 + 0.18 * 0.65**level
    return Fineness(max(_LEAST_STEPS, pace) * 2.0**level, spacing, 5.5 + 0.6 * level)


def _span(low: Floats, high: Floats, spacing: float) -> Span:
    if not (high - low).max() < 1e12 * spacing:
        raise ArithmeticError("the market is too extreme for a grid in floating point")
    starts = np.floor(low / spacing).astype(np.int64) - _MARGIN
    return Span(starts, np.ceil(high / spacing).astype(np.int64) + 1 + _MARGIN)


def _log_prices(
    market: Market, assets: Sequence[Asset], times: Floats, tail: Tail, reach: float
) -> extent.Band:
    lows = []
    highs = []
    for asset in assets:
        band = extent.centres(market, asset, times, weighted=True)
        spread = asset.sigma * np.sqrt(times)
        lows.append(band.low - (reach + max(-tail.asset_depth, 0.0)) * spread)
        # Squares of the price are summed too, and those weigh the high ones.
        highs.append(band.high + (reach + max(tail.asset_depth, 0.0) + 2 * spread) * spread)
    return extent.Band(reduce(np.minimum, lows), reduce(np.maximum, highs))


def _rooms(
    market: Market,
    assets: Sequence[Asset],
    times: Floats,
    vpqs: tuple[float, float],
    tail: Tail,
    reach: float,
) -> extent.Band:
    """The rooms that the VPQs can come to, less those where V is known to be 0 or linear."""
    # The spans up to each time, and then those from it on.
    starts = np.append(0 * times, times)
    stops = np.append(times, 0 * times + market.horizon)
    bands = [extent.sizes(market, own, starts, stops, tail.depth + reach, reach) for own in assets]
    least_so_far, least_to_come = reduce(np.minimum, (band.low for band in bands)).reshape(2, -1)
    most_so_far, most_to_come = reduce(np.maximum, (band.high for band in bands)).reshape(2, -1)
    lowest = vpqs[0] - market.car.intercept - most_so_far
    highest = vpqs[1] - market.car.intercept - least_so_far
    return extent.Band(least_to_come.clip(lowest, highest), most_to_come.clip(lowest, highest))


def _times(market: Market, steps: int) -> Floats:
    return np.arange(steps + 1) / steps * market.horizon


def _without_columns(
    market: Market, assets: Sequence[Asset], least_vpq: float, fineness: Fineness
) -> Grid:
    assert market.trades
    car = market.car
    drift, kappa, sigma = market.asset.real_world()
    substeps = math.ceil(fineness.least_steps / market.trades)
    steps = substeps * market.trades
    if steps > 1e6:
        raise ArithmeticError("the market is too extreme for a grid in time")
    length = market.horizon / steps
    tail = extent.tail_of(market, least_vpq)
    log_prices = _log_prices(market, assets, _times(market, steps), tail, fineness.reach)

    exposure = car.asset_slope * market.asset.x0 / steps / 2
    noise_variance = car.noise**2 * length / 2
    bridge_variance = (exposure * sigma) ** 2 * length / 6
    least_bridge = bridge_variance * math.exp(2 * log_prices.low.min())
    column_spacing = fineness.spacing * math.sqrt(2 * (noise_variance + least_bridge))
    # With little noise, the payoff's kink makes the last steps sharp in the price too.
    spread = sigma * math.sqrt(decayed_time(2 * kappa, length))
    bridge_share = bridge_variance / (bridge_variance + noise_variance)
    row_spacing = 1.25 * fineness.spacing * spread / math.sqrt(1 + 2 * bridge_share)

    # Each step takes its part of the way into the tail, and of the weight's pull.
    asset_tilt = tail.asset_depth * math.sqrt(3 / steps)
    extra_pull = (extent.pull(market.asset, market.horizon) - 1) * abs(drift) * length / spread
    price_reach = fineness.reach + min(extra_pull, 3.0)
    step = Step(
        row_spacing,
        decay=math.exp(-kappa * length),
        drift=drift * decayed_time(kappa, length),
        spread=spread,
        reach_down=price_reach + max(-asset_tilt, 0.0),
        reach_up=price_reach + max(asset_tilt, 0.0) + 2 * spread,
        column_origin=least_vpq - car.intercept,
        column_spacing=column_spacing,
        exposure=exposure,
        noise_variance=noise_variance,
        bridge_variance=bridge_variance,
        column_reach=fineness.reach,
        column_tilt=tail.depth / math.sqrt(2 * steps),
    )
    none = np.zeros(steps + 1, np.int64)
    rows = _span(log_prices.low, log_prices.high, row_spacing)
    return Grid(substeps, step, rows, Span(none, none))


def plan_rows(market: Market, fineness: Fineness) -> Grid:
    """A grid with no columns, for what depends on the price alone."""
    vpq = market.car.intercept + market.car.asset_slope * market.asset.x0
    return _without_columns(market, [market.asset], vpq, fineness)


def plan_grid(
    market: Market, vpqs: tuple[float, float], fineness: Fineness, truth: Asset | None = None
) -> Grid:
    """A grid for a range of VPQs. It also covers the paths of `truth`, if that is given.

    Rooms are counted less the whole intercept, and column 0 is the least VPQ's at time 0.
    """
    assets = [market.asset, truth] if truth else [market.asset]
    grid = _without_columns(market, assets, vpqs[0], fineness)
    tail = extent.tail_of(market, vpqs[0])
    low, high = _rooms(market, assets, _times(market, grid.steps), vpqs, tail, fineness.reach)
    origin = grid.step.column_origin
    return grid._replace(columns=_span(low - origin, high - origin, grid.step.column_spacing))
