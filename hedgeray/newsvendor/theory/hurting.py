"""A market's profit maximum, and the quantities of the paper's Theorem 3.

With (P, R) the real-world optimum, P° the best risk-neutral price at that R, and P̄ = P − s:

    r° = P̄° / P̄,    Δ = c − s − P̄ · P^M(A_T ≥ R) / (r° + √(r°² − 1))

Δ needs r° ≥ 1. Where Δ < 0, the hedged VPQ is at most the R° that solves

    E^M[A_T 1{A_T ≤ R°}] / P^M(A_T ≥ R°) = P̄ (2bP° − bc) / ((c − s)(r° + √(r°² − 1))) − R.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.codes import RowStatus
from hedgeray.core.records import Row
from hedgeray.newsvendor.optimise.path import Problem, shortfall_at
from hedgeray.newsvendor.optimise.roots import Equation, find_root, pooled_residual
from hedgeray.newsvendor.results.common import (
    DECISION_WEIGHT,
    estimate,
    estimate_quantity,
    relative_error,
)
from hedgeray.newsvendor.simulate.curves import locate
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import helper, kernel, lean

# These are held to so many times less than `rtol`. Δ's error is relative to c − s.
_PROFIT_WEIGHT = 10
_FACTOR_WEIGHT = 100


class _Harm(NamedTuple):
    r_circ: float
    factor: float
    bound_level: float
    """The right side of the equation for R°."""


@lean
def _harm(real: Problem, neutral: Problem, best: Row, replicate: int) -> _Harm:
    vpq = best.vpq[replicate]
    net = best.price[replicate] - real.salvage
    loss = real.cost - real.salvage
    shortfall, below = shortfall_at(real, locate(real.nodes, vpq), vpq, replicate)
    lower, neutral_below = shortfall_at(neutral, locate(neutral.nodes, vpq), vpq, replicate)
    # As differences between the measures, r° and Δ are exactly 1 and 0 where there is no trend.
    excess = (shortfall - lower) / (2 * real.price_slope * net)
    damping = 1 + excess + math.sqrt(max(excess * (2 + excess), 0.0))
    factor = loss * (1 - (1 - neutral_below) / max(1 - below, 1e-300) / damping)
    return _Harm(1 + excess, factor, net * (vpq - lower) / (loss * damping) - vpq)


@lean
def _vpq_bound(neutral: Problem, low: float, level: float) -> float:
    equation = Equation.VPQ_BOUND.value
    high = neutral.nodes[-1]
    at_low = pooled_residual(neutral, low, equation, level)
    at_high = pooled_residual(neutral, high, equation, level)
    if at_low >= 0.0:
        return low
    if at_high <= 0.0:
        return np.nan
    return find_root(neutral, equation, level, low, at_low, high, at_high)


@helper
def _fill_harm(row: Row, real: Problem, neutral: Problem, best: Row, allowance: float) -> float:
    """Returns the weighted error of Δ."""
    ratios = np.empty(REPLICATES)
    factors = np.empty(REPLICATES)
    bound_level = 0.0
    for replicate in range(REPLICATES):
        harm = _harm(real, neutral, best, replicate)
        ratios[replicate] = harm.r_circ
        factors[replicate] = harm.factor
        if replicate == POOLED:
            bound_level = harm.bound_level
    row.r_circ, row.r_circ_se = estimate(ratios, 0.0)
    if not row.r_circ >= 1.0:
        return 0.0
    factor = estimate(factors, allowance)
    row.hurting_factor, row.hurting_factor_se = factor
    if factor.value < 0.0:
        row.vpq_bound = _vpq_bound(neutral, best.vpq[POOLED], bound_level)
    return _FACTOR_WEIGHT * factor.error / (real.cost - real.salvage)


@kernel
def tabulate(
    real: Problem,
    neutral: Problem,
    best: Row,
    neutral_best: Row,
    allowance: float,
    rtol: float,
    row: Row,
) -> float:
    """Fill a `MarketResult` from the maximum under each measure, and return its worst error."""
    if neutral_best.payoff[POOLED] > 0.0:
        row.rn_price = neutral_best.price[POOLED]
        row.rn_vpq = neutral_best.vpq[POOLED]
    if not best.payoff[POOLED] > 0.0:
        row.status = RowStatus.NO_PROFIT
        row.converged = True
        return 0.0
    price = estimate(best.price, 0.0)
    vpq = estimate(best.vpq, 0.0)
    profit = estimate(best.payoff, 0.0)
    # With no trading, all of the risk is left.
    risk = estimate(best.unhedgeable_risk, allowance)
    row.nv_price, row.nv_price_se = price
    row.nv_vpq, row.nv_vpq_se = vpq
    row.nv_quantity, row.nv_quantity_se = estimate_quantity(best, real.price_slope)
    row.nv_profit, row.nv_profit_se = profit
    row.nv_risk, row.nv_risk_se = risk
    row.status = RowStatus.OK
    row.converged = relative_error(risk) <= rtol
    factor_error = _fill_harm(row, real, neutral, best, allowance)
    return max(
        DECISION_WEIGHT * max(relative_error(price), relative_error(vpq)),
        _PROFIT_WEIGHT * relative_error(profit),
        factor_error,
        relative_error(risk),
    )
