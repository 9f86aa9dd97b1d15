"""The no-hedging frontiers that move one lever (the paper's Proposition 2, parts i and ii).

    price only   choose P; R is the best for it, with F(R) = (P − c) / (P − s)
    VPQ only     choose R; P is the best for it, (R − L(R) + bc) / 2b

Both are traced in R, from where the profit is zero up to its maximum.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise.optimum import Site, is_found
from hedgeray.newsvendor.optimise.path import (
    Problem,
    at_price,
    best_price,
    least_vpq,
    pooled_shortfall,
    shortfall_at,
)
from hedgeray.newsvendor.optimise.roots import (
    Equation,
    find_root,
    pooled_residual,
    residual,
    residuals_to_roots,
)
from hedgeray.newsvendor.results.common import (
    Estimate,
    estimate,
    matters,
    ratio_of,
    relative_error,
    status_of,
    tail_bias,
)
from hedgeray.newsvendor.simulate.curves import interval_of, place_in
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import helper, kernel, lean


class _Choice(NamedTuple):
    price: float
    vpq: float
    risk: Estimate


@lean
def _vpq_for(real: Problem, lever: int, m: float, top: float) -> float:
    """The VPQ at which a lever earns m, or NaN if even the least one earns more."""
    least = least_vpq(real)
    at_least = pooled_residual(real, least, lever, m)
    at_top = pooled_residual(real, top, lever, m)
    if at_least > 0.0:
        return np.nan
    if at_top <= 0.0:
        return top
    return find_root(real, lever, m, least, at_least, top, at_top)


@lean
def _price_for(real: Problem, lever: int, interval: int, vpq: float, replicate: int) -> float:
    shortfall, below = shortfall_at(real, place_in(real.nodes, interval, vpq), vpq, replicate)
    if lever == Equation.VPQ_ONLY:
        return best_price(real, vpq, shortfall)
    return real.salvage + (real.cost - real.salvage) / (1 - below)


@lean
def _risk_at(real: Problem, vpq: float, risks: Floats, allowance: Allowance) -> Estimate:
    _, below = pooled_shortfall(real, vpq)
    return estimate(risks, allowance.law + tail_bias(allowance, below))


@helper
def _choose(real: Problem, best: Row, both: Row, lever: int, allowance: Allowance) -> _Choice:
    """One lever's decision for the mean return of `both`, which is the optimum with both."""
    top = best.vpq[POOLED]
    m = both.target[POOLED]
    vpq = top if both.site == Site.TOP else _vpq_for(real, lever, m, top)
    if math.isnan(vpq):
        return _Choice(np.nan, np.nan, Estimate(np.nan, np.nan))
    interval = interval_of(real.nodes, vpq)
    place = place_in(real.nodes, interval, vpq)
    vpqs = np.empty(REPLICATES)
    for replicate in range(REPLICATES):
        vpqs[replicate] = residual(real, place, vpq, replicate, lever, both.target[replicate])
    residuals_to_roots(real, lever, m, vpq, vpqs)
    risks = np.empty(REPLICATES)
    for replicate in range(REPLICATES):
        own = best.vpq[replicate] if vpq == top else vpqs[replicate]
        price = _price_for(real, lever, interval, own, replicate)
        place = place_in(real.nodes, interval, own)
        risks[replicate] = at_price(real, place, price, own, replicate).risk
    price = _price_for(real, lever, interval, vpq, POOLED)
    return _Choice(price, vpq, _risk_at(real, vpq, risks, allowance))


@lean
def _lower_ends(real: Problem, top: float) -> tuple[float, float]:
    """The price, and the VPQ, at which each lever's profit is zero."""
    vpq = _vpq_for(real, Equation.PRICE_ONLY.value, 0.0, top)
    price = _price_for(real, Equation.PRICE_ONLY.value, interval_of(real.nodes, vpq), vpq, POOLED)
    return price, _vpq_for(real, Equation.VPQ_ONLY.value, 0.0, top)


@kernel
def tabulate(
    real: Problem,
    best: Row,
    hedgeable: bool,
    allowance: Allowance,
    rtol: float,
    kinds: Ints,
    values: Floats,
    unhedged: Rows,
    out: Rows,
) -> Floats:
    """Fill a `LeversResult` for each cell."""
    worst_errors = np.zeros(len(out))
    profit = best.payoff[POOLED]
    ends = _lower_ends(real, best.vpq[POOLED]) if profit > 0.0 else (np.nan, np.nan)
    for cell, row in enumerate(out):
        both = unhedged[cell]
        row.lowest_price, row.lowest_vpq = ends
        row.m = both.target[POOLED]
        row.m_ratio = ratio_of(kinds[cell], values[cell], row.m, profit)
        row.converged = True
        if is_found(both):
            least_risk = _risk_at(real, both.vpq[POOLED], both.risk, allowance)
            row.unhedged_risk, row.unhedged_risk_se = least_risk
            by_price = _choose(real, best, both, Equation.PRICE_ONLY.value, allowance)
            row.price_only_price = by_price.price
            row.price_only_vpq = by_price.vpq
            row.price_only_risk, row.price_only_risk_se = by_price.risk
            by_vpq = _choose(real, best, both, Equation.VPQ_ONLY.value, allowance)
            row.vpq_only_price = by_vpq.price
            row.vpq_only_vpq = by_vpq.vpq
            row.vpq_only_risk, row.vpq_only_risk_se = by_vpq.risk
            for risk in (least_risk, by_price.risk, by_vpq.risk):
                if relative_error(risk) > rtol:
                    row.converged = False
                if matters(risk.value, allowance, row.m, profit):
                    worst_errors[cell] = max(worst_errors[cell], relative_error(risk))
        # Here the hedge matters only to the targets that get their m from it.
        has_mean = hedgeable or not math.isnan(row.m)
        row.status = status_of(row.unhedged_risk, kinds[cell], row.m, has_mean)
    return worst_errors
