"""Markets as rows of plain numbers, which a kernel can read.

Making a `Market` of each would take a twentieth as long as solving it.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hedgeray.caveats.fit import fit_flags
from hedgeray.caveats.trading import financial_share
from hedgeray.core.aliases import Floats
from hedgeray.core.records import Row, Rows, record_dtype
from hedgeray.model.asset import Asset, Dynamics, long_run_mean, sharpe_ratio
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim
from hedgeray.newsvendor.optimise.path import Problem
from hedgeray.newsvendor.simulate.integrals import Law
from hedgeray.newsvendor.simulate.resolution import Demand, demand_from
from hedgeray.numerics.jit import helper, inlined, kernel, lean

_GIVEN = {
    name: group.prefix + name for group in (Car, Asset, Market, Sim) for name in group.declared()
}
"""Config keys, by their fields. One that is unset is NaN."""
_DERIVED = ("drift", "kappa", "sharpe", "financial_share", "long_run_gap", "caveats")
_MARKET = record_dtype([(name, float) for name in (*_GIVEN, *_DERIVED)])

# Python and the kernel share these. They square by multiplying, as Python's ** rounds otherwise.
lean(financial_share)
lean(fit_flags)
lean(long_run_mean)
lean(sharpe_ratio)


def _real_laws(model: type[Asset], values: Mapping[str, Floats], count: int) -> Iterator[Dynamics]:
    """One asset takes each market's numbers in turn, unchecked."""
    asset = object.__new__(model)
    names = list(model.declared())
    columns = [np.broadcast_to(values[model.prefix + name], (count, 1)) for name in names]
    for numbers in np.hstack(columns).tolist():
        vars(asset).update(zip(names, numbers, strict=True))
        yield asset.real_world()


@inlined
def _real_law(market: Row) -> Dynamics:
    return Dynamics(market.drift, market.kappa, market.sigma)


@kernel
def _derive(markets: Rows) -> None:
    for market in markets:
        law = _real_law(market)
        horizon = market.horizon
        fit = market.period, market.fitted_period, market.fitted_low, market.fitted_high
        market.caveats = fit_flags(fit, law, market.x0, horizon)
        if not math.isnan(market.period):
            share = horizon / market.period
            market.intercept *= share
            market.asset_slope *= share
            market.price_slope *= share
        market.sharpe = sharpe_ratio(law, horizon)
        market.long_run_gap = long_run_mean(law, market.x0) - market.x0
        swing = market.asset_slope * market.x0 * market.sigma
        market.financial_share = financial_share(swing, market.noise, horizon)


def pack(model: type[Asset], values: Mapping[str, Floats], count: int) -> Rows:
    """So many markets, rescaled to their horizons, from a column of checked values for each key."""
    markets = np.empty(count, _MARKET)
    for name, key in _GIVEN.items():
        markets[name] = values[key][:, 0] if key in values else math.nan
    markets["drift"], markets["kappa"], markets["sigma"] = zip(
        *_real_laws(model, values, count), strict=True
    )
    _derive(markets)
    return markets


@inlined
def may_be_ordinary(market: Row) -> bool:
    return bool(math.isnan(market.trades) and not market.mann_whitney and market.sharpe > 0.0)


@inlined
def demand_in(market: Row) -> Demand:
    size = market.intercept, market.asset_slope, market.noise
    return demand_from(_real_law(market), market.x0, market.horizon, *size)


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
