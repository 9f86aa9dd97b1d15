"""The no-hedging frontiers that move one lever (the paper's Proposition 2, parts i and ii).

    price only   choose P; R is the best for it, with F(R) = (P − c) / (P − s)
    VPQ only     choose R; P is the best for it, (R − L(R) + bc) / 2b

Both are traced in R, from where the profit is zero up to its maximum.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.newsvendor.optimise import maximum as row
from hedgeray.newsvendor.optimise.frontier import is_solved, record, tail_bias
from hedgeray.newsvendor.optimise.optimum import TOP
from hedgeray.newsvendor.optimise.path import (
    PRICE_ONLY,
    VPQ_ONLY,
    Problem,
    at_price,
    best_price,
    find_root,
    pooled_residual,
    residual,
    shortfall_at,
    step_lanes,
)
from hedgeray.newsvendor.simulate.curves import interval_of, place_in
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import kernel, lean

COLUMNS = (
    *(
        f"{lever}_only_{name}"
        for lever in ("price", "vpq")
        for name in ("price", "vpq", "risk", "risk_se")
    ),
    "unhedged_risk",
    "unhedged_risk_se",
    "lowest_price",
    "lowest_vpq",
    "m",
    "m_ratio",
    "risk_error",
    "worst_error",
)
"""Both errors are the largest relative error of the risks."""
_PRICE_ONLY, _VPQ_ONLY, _BOTH, _LOWEST, _M, _ERROR = 0, 4, 8, 10, 12, 14


@lean
def _vpq_for(real: Problem, kind: int, m: float, top: float) -> float:
    least = real.price_slope * real.cost
    at_least, at_top = pooled_residual(real, least, kind, m), pooled_residual(real, top, kind, m)
    if at_least > 0.0 or at_top <= 0.0:
        return np.nan if at_least > 0.0 else top
    return find_root(real, kind, m, least, at_least, top, at_top)


@lean
def _price_for(real: Problem, kind: int, interval: int, vpq: float, lane: int) -> float:
    shortfall, below = shortfall_at(real, place_in(real.nodes, interval, vpq), vpq, lane)
    if kind == VPQ_ONLY:
        return best_price(real, vpq, shortfall)
    return real.salvage + (real.cost - real.salvage) / (1 - below)


@lean
def _record_risk(
    real: Problem, vpq: float, risks: Floats, allowance: Allowance, column: Floats, at: int
) -> None:
    below = shortfall_at(real, place_in(real.nodes, interval_of(real.nodes, vpq), vpq), vpq, 0)[1]
    error = record(column, at, risks, allowance.law + tail_bias(allowance, below))
    column[_ERROR] = max(column[_ERROR], error)
    if risks[0] > 1e-16 * column[_M] > 0.0:
        column[_ERROR + 1] = max(column[_ERROR + 1], error)


@kernel
def tabulate(
    real: Problem,
    best: Floats,
    means: Floats,
    states: Ints,
    solutions: Floats,
    allowance: Allowance,
) -> Floats:
    """A row of COLUMNS for each target, beside its solution with both levers."""
    table, lanes = np.full((len(means), len(COLUMNS)), np.nan), np.empty(REPLICATES)
    top, profit = best[row.VPQ, 0], best[row.MEAN, 0]
    lowest_price = lowest_vpq = np.nan
    if profit > 0.0:
        vpq, lowest_vpq = _vpq_for(real, PRICE_ONLY, 0.0, top), _vpq_for(real, VPQ_ONLY, 0.0, top)
        lowest_price = _price_for(real, PRICE_ONLY, interval_of(real.nodes, vpq), vpq, 0)
    for target, column in enumerate(table):
        m, both = means[target, 0], solutions[target]
        column[_LOWEST], column[_LOWEST + 1] = lowest_price, lowest_vpq
        column[_M], column[_M + 1] = m, m / profit if profit > 0.0 else np.nan
        column[_ERROR] = column[_ERROR + 1] = 0.0
        if not is_solved(states[target]):
            continue
        _record_risk(real, both[row.VPQ, 0], both[row.RISK], allowance, column, _BOTH)
        for kind, at in ((PRICE_ONLY, _PRICE_ONLY), (VPQ_ONLY, _VPQ_ONLY)):
            vpq = top if states[target] == TOP else _vpq_for(real, kind, m, top)
            if math.isnan(vpq):
                continue
            interval = interval_of(real.nodes, vpq)
            for lane in range(REPLICATES):
                place = place_in(real.nodes, interval, vpq)
                lanes[lane] = residual(real, place, vpq, lane, kind, means[target, lane])
            step_lanes(real, kind, m, vpq, lanes)
            for lane in range(REPLICATES):
                own = best[row.VPQ, lane] if vpq == top else lanes[lane]
                price = _price_for(real, kind, interval, own, lane)
                lanes[lane] = at_price(
                    real, place_in(real.nodes, interval, own), price, own, lane
                ).risk
            column[at], column[at + 1] = _price_for(real, kind, interval, vpq, 0), vpq
            _record_risk(real, vpq, lanes, allowance, column, at + 2)
    return table
