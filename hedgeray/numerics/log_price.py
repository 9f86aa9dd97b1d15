"""The Gaussian law of the log price, and what the hedge's weight w_t does to it."""

import math
from typing import NamedTuple

from hedgeray.model.asset import Dynamics, weight_exponent
from hedgeray.numerics.jit import lean

# The model imports no Numba, so its function is opened to kernels here.
lean(weight_exponent)


class WeightedLaw(NamedTuple):
    """The law of the standardised log price Y_t, once weighted by w_t."""

    log_mass: float
    """log E[w_t]."""
    centre: float
    width: float


@lean
def decayed_time(kappa: float, time: float) -> float:
    """The integral of exp(−κs) up to `time`."""
    return -math.expm1(-kappa * time) / kappa if kappa * time > 0.0 else time


@lean
def weighted_law(law: Dynamics, horizon: float, left: float) -> WeightedLaw:
    """What w_t does to the law of Y_t, with a share `left` of the horizon to go.

    w_t is Gaussian in Y_t, so weighting by it only moves and narrows the standardised Y_t.
    """
    drift, kappa, sigma = law
    time = horizon * (1 - left)
    g0, g1, g2 = weight_exponent(kappa, sigma, horizon * left)
    eta = drift * math.exp(-kappa * time) / sigma + sigma / 2
    eta_spread = kappa * math.sqrt(decayed_time(2 * kappa, time))
    precision = 1 + 2 * g2 * eta_spread**2
    centre = eta_spread * (g1 + 2 * g2 * eta) / precision
    log_mass = (precision * centre**2 - math.log(precision)) / 2 - g0 - eta * (g1 + eta * g2)
    return WeightedLaw(log_mass, centre, 1 / math.sqrt(precision))


@lean
def continuous_leverage(law: Dynamics, left: float) -> tuple[float, float]:
    """The leverage a of continuous trading with time `left`: at X₀, and its slope in log X."""
    angle = law.kappa * left
    divisor = math.cos(angle) - math.sin(angle)
    b = (math.cos(angle) + math.sin(angle)) / divisor
    return 1 / divisor - 0.5 + b * law.drift / law.sigma**2, -b * law.kappa / law.sigma**2
