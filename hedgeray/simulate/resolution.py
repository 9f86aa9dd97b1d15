"""The fixed levels of refinement. More points remove no bias, so each level refines every grid."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.model.market import Market
from hedgeray.simulate.gauss import MAX_ORDER
from hedgeray.simulate.jit import Floats
from hedgeray.simulate.paths import Process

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


@dataclass(frozen=True, slots=True)
class Resolution:
    """How finely one market is simulated at one level."""

    level: int
    process: Process
    knot_error: float
    """The error allowed in interpolating the law of A_T."""
    separation: float
    """About how many standard deviations lie between the means of A_T under the two measures."""
    allowance: Allowance
    last: bool

    @property
    def chunks(self) -> int:
        return int(4**self.level)

    @property
    def forked(self) -> Process:
        """Forked paths are noisier, so need fewer panels."""
        panels = self.process.panels
        return self.process._replace(panels=math.ceil(0.6 * panels)) if panels > 2 else self.process

    @property
    def node_spacing(self) -> float:
        return 0.76 ** (self.level + 1) / (1 + self.separation / 4)

    def time_nodes(self, depths: Floats, log_decay: float) -> Floats:
        """Gauss orders for levels at these probits, when E[w_t] falls by exp(log_decay)."""
        variation = (np.minimum(depths, 0.0) - self.separation) ** 2 / 4 + log_decay
        order = 3.2 + self.level + self.separation + 1.5 * np.sqrt(variation)
        return np.minimum(np.ceil(order), MAX_ORDER)


def resolve(market: Market, level: int) -> Resolution:
    """Choose the grids from κT, σ²T and the asset's share of the market's variance."""
    real_world, horizon = market.asset.real_world(), market.horizon
    drift, kappa, sigma = real_world
    exposure = market.car.asset_slope * market.asset.x0 / market.noise_scale
    variance = sigma**2 * horizon
    financial = exposure**2 * variance / 3
    share = financial / (1 + financial)
    curvature = variance * share
    # The paths' bias is about 3e-3 · curvature / panels³, and should fall as fast as the noise.
    need = max(kappa * horizon * 1.5, abs(drift) * horizon, 2.9 * curvature ** (1 / 3))
    panels = min(max(math.ceil(need * 1.44**level), level + 1), _MAX_PANELS)
    bias = min(1e-6 / 3.0**level + 2e-4 * max(need / panels - 1, 0.0) ** 2, 1.0)
    ordered = level > 0 or curvature > 5e-3
    trend = (drift + sigma**2 / 2) * horizon / (2 + kappa * horizon)
    return Resolution(
        level=level,
        process=Process(
            real_world, market.asset.risk_neutral(), horizon, exposure, panels, ordered
        ),
        knot_error=(2e-6 + 1e-4 * min(curvature, 0.3)) / 3.0**level,
        separation=min(abs(exposure * trend) / math.sqrt(1 + financial), 40.0),
        allowance=Allowance(
            bias, max(bias, 2e-5 / 3.0**level), 2e-4 * curvature * share / panels**3
        ),
        last=level == LAST_LEVEL or panels**2 * 4 ** (level + 1) > _MAX_WORK,
    )
