"""The fixed levels of refinement. More points remove no bias, so each level refines every grid."""

import math
from typing import NamedTuple

from hedgeray.model.asset import Dynamics, without_trend
from hedgeray.model.market import Market
from hedgeray.newsvendor.simulate.paths import Process
from hedgeray.numerics.jit import lean

LAST_LEVEL = 5
_MAX_PANELS = 24
# A sample costs about the square of the panels, so long paths stop at an earlier level.
_MAX_WORK = 64 * 4**LAST_LEVEL


class Allowance(NamedTuple):
    """The relative bias that is added, in quadrature, to the standard error of a risk."""

    law: float
    """For a risk that needs the law of A_T alone."""
    pair: float
    """For one that needs ψ or χ too."""
    tail: float
    """The paths' bias grows with depth: this is its factor on (log F(R))²."""
    negligible: float
    """A risk below this share of m, or of the maximum profit, asks for no finer level."""


class Resolution(NamedTuple):
    """How finely one market is simulated at one level."""

    level: int
    last: bool
    process: Process
    chunks: int
    knot_error: float
    """The error allowed in interpolating the law of A_T."""
    node_spacing: float
    """The step, in the probit of A_T, between the nodes where ψ and χ are simulated."""
    least_time_nodes: float
    allowance: Allowance


class Demand(NamedTuple):
    """The law of a market's size, as plain numbers. The fields are those of `Process`."""

    real_world: Dynamics
    risk_neutral: Dynamics
    horizon: float
    intercept: float
    unit: float
    exposure: float


# The model imports no Numba, so its function is opened to kernels here.
lean(without_trend)


@lean
def demand_from(
    law: Dynamics, x0: float, horizon: float, intercept: float, asset_slope: float, noise: float
) -> Demand:
    unit = noise * math.sqrt(horizon)
    return Demand(law, without_trend(law.sigma), horizon, intercept, unit, asset_slope * x0 / unit)


def resolve(market: Market, level: int) -> Resolution:
    asset = market.asset
    size = market.car.intercept, market.car.asset_slope, market.car.noise
    return choose_grids(demand_from(asset.real_world(), asset.x0, market.horizon, *size), level)


@lean
def choose_grids(demand: Demand, level: int) -> Resolution:
    """Choose the grids from κT, σ²T and the asset's share of the market's variance.

    The constants were set by refining one grid at a time, until its bias was about a quarter of
    the level's standard error or less.
    """
    real_world, risk_neutral, horizon, intercept, unit, exposure = demand
    drift, kappa, sigma = real_world
    log_variance = sigma**2 * horizon
    # The variance that the asset gives to A_T, over the noise's.
    financial = exposure**2 * log_variance / 3
    asset_share = financial / (1 + financial)
    curvature = log_variance * asset_share
    finer = 3.0**level

    # The paths' bias is about 3e-3 · curvature / panels³.
    needed = max(kappa * horizon * 1.5, abs(drift) * horizon, 2.9 * curvature ** (1 / 3))
    panels = min(max(math.ceil(needed * 1.44**level), level + 1), _MAX_PANELS)
    lacking = max(needed / panels - 1, 0.0)
    bias = min(1e-6 / finer + 2e-4 * lacking**2, 1.0)
    allowance = Allowance(
        law=bias,
        pair=max(bias, 2e-5 / finer),
        tail=2e-4 * curvature * asset_share / panels**3,
        # The rounding of m while levels are cheap, and then a cent in a hundred million.
        negligible=1e-16 if level < 2 else 1e-10,
    )

    trend = (drift + sigma**2 / 2) * horizon / (2 + kappa * horizon)
    deviations = min(abs(exposure * trend) / math.sqrt(1 + financial), 40.0)
    # In halves, so that neighbours in a grid can share their risk-neutral law.
    separation = round(2 * deviations) / 2

    process = Process(
        real_world=real_world,
        risk_neutral=risk_neutral,
        horizon=horizon,
        intercept=intercept,
        unit=unit,
        exposure=exposure,
        separation=separation,
        panels=panels,
        forked_panels=math.ceil(0.6 * panels),
        ordered=level > 0 or curvature > 5e-3,
    )
    next_work = panels**2 * 4 ** (level + 1)
    for_reversion = math.sqrt(3 * kappa * horizon) * min(asset_share, 0.5)
    return Resolution(
        level,
        last=level == LAST_LEVEL or next_work > _MAX_WORK,
        process=process,
        chunks=4**level,
        knot_error=(2e-6 + 1e-4 * min(curvature, 0.3)) / finer,
        node_spacing=0.76 ** (level + 1) / (1 + separation / 4),
        least_time_nodes=2.8 + 1.2 * level + for_reversion,
        allowance=allowance,
    )
