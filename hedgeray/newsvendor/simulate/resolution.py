"""The fixed levels of refinement. More points remove no bias, so each level refines every grid."""

import math
from typing import NamedTuple

from hedgeray.model.market import Market
from hedgeray.newsvendor.simulate.paths import Process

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


def resolve(market: Market, level: int) -> Resolution:
    """Choose the grids from κT, σ²T and the asset's share of the market's variance.

    The constants were set by refining one grid at a time, until its bias was about a quarter of
    the level's standard error or less.
    """
    horizon = market.horizon
    unit = market.noise_scale
    real_world = market.asset.real_world()
    drift, kappa, sigma = real_world
    exposure = market.car.asset_slope * market.asset.x0 / unit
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
        law=bias, pair=max(bias, 2e-5 / finer), tail=2e-4 * curvature * asset_share / panels**3
    )

    trend = (drift + sigma**2 / 2) * horizon / (2 + kappa * horizon)
    deviations = min(abs(exposure * trend) / math.sqrt(1 + financial), 40.0)
    # In halves, so that neighbours in a grid can share their risk-neutral law.
    separation = round(2 * deviations) / 2

    process = Process(
        real_world=real_world,
        risk_neutral=market.asset.risk_neutral(),
        horizon=horizon,
        intercept=market.car.intercept,
        unit=unit,
        exposure=exposure,
        separation=separation,
        panels=panels,
        forked_panels=math.ceil(0.6 * panels),
        ordered=level > 0 or curvature > 5e-3,
    )
    next_work = panels**2 * 4 ** (level + 1)
    return Resolution(
        level,
        last=level == LAST_LEVEL or next_work > _MAX_WORK,
        process=process,
        chunks=4**level,
        knot_error=(2e-6 + 1e-4 * min(curvature, 0.3)) / finer,
        node_spacing=0.76 ** (level + 1) / (1 + separation / 4),
        least_time_nodes=2.8 + 1.2 * level + (3 * kappa * horizon) ** 0.5 * min(asset_share, 0.5),
        allowance=allowance,
    )
