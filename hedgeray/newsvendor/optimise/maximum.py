"""The newsvendor who maximises expected profit, under either measure.

The optimum has 2bP = R − L(R) + bc and F(R) = (P − c) / (P − s). Those equations can have several
solutions, so all are found and the best is kept.
"""

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.records import Row
from hedgeray.newsvendor.optimise.optimum import Site, keep, new_optima
from hedgeray.newsvendor.optimise.path import (
    Point,
    Problem,
    at_price,
    best_price,
    least_vpq,
    shortfall_at,
)
from hedgeray.newsvendor.optimise.roots import (
    Equation,
    find_root,
    pooled_residual,
    residual,
    residuals_to_roots,
)
from hedgeray.newsvendor.simulate.curves import interval_of, locate, place_in
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import kernel, lean

_MAXIMUM = Equation.MAXIMUM.value


@lean
def at_best_price(problem: Problem, interval: int, vpq: float, replicate: int) -> Point:
    place = place_in(problem.nodes, interval, vpq)
    shortfall, _ = shortfall_at(problem, place, vpq, replicate)
    return at_price(problem, place, best_price(problem, vpq, shortfall), vpq, replicate)


@lean
def keep_maximum(problem: Problem, root: float, optimum: Row) -> None:
    """Keep each replicate's maximum of V, given the pooled one's VPQ."""
    place = locate(problem.nodes, root)
    for replicate in range(REPLICATES):
        optimum.vpq[replicate] = residual(problem, place, root, replicate, _MAXIMUM, 0.0)
    residuals_to_roots(problem, _MAXIMUM, 0.0, root, optimum.vpq)
    interval = interval_of(problem.nodes, root)
    for replicate in range(REPLICATES):
        point = at_best_price(problem, interval, optimum.vpq[replicate], replicate)
        keep(optimum, replicate, point)


@lean
def _best_vpq(problem: Problem) -> float:
    """Scan leftward, half an interval at a time. NaN if V is stationary nowhere."""
    nodes = problem.nodes
    least = least_vpq(problem)
    best = np.nan
    profit = -np.inf
    high = nodes[-1] * (1 + 1e-9) if nodes[-1] > 0.0 else 0.0
    at_high = pooled_residual(problem, high, _MAXIMUM, 0.0)
    while high > least:
        interval = interval_of(nodes, high)
        low = max(high - (nodes[interval + 1] - nodes[interval]) / 2, least)
        at_low = pooled_residual(problem, low, _MAXIMUM, 0.0)
        if at_low < 0.0 <= at_high:
            root = find_root(problem, _MAXIMUM, 0.0, low, at_low, high, at_high)
            mean = at_best_price(problem, interval_of(nodes, root), root, POOLED).mean
            if mean > profit:
                best = root
                profit = mean
        if low <= nodes[0] or low >= high:
            break
        high = low
        at_high = at_low
    return best


@kernel
def maximise_into(problem: Problem, optimum: Row) -> None:
    vpq = _best_vpq(problem)
    if np.isnan(vpq):
        optimum.site = Site.NOWHERE
        for replicate in range(REPLICATES):
            optimum.vpq[replicate] = optimum.payoff[replicate] = np.nan
    else:
        optimum.site = Site.TOP
        keep_maximum(problem, vpq, optimum)


def maximise(problem: Problem) -> Row:
    """The best stationary point, as an optimum's points. Its VPQ and payoff are NaN if none is."""
    optimum: Row = new_optima(1)[0]
    maximise_into(problem, optimum)
    return optimum


@lean
def doubts_profit(profits: Floats) -> bool:
    """Whether the maximum profit is within about four standard errors of zero."""
    least = most = profits[POOLED]
    for profit in profits:
        least = min(least, profit)
        most = max(most, profit)
    return bool(abs(profits[POOLED]) < 4 * (most - least))
