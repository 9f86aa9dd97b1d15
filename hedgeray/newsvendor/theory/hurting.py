"""A market's profit maximum, and the quantities of the paper's Theorem 3.

With (P, R) the real-world optimum, P° the best risk-neutral price at that R, and P̄ = P − s:

    r° = P̄° / P̄,    Δ = c − s − P̄ · P^M(A_T ≥ R) / (r° + √(r°² − 1))

Δ needs r° ≥ 1. Where Δ < 0, the hedged VPQ is at most the R° that solves

    E^M[A_T 1{A_T ≤ R°}] / P^M(A_T ≥ R°) = P̄ (2bP° − bc) / ((c − s)(r° + √(r°² − 1))) − R.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.optimise import maximum as row
from hedgeray.newsvendor.optimise.frontier import record
from hedgeray.newsvendor.optimise.path import (
    VPQ_BOUND,
    Problem,
    find_root,
    pooled_residual,
    shortfall_at,
)
from hedgeray.newsvendor.simulate.curves import locate
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import kernel, lean

COLUMNS = (
    "nv_price",
    "nv_price_se",
    "nv_vpq",
    "nv_vpq_se",
    "nv_profit",
    "nv_profit_se",
    "nv_risk",
    "nv_risk_se",
    "r_circ",
    "r_circ_se",
    "hurting_factor",
    "hurting_factor_se",
    "nv_quantity",
    "vpq_bound",
    "rn_price",
    "rn_vpq",
    "risk_error",
    "worst_error",
)
"""`risk_error` is the relative error of the risk; `worst_error` covers the rest too."""
_PRICE, _VPQ, _PROFIT, _RISK, _RATIO, _FACTOR = range(0, 12, 2)
_QUANTITY, _BOUND, _NEUTRAL, _, _ERROR = range(12, 17)


@lean
def _vpq_bound(neutral: Problem, low: float, level: float) -> float:
    high = neutral.nodes[-1]
    at_low = pooled_residual(neutral, low, VPQ_BOUND, level)
    at_high = pooled_residual(neutral, high, VPQ_BOUND, level)
    if at_low >= 0.0 or at_high <= 0.0:
        return low if at_low >= 0.0 else np.nan
    return find_root(neutral, VPQ_BOUND, level, low, at_low, high, at_high)


@kernel
def tabulate(
    real: Problem, neutral: Problem, best: Floats, neutral_best: Floats, allowance: float
) -> Floats:
    """A market's row, as in COLUMNS, from its optimum under each measure."""
    out = np.full(len(COLUMNS), np.nan)
    out[_ERROR] = out[_ERROR + 1] = 0.0
    if neutral_best[row.MEAN, 0] > 0.0:
        out[_NEUTRAL], out[_NEUTRAL + 1] = neutral_best[row.PRICE, 0], neutral_best[row.VPQ, 0]
    if not best[row.MEAN, 0] > 0.0:
        return out
    b, loss = real.price_slope, real.cost - real.salvage
    ratios, factors, level = np.empty(REPLICATES), np.empty(REPLICATES), 0.0
    for lane in range(REPLICATES):
        vpq, net = best[row.VPQ, lane], best[row.PRICE, lane] - real.salvage
        shortfall, below = shortfall_at(real, locate(real.nodes, vpq), vpq, lane)
        lower, neutral_below = shortfall_at(neutral, locate(neutral.nodes, vpq), vpq, lane)
        # As differences between the measures, these are exactly 1 and 0 where there is no trend.
        excess = (shortfall - lower) / (2 * b * net)
        damping = 1 + excess + math.sqrt(max(excess * (2 + excess), 0.0))
        ratios[lane] = 1 + excess
        factors[lane] = loss * (1 - (1 - neutral_below) / max(1 - below, 1e-300) / damping)
        if lane == 0:
            level = net * (vpq - lower) / (loss * damping) - vpq
    error = 20 * max(
        record(out, _PRICE, best[row.PRICE], 0.0), record(out, _VPQ, best[row.VPQ], 0.0)
    )
    error = max(error, 10 * record(out, _PROFIT, best[row.MEAN], 0.0))
    out[_ERROR] = record(out, _RISK, best[row.RISK], allowance)
    record(out, _RATIO, ratios, 0.0)
    out[_QUANTITY] = out[_VPQ] - b * out[_PRICE]
    if ratios[0] >= 1.0:
        record(out, _FACTOR, factors, allowance)
        error = max(error, 100 * out[_FACTOR + 1] / loss)
        if factors[0] < 0.0:
            out[_BOUND] = _vpq_bound(neutral, out[_VPQ], level)
    out[_ERROR + 1] = max(error, out[_ERROR])
    return out
