"""Markets as rows of plain numbers, which a kernel can read."""

import math
from collections.abc import Iterable

import numpy as np

from hedgeray.caveats.fit import fit_caveats
from hedgeray.caveats.trading import financial_share
from hedgeray.core.aliases import Floats
from hedgeray.core.records import Row, Rows, record_dtype
from hedgeray.model.asset import Dynamics
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.simulate.integrals import Law
from hedgeray.newsvendor.simulate.resolution import Demand, demand_of
from hedgeray.numerics.jit import helper, inlined

_FIELDS = (
    *Dynamics._fields,
    "neutral_drift",
    "horizon",
    "intercept",
    "unit",
    "exposure",
    "price_slope",
    "cost",
    "salvage",
    "sharpe",
    "financial_share",
    "long_run_gap",
    "caveats",
    "rtol",
)
_MARKET = record_dtype([(name, float) for name in _FIELDS])
_UNSUITED = (math.nan,) * len(_FIELDS)


def _numbers(given: Market, sim: Sim) -> tuple[float, ...]:
    market = given.rescaled()
    car = market.car
    asset = market.asset
    horizon = market.horizon
    sharpe = asset.sharpe(horizon)
    if market.trades or sim.mann_whitney or not sharpe:
        return _UNSUITED
    real_world, risk_neutral, *sizes = demand_of(market)
    return (
        *real_world,
        risk_neutral.drift,
        *sizes,
        car.price_slope,
        car.cost,
        car.salvage,
        sharpe,
        financial_share(asset, horizon, car.asset_slope, car.noise),
        math.nan if (mean := asset.long_run_mean()) is None else mean - asset.x0,
        fit_caveats(given.car, asset, horizon),
        sim.rtol,
    )


def pack(markets: Iterable[tuple[Market, Sim]]) -> Rows:
    """A market that cannot be ordinary is all NaN."""
    return np.array([_numbers(market, sim) for market, sim in markets], _MARKET)


@inlined
def demand_in(market: Row) -> Demand:
    real_world = Dynamics(market.drift, market.kappa, market.sigma)
    risk_neutral = Dynamics(market.neutral_drift, 0.0, market.sigma)
    return Demand(
        real_world, risk_neutral, market.horizon, market.intercept, market.unit, market.exposure
    )


@helper
def problem_in(market: Row, law: Law, spread: Floats, sharpe: float) -> Problem:
    return Problem(
        law.nodes,
        law.shortfall,
        spread,
        market.price_slope,
        market.cost,
        market.salvage,
        sharpe,
        is_signed=False,
    )
