"""The conditions of the paper's theorems, and whether their conclusions hold.

    Assumption 1   2r² + r′ > 0 for the hazard rate r of A_T, under both measures
    Assumption 2   the maximum profit is positive
    Assumption 3   E[(bc − A_T)⁺] ≤ min(2b(c − s), √(4b · maximum profit))

At m = the maximum profit, hedging lowers the price. It lowers the VPQ too if the trend helps
(Theorem 2), or if it hurts and Δ ≥ 0 (Theorem 3(ii)); otherwise the VPQ is at most R° (3(iii)).
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.optimise.path import Problem, shortfall_at
from hedgeray.newsvendor.simulate.curves import cubic, interval_of, locate
from hedgeray.newsvendor.simulate.paths import Process, mean_size
from hedgeray.numerics.jit import helper, kernel, lean
from hedgeray.numerics.special import log_cdf

COLUMNS = (
    "trend",
    "mean_size",
    "rn_mean_size",
    "assumption_1",
    "assumption_2",
    "assumption_3",
    "sufficient_condition",
)
_CENTRAL = 3.090232  # Φ⁻¹(0.999)


@lean
def _probit_at(knots: Floats, probits: Floats, vpq: float) -> float:
    knot = interval_of(knots, vpq)
    width = knots[knot + 1] - knots[knot]
    inside = min(max(vpq, knots[0]), knots[-1])
    value, slope, _ = cubic(probits, knot, width, (inside - knots[knot]) / width, 0)
    return value + slope * float(vpq - inside)


@lean
def _quantile(knots: Floats, probits: Floats, depth: float) -> float:
    knot = 0
    while knot < len(knots) - 2 and probits[knot + 1, 0, 0] < depth:
        knot += 1
    low, high = knots[knot], knots[knot + 1]
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if _probit_at(knots, probits, middle) < depth else (low, middle)
    return float(low)


@lean
def _trend(knots: Floats, probits: Floats, neutral_knots: Floats, neutral_probits: Floats) -> int:
    """An index into TRENDS, from the two distribution functions over each one's central 99.8%."""
    helps = hurts = False
    for own_knots, own in ((knots, probits), (neutral_knots, neutral_probits)):
        low, high = _quantile(own_knots, own, -_CENTRAL), _quantile(own_knots, own, _CENTRAL)
        for k in range(33):
            vpq = low + (high - low) * k / 32
            excess = _probit_at(knots, probits, vpq) - _probit_at(
                neutral_knots, neutral_probits, vpq
            )
            helps, hurts = helps or excess < 0.0, hurts or excess > 0.0
    return helps + 2 * hurts


@lean
def _regular_hazard(knots: Floats, probits: Floats) -> bool:
    """Assumption 1, which in the probit q reads 3φ(q) / Φ(−q) − q + q″ / q′² > 0, for |q| < 5.

    Its two limits hold for every law here, as the noise is normal and the asset lognormal.
    """
    for knot in range(len(knots) - 1):
        for share in (0.2, 0.5, 0.8):
            q, slope, curvature = cubic(probits, knot, knots[knot + 1] - knots[knot], share, 0)
            if abs(q) < 5.0 and 3 * log_cdf(-q)[1] - q + curvature / slope**2 <= 0.0:
                return False
    return True


@helper
def _sufficient(real: Problem, mean: float) -> bool:
    """The paper's sufficient condition for Assumptions 2 and 3, from moments of A_T."""
    b, loss, least = real.price_slope, real.cost - real.salvage, real.price_slope * real.cost
    spread = math.exp(real.spread[-1, 3, 0] / 2)
    if mean <= least + spread / 2 + math.sqrt(2 * b * loss * spread):
        return False
    profit = ((mean - least - spread / 2) ** 2 - 2 * b * loss * spread) / (4 * b)
    below = shortfall_at(real, locate(real.nodes, least), least, 0)[1]
    negative_part = shortfall_at(real, locate(real.nodes, 0.0), 0.0, 0)[0]
    return least * below + negative_part <= 2 * min(b * loss, math.sqrt(b * profit))


@kernel
def tabulate(
    process: Process,
    real: Problem,
    profit: float,
    knots: Floats,
    probits: Floats,
    neutral_knots: Floats,
    neutral_probits: Floats,
) -> Floats:
    """A market's values of COLUMNS."""
    b, least, out = real.price_slope, real.price_slope * real.cost, np.empty(len(COLUMNS))
    shortfall = shortfall_at(real, locate(real.nodes, least), least, 0)[0]
    out[0] = _trend(knots, probits, neutral_knots, neutral_probits)
    out[1] = mean_size(process, process.real_world)
    out[2] = process.intercept + process.unit * process.exposure
    out[3] = _regular_hazard(knots, probits) and _regular_hazard(neutral_knots, neutral_probits)
    out[4] = profit > 0.0
    out[5] = profit > 0.0 and shortfall <= 2 * min(
        b * (real.cost - real.salvage), math.sqrt(b * profit)
    )
    out[6] = _sufficient(real, out[1])
    return out
