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
    """Chandrupatla's method on the pooled curves, given at_low ≤ 0 ≤ at_high.

    The root lies between `new`, the latest point, and `other`. `old` is the one last discarded.
    """
    tolerance = 1e-10 * (high - low) + 4e-16 * abs(high)
    new = low
    at_new = at_low
    other = high
    at_other = at_high
    share = at_low / (at_low - at_high) if at_low != at_high else 0.5
    for _ in range(100):
        least = tolerance / abs(other - new)
        if least > 0.5 or at_new == 0.0:
            break
        vpq = new + min(max(share, least), 1 - least) * (other - new)
        at_vpq = pooled_residual(problem, vpq, equation, value)
        if (at_vpq > 0.0) != (at_new > 0.0):
            new, other = other, new
            at_new, at_other = at_other, at_new
        old = new
        at_old = at_new
        new = vpq
        at_new = at_vpq

        # Inverse quadratic interpolation where it is safe, and bisection otherwise.
        xi = (new - other) / (old - other)
        phi = (at_new - at_other) / (at_old - at_other)
        share = 0.5
        if phi * phi < xi and (1 - phi) ** 2 < 1 - xi:
            share = at_new / (at_other - at_new) * (at_old / (at_other - at_old))
            stretch = (old - new) / (other - new)
            share += stretch * (at_new / (at_old - at_new)) * (at_other / (at_old - at_other))
    return new if abs(at_new) <= abs(at_other) else other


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
