"""Give each market of a block its draws: the markets that may be true if it is the fit."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hedgeray.calibrate import asset_error, car_error
from hedgeray.calibrate.asset_error import AssetError
from hedgeray.calibrate.car_error import CarError
from hedgeray.core.aliases import Floats
from hedgeray.design.cells import Cells
from hedgeray.design.design import Block, Columns, product_rows
from hedgeray.design.factors import Rules
from hedgeray.design.sampling import Distribution, Sample
from hedgeray.model.asset import GBM, Asset
from hedgeray.model.draws import DRAW, DRAWN_KEYS, NO_TREND, PLAN, SAMPLE
from hedgeray.model.market import MOST_TRADES, Car, Market

_TRADING_DAYS = 252
_DIGITS = 9
"""A drawn value keeps this many, so that its id does not hang on a library's last digits."""


@dataclass(frozen=True)
class Unknowns:
    """What a block's draws vary. The fields that are not free are taken as known."""

    asset: AssetError | None
    car: CarError | None
    free: frozenset[str]
    """The fields that are drawn from those errors."""
    sampled: Sequence[Distribution]
    """Keys for which the user gave a distribution. The block has their medians."""
    origin: str
    """Text that changes whenever any of these does."""


class _Draw(NamedTuple):
    """What one draw does to any of a block's markets."""

    sampled: Mapping[str, float]
    asset: asset_error.Deviation | None
    car: car_error.Deviation | None


class _Truth(NamedTuple):
    plan: int
    """The place of the fitted market in its block."""
    number: float
    market: Market


def _draws(unknowns: Unknowns, sample: Sample, rules: Rules) -> list[_Draw]:
    """Each source has sides of the cube to itself, so that all cars meet the same assets."""
    sampled = sorted(unknowns.sampled, key=lambda each: each.key)
    ends = np.cumsum([asset_error.SHARES, car_error.SHARES]).tolist()
    for_asset, for_car, rest = np.hsplit(sample.unit_cube(ends[-1] + len(sampled)), ends)
    columns = {each.key: each.values(rest[:, side], rules) for side, each in enumerate(sampled)}
    given = [{key: columns[key][row] for key in columns} for row in range(sample.count)]
    nothing = [None] * sample.count
    assets = unknowns.asset.deviations(for_asset) if unknowns.asset else nothing
    cars = unknowns.car.deviations(for_car, unknowns.free) if unknowns.car else nothing
    return list(map(_Draw, given, assets, cars))


def _fields(prefix: str, values: Mapping[str, float]) -> dict[str, float]:
    return {key.removeprefix(prefix): values[key] for key in values if key.startswith(prefix)}


def _drawn_market(fitted: Market, draw: _Draw, unknowns: Unknowns) -> Market:
    """One that has no continuous hedge is traded daily, since it must have an answer to count."""
    asset = replace(fitted.asset, **_fields(Asset.prefix, draw.sampled))
    car = replace(fitted.car, **_fields(Car.prefix, draw.sampled))
    if unknowns.asset and draw.asset:
        asset = unknowns.asset.drawn(asset, draw.asset, unknowns.free)
    if unknowns.car and draw.car:
        car = unknowns.car.drawn(car, draw.car)
    trades = fitted.trades
    if trades is None and asset.sharpe(fitted.horizon) is None:
        trades = min(max(round(_TRADING_DAYS * fitted.horizon), 1), MOST_TRADES)
    return Market(car, asset, fitted.horizon, trades)


def _truths(fits: Sequence[Market], draws: Sequence[_Draw], unknowns: Unknowns) -> Iterator[_Truth]:
    for plan, fitted in enumerate(fits):
        yield _Truth(plan, math.nan, fitted)
        trendless = GBM(x0=fitted.asset.x0, mu=0.0, sigma=fitted.asset.sigma)
        yield _Truth(plan, NO_TREND, replace(fitted, asset=trendless))
        for number, draw in enumerate(draws, start=1):
            yield _Truth(plan, number, _drawn_market(fitted, draw, unknowns))


def _values_of(market: Market) -> dict[str, float]:
    """Those of DRAWN_KEYS that it has."""
    values = {"trades": math.nan if market.trades is None else market.trades}
    for group in (market.car, market.asset):
        values |= {group.prefix + name: getattr(group, name) for name in group.declared()}
    return {key: value for key, value in values.items() if key in DRAWN_KEYS}


def _rounded(values: Floats, planned: Floats | None) -> Floats:
    """A value that was not drawn stays exactly the plan's."""
    rounded = np.array([float(f"{value:.{_DIGITS}g}") for value in values.tolist()])
    return rounded if planned is None else np.where(values == planned, values, rounded)


def _factor(truths: Sequence[_Truth], fitted: Columns) -> Columns:
    """`fitted` has a row for each plan. The truths share an asset model."""
    places = [truth.plan for truth in truths]
    planned = {key: values[places] for key, values in fitted.items()}
    factor = {key: values for key, values in planned.items() if key not in DRAWN_KEYS}
    factor |= {PLAN + DRAWN_KEYS[key]: planned[key] for key in planned if key in DRAWN_KEYS}
    rows = [_values_of(truth.market) for truth in truths]
    for key in rows[0]:
        factor[key] = _rounded(np.array([row[key] for row in rows], float), planned.get(key))
    return factor | {DRAW: np.array([truth.number for truth in truths], float)}


def _sample_hash(unknowns: Unknowns, sample: Sample) -> float:
    """A larger Sobol sample keeps the smaller one's points, so its count makes no other sample."""
    count = None if sample.method == "sobol" else sample.count
    text = repr((unknowns.origin, sample.method, sample.seed, count))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4])


def with_draws(block: Block, unknowns: Unknowns, sample: Sample, rules: Rules) -> list[Block]:
    """A block for each asset model among the fits, their draws, and their likes with no trend."""
    markets = product_rows(block.market_factors, 0, block.slices)
    page = Cells(block.labels, {key: own[:, None] for key, own in markets.items()}, block.slices, 1)
    fits = [market for market, _ in page.markets()]
    constants = {
        key: own for key, own in markets.items() if len(own) == 1 and key not in DRAWN_KEYS
    }
    fitted = {
        key: np.broadcast_to(own, len(fits)) for key, own in markets.items() if key not in constants
    }
    constants[SAMPLE] = np.full(1, _sample_hash(unknowns, sample), float)

    by_model: dict[str, list[_Truth]] = {}
    for truth in _truths(fits, _draws(unknowns, sample, rules), unknowns):
        by_model.setdefault(truth.market.asset.model, []).append(truth)
    return [
        Block(
            replace(block.labels, asset_model=model),
            (constants, _factor(truths, fitted), *block.point_factors),
        )
        for model, truths in by_model.items()
    ]
