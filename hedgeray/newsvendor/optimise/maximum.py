"""The newsvendor who maximises expected profit, under either measure.

The optimum has 2bP = R − L(R) + bc and F(R) = (P − c) / (P − s). Those equations can have several
solutions, so all are found and the best is kept.
"""

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.market import Market
from hedgeray.newsvendor.optimise.path import (
    MAXIMUM,
    Point,
    Problem,
    at_price,
    best_price,
    find_root,
    maximum_lanes,
    pooled_residual,
    shortfall_at,
)
from hedgeray.newsvendor.simulate.curves import interval_of, place_in
from hedgeray.newsvendor.simulate.simulator import Law
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import kernel, lean

# Rows of a solution, whose columns are lanes. MEAN is the production payoff's and M the total.
VPQ, PRICE, MEAN, UNHEDGEABLE, M, INVESTMENT, RISK, SLOPE = range(8)
FIELDS = 8


def problem_of(market: Market, law: Law, spread: Floats, sharpe: float = 0.0) -> Problem:
    car = market.car
    return Problem(law.nodes, law.shortfall, spread, car.price_slope, car.cost, car.salvage, sharpe)


@lean
def at_best_price(problem: Problem, interval: int, vpq: float, lane: int) -> Point:
    place = place_in(problem.nodes, interval, vpq)
    price = best_price(problem, vpq, shortfall_at(problem, place, vpq, lane)[0])
    return at_price(problem, place, price, vpq, lane)


@kernel
def maximise(problem: Problem) -> Floats:
    """The best stationary point as a solution, which is all NaN if there is none."""
    nodes, least = problem.nodes, problem.price_slope * problem.cost
    best, profit = np.nan, -np.inf
    high = nodes[-1] * (1 + 1e-9) if nodes[-1] > 0.0 else 0.0
    at_high = pooled_residual(problem, high, MAXIMUM, 0.0)
    while high > least:
        interval = interval_of(nodes, high)
        low = max(high - (nodes[interval + 1] - nodes[interval]) / 2, least)
        at_low = pooled_residual(problem, low, MAXIMUM, 0.0)
        if at_low < 0.0 <= at_high:
            root = find_root(problem, MAXIMUM, 0.0, low, at_low, high, at_high)
            mean = at_best_price(problem, interval_of(nodes, root), root, 0).mean
            best, profit = (root, mean) if mean > profit else (best, profit)
        if low <= nodes[0] or low >= high:
            break
        high, at_high = low, at_low
    solution = np.full((FIELDS, REPLICATES), np.nan)
    if profit > -np.inf:
        maximum_lanes(problem, best, solution[VPQ])
        for lane in range(REPLICATES):
            point = at_best_price(problem, interval_of(nodes, best), solution[VPQ, lane], lane)
            solution[PRICE, lane], solution[INVESTMENT, lane] = point.price, 0.0
            solution[MEAN, lane] = solution[M, lane] = point.mean
            solution[UNHEDGEABLE, lane] = solution[RISK, lane] = point.risk
    return solution
