"""Equations in the VPQ: their roots on the pooled curves, and then on each jackknife replicate."""

import math
from enum import IntEnum

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.newsvendor.optimise.path import (
    Problem,
    best_price,
    marginal,
    mean_payoff,
    on_path,
    overshoot,
    shortfall_at,
)
from hedgeray.newsvendor.simulate.curves import Place, interval_of, locate
from hedgeray.numerics.bracket import (
    MOST_TRIALS,
    is_closed,
    narrow,
    nearer_end,
    next_trial,
    open_bracket,
)
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import inlined, lean


class Equation(IntEnum):
    """What else may be asked of R, beside meeting a `TargetKind` on the expansion path."""

    MAXIMUM = len(TargetKind)
    """V is stationary."""
    VPQ_BOUND = MAXIMUM + 1
    """R is the paper's R°."""
    PRICE_ONLY = MAXIMUM + 2
    """V is the given mean, at the price for which R is best."""
    VPQ_ONLY = MAXIMUM + 3
    """V is the given mean, at the best price for R."""


@inlined
def residual(
    problem: Problem, place: Place, vpq: float, replicate: int, equation: int, value: float
) -> float:
    """A function of R that rises through zero at the answer."""
    if equation < Equation.MAXIMUM.value:
        return overshoot(on_path(problem, place, vpq, replicate), problem.sharpe, equation, value)
    shortfall, below = shortfall_at(problem, place, vpq, replicate)
    if equation == Equation.MAXIMUM:
        return -marginal(problem, best_price(problem, vpq, shortfall), below)
    if equation == Equation.VPQ_BOUND:
        return vpq * below - shortfall - value * (1 - below)
    if equation == Equation.VPQ_ONLY:
        return mean_payoff(problem, best_price(problem, vpq, shortfall), vpq, shortfall) - value
    # V − m, times 1 − F. P − c itself can be lost in rounding.
    loss = problem.cost - problem.salvage
    quantity = vpq - problem.price_slope * (problem.salvage + loss / max(1 - below, 1e-300))
    return loss * (below * quantity - shortfall) - value * (1 - below)


@lean
def pooled_residual(problem: Problem, vpq: float, equation: int, value: float) -> float:
    return residual(problem, locate(problem.nodes, vpq), vpq, POOLED, equation, value)


@lean
def find_root(
    problem: Problem,
    equation: int,
    value: float,
    low: float,
    at_low: float,
    high: float,
    at_high: float,
) -> float:
    """A root on the pooled curves, given at_low ≤ 0 ≤ at_high."""
    bracket = open_bracket(low, at_low, high, at_high)
    for _ in range(MOST_TRIALS):
        vpq = next_trial(bracket)
        bracket = narrow(bracket, vpq, pooled_residual(problem, vpq, equation, value))
        if is_closed(bracket):
            break
    return nearer_end(bracket)


@lean
def inward_step(nodes: Floats, root: float) -> tuple[float, float]:
    """A small step for a slope at a root, and the width of the root's interval.

    It points to the middle of that interval, whose neighbours may not have been simulated.
    """
    interval = interval_of(nodes, root)
    width = nodes[interval + 1] - nodes[interval]
    return math.copysign(1e-6 * width, nodes[interval] + width / 2 - root), width


@lean
def residuals_to_roots(
    problem: Problem, equation: int, value: float, root: float, replicates: Floats
) -> None:
    """Turn each replicate's residual at the pooled root into its own root, by one Newton step."""
    step, width = inward_step(problem.nodes, root)
    centre = replicates[POOLED]
    slope = (pooled_residual(problem, root + step, equation, value) - centre) / step
    per_slope = 1 / max(abs(slope), 1e-300)
    for replicate in range(REPLICATES):
        move = (replicates[replicate] - centre) * per_slope
        replicates[replicate] = root - min(max(move, -width / 4), width / 4)
