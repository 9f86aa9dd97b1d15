"""The minimum variance at given decisions (the paper's Theorem 1).

B(m, P, R) = (m − V₀)² / S² + σ̃²(P − s)² ψ(R)
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise.path import (
    Problem,
    at_price,
    mean_payoff,
    pooled_shortfall,
    root_of,
    shortfall_at,
)
from hedgeray.newsvendor.results.common import (
    estimate,
    matters,
    relative_error,
    status_of,
    tail_bias,
)
from hedgeray.newsvendor.simulate.curves import locate, read
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import helper, kernel, lean


@lean
def _read_curves(problem: Problem, vpq: float, shortfalls: Floats, spreads: Floats) -> None:
    """Each replicate's L(R) and k(R)."""
    place = locate(problem.nodes, vpq)
    for replicate in range(REPLICATES):
        shortfalls[replicate], _ = shortfall_at(problem, place, vpq, replicate)
        log_spread, _ = read(problem.spread, place, replicate)
        spreads[replicate] = root_of(log_spread) ** 2


@helper
def _fill_variance(
    row: Row, problem: Problem, shortfalls: Floats, spreads: Floats, bias: float
) -> float:
    """Returns the relative error of √B. `bias` is the allowance for its unhedgeable part."""
    per_sharpe = 1 / problem.sharpe if problem.sharpe else 0.0
    net = row.price - problem.salvage
    variances = np.empty(REPLICATES)
    for replicate in range(REPLICATES):
        gap = row.m - mean_payoff(problem, row.price, row.vpq, shortfalls[replicate])
        variances[replicate] = (gap * per_sharpe) ** 2 + net * net * spreads[replicate]
    row.investment_variance = ((row.m - row.v0) * per_sharpe) ** 2
    row.unhedgeable_variance = net * net * spreads[POOLED]
    bias = bias * row.unhedgeable_variance / max(variances[POOLED], 1e-300)
    variance = estimate(variances, 2 * bias)
    row.variance, row.variance_se = variance
    return relative_error(variance) / 2


@kernel
def tabulate(
    problem: Problem,
    profit: float,
    hedgeable: bool,
    allowance: Allowance,
    rtol: float,
    kinds: Ints,
    out: Rows,
) -> Floats:
    """Complete each `SurfaceResult`, from its m and decision. Without a hedge, only V₀ is set."""
    errors = np.zeros(len(out))
    shortfalls = np.empty(REPLICATES)
    spreads = np.empty(REPLICATES)
    last_vpq = bias = np.nan
    for cell, row in enumerate(out):
        if row.feasible == 1:
            if row.vpq != last_vpq:
                last_vpq = row.vpq
                _read_curves(problem, row.vpq, shortfalls, spreads)
                _, below = pooled_shortfall(problem, row.vpq)
                bias = allowance.pair + tail_bias(allowance, below)
            row.v0 = mean_payoff(problem, row.price, row.vpq, shortfalls[POOLED])
            # With no reward for risk, trading cannot move the mean.
            is_stuck = problem.sharpe == 0.0 and abs(row.m - row.v0) > 1e-9 * abs(row.m)
            if hedgeable and not is_stuck and not math.isnan(row.m):
                errors[cell] = _fill_variance(row, problem, shortfalls, spreads, bias)
        row.status = status_of(row.variance, kinds[cell], row.m, hedgeable)
        row.converged = not errors[cell] > rtol
        if not matters(math.sqrt(row.variance), allowance, row.m, profit):
            errors[cell] = 0.0
    return errors


@kernel
def payoff_risk(
    real: Problem, price: float, vpq: float, allowance: Allowance
) -> tuple[float, float]:
    """A decision's risk with no trading, and its relative error."""
    place = locate(real.nodes, vpq)
    risks = np.empty(REPLICATES)
    for replicate in range(REPLICATES):
        risks[replicate] = at_price(real, place, price, vpq, replicate).risk
    _, below = pooled_shortfall(real, vpq)
    risk = estimate(risks, allowance.law + tail_bias(allowance, below))
    return risk.value, relative_error(risk)
