"""The conditions of the paper's theorems.

Assumption 1   2r² + r′ > 0 for the hazard rate r of A_T, under both measures
Assumption 2   the maximum profit is positive
Assumption 3   E[(bc − A_T)⁺] ≤ min(2b(c − s), √(4b · maximum profit))
"""

import math

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import Trend
from hedgeray.core.records import Row
from hedgeray.newsvendor.optimise.path import Problem, least_vpq, pooled_shortfall
from hedgeray.newsvendor.simulate.curves import cubic, interval_of, log_limit
from hedgeray.newsvendor.simulate.paths import Process, mean_size
from hedgeray.numerics.jackknife import POOLED, PROBIT
from hedgeray.numerics.jit import kernel, lean
from hedgeray.numerics.special import log_cdf

_CENTRAL = 3.090232  # Φ⁻¹(0.999)
_COMPARISONS = 32


@lean
def _probit_at(knots: Floats, probits: Floats, vpq: float) -> float:
    knot = interval_of(knots, vpq)
    width = knots[knot + 1] - knots[knot]
    inside = min(max(vpq, knots[0]), knots[-1])
    value, slope, _ = cubic(probits, knot, width, (inside - knots[knot]) / width, POOLED)
    return value + slope * float(vpq - inside)


@lean
def _quantile(knots: Floats, probits: Floats, depth: float) -> float:
    """The VPQ whose probit is `depth`."""
    knot = 0
    while knot < len(knots) - 2 and probits[knot + 1, PROBIT, POOLED] < depth:
        knot += 1
    low = knots[knot]
    high = knots[knot + 1]
    for _ in range(16):
        middle = (low + high) / 2
        if _probit_at(knots, probits, middle) < depth:
            low = middle
        else:
            high = middle
    return float(low)


@lean
def _trend(knots: Floats, probits: Floats, neutral_knots: Floats, neutral_probits: Floats) -> int:
    """A `Trend`, from the two distribution functions over each one's central 99.8%."""
    helps = hurts = False
    for own_knots, own in ((knots, probits), (neutral_knots, neutral_probits)):
        low = _quantile(own_knots, own, -_CENTRAL)
        high = _quantile(own_knots, own, _CENTRAL)
        for step in range(_COMPARISONS + 1):
            vpq = low + (high - low) * step / _COMPARISONS
            real = _probit_at(knots, probits, vpq)
            neutral = _probit_at(neutral_knots, neutral_probits, vpq)
            helps = helps or real < neutral
            hurts = hurts or real > neutral
    return helps * Trend.HELPS.value + hurts * Trend.HURTS.value


@lean
def _regular_hazard(knots: Floats, probits: Floats) -> bool:
    """Assumption 1, which in the probit q reads 3φ(q) / Φ(−q) − q + q″ / q′² > 0, for |q| < 5.

    Its two limits hold for every law here, as the noise is normal and the asset lognormal.
    """
    for knot in range(len(knots) - 1):
        width = knots[knot + 1] - knots[knot]
        for share in (0.2, 0.5, 0.8):
            q, slope, curvature = cubic(probits, knot, width, share, POOLED)
            _, hazard = log_cdf(-q)
            if abs(q) < 5.0 and 3 * hazard - q + curvature / slope**2 <= 0.0:
                return False
    return True


@lean
def _shortfall_limit(real: Problem, profit: float) -> float:
    """The right side of Assumption 3."""
    b = real.price_slope
    return 2 * min(b * (real.cost - real.salvage), math.sqrt(b * profit))


@lean
def _sufficient(real: Problem, mean: float) -> bool:
    """The paper's sufficient condition for Assumptions 2 and 3, from moments of A_T."""
    b = real.price_slope
    loss = real.cost - real.salvage
    least = least_vpq(real)
    spread = math.exp(log_limit(real.spread) / 2)
    if mean <= least + spread / 2 + math.sqrt(2 * b * loss * spread):
        return False
    profit = ((mean - least - spread / 2) ** 2 - 2 * b * loss * spread) / (4 * b)
    _, below = pooled_shortfall(real, least)
    negative_part, _ = pooled_shortfall(real, 0.0)
    return least * below + negative_part <= _shortfall_limit(real, profit)


@kernel
def tabulate(
    process: Process,
    real: Problem,
    profit: float,
    knots: Floats,
    probits: Floats,
    neutral_knots: Floats,
    neutral_probits: Floats,
    row: Row,
) -> None:
    """Fill a `MarketResult`'s trend, mean sizes and conditions."""
    row.trend = _trend(knots, probits, neutral_knots, neutral_probits)
    row.mean_size = mean_size(process, process.real_world)
    row.rn_mean_size = process.intercept + process.unit * process.exposure
    is_regular = _regular_hazard(knots, probits)
    row.assumption_1 = is_regular and _regular_hazard(neutral_knots, neutral_probits)
    row.assumption_2 = profit > 0.0
    shortfall, _ = pooled_shortfall(real, least_vpq(real))
    row.assumption_3 = profit > 0.0 and shortfall <= _shortfall_limit(real, profit)
    row.sufficient_condition = _sufficient(real, row.mean_size)
