"""The expansion path: the decisions that are efficient for some target.

Both frontiers trade a mean against a variance of the same form,

    V(P, R) = (P − c)(R − bP) − (P − s) L(R),     (P − s)² k(R),

with k = σ̃²ψ under the risk-neutral measure if hedged, and k = Var[(R − A_T)⁺] under the
real-world one if not. Let P* = (R − L + bc) / 2b maximise V at a given R, and call x = P* − P
the markdown. The two are tangent where ∂V/∂R = b x (P − s) (log k)′: a quadratic in x that is
free of the target. So each R has one efficient price, and a target only picks R. Hedging with a
Sharpe ratio S adds the return S² k (P − s) / 2bx there. No hedging is the case S = 0.
"""

import math
from typing import NamedTuple

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.simulate.curves import Place, interval_of, locate, read, read_shortfall
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import inlined, lean
from hedgeray.numerics.special import exp, hypot

# What `residual` asks of R.
MEAN, RISK_AVERSION, MAX_RISK, MAXIMUM, VPQ_BOUND, PRICE_ONLY, VPQ_ONLY = range(7)


class Problem(NamedTuple):
    """One frontier of one market."""

    nodes: Floats
    shortfall: Floats
    spread: Floats
    """The curve of k."""
    price_slope: float
    cost: float
    salvage: float
    sharpe: float


class Point(NamedTuple):
    """A decision, with its mean V and its unhedgeable (or unhedged) risk."""

    vpq: float
    price: float
    mean: float
    risk: float
    tradeoff: float
    """∂V/∂P times (P − s): the mean gained for each unit of log risk. Zero at the maximum."""


@inlined
def best_price(problem: Problem, vpq: float, shortfall: float) -> float:
    return ((vpq - shortfall) * (1 / problem.price_slope) + problem.cost) / 2


@inlined
def mean_payoff(problem: Problem, price: float, vpq: float, shortfall: float) -> float:
    margin, quantity = price - problem.cost, vpq - problem.price_slope * price
    return margin * quantity - (price - problem.salvage) * shortfall


@inlined
def shortfall_at(problem: Problem, place: Place, vpq: float, lane: int) -> tuple[float, float]:
    return read_shortfall(problem.nodes, problem.shortfall, place, vpq, lane)


@inlined
def marginal(problem: Problem, price: float, below: float) -> float:
    """∂V/∂R, where `below` is F(R)."""
    return price - problem.cost - (price - problem.salvage) * below


@inlined
def root_of(log_value: float) -> float:
    root = exp(log_value / 2)
    return root if log_value > -1400.0 else 0.0


@inlined
def on_path(problem: Problem, place: Place, vpq: float, lane: int) -> Point:
    """The efficient decision with this VPQ."""
    b, salvage = problem.price_slope, problem.salvage
    shortfall, below = shortfall_at(problem, place, vpq, lane)
    log_spread, growth = read(problem.spread, place, lane)
    price, growth = best_price(problem, vpq, shortfall), b * max(growth, 0.0)
    gain, linear = marginal(problem, price, below), growth * max(price - salvage, 0.0) + 1 - below
    markdown = 2 * gain / max(linear + math.sqrt(max(linear**2 - 4 * growth * gain, 0.0)), 1e-12)
    price -= markdown
    mean = mean_payoff(problem, price, vpq, shortfall)
    net = price - salvage
    return Point(vpq, price, mean, net * root_of(log_spread), 2 * b * markdown * net)


@inlined
def at_price(problem: Problem, place: Place, price: float, vpq: float, lane: int) -> Point:
    """Any decision."""
    mean = mean_payoff(problem, price, vpq, shortfall_at(problem, place, vpq, lane)[0])
    risk = (price - problem.salvage) * root_of(read(problem.spread, place, lane)[0])
    return Point(vpq, price, mean, risk, 0.0)


@inlined
def miss(point: Point, sharpe: float, kind: int, value: float) -> float:
    """Positive if a point on the path is past its target. Written without a pole at the maximum."""
    if kind == RISK_AVERSION:
        return 2 * value * point.risk**2 - point.tradeoff
    if sharpe == 0.0:
        return (point.mean if kind == MEAN else point.risk) - value
    reach = sharpe * point.risk
    if kind == MEAN:
        return (point.mean - value) * max(point.tradeoff, 0.0) + reach * reach + 1e-300
    return point.risk * hypot(abs(point.tradeoff), abs(reach)) - value * point.tradeoff


@inlined
def residual(
    problem: Problem, place: Place, vpq: float, lane: int, kind: int, value: float
) -> float:
    """A function of R that rises through zero at the answer."""
    if kind < MAXIMUM:
        return miss(on_path(problem, place, vpq, lane), problem.sharpe, kind, value)
    shortfall, below = shortfall_at(problem, place, vpq, lane)
    if kind == MAXIMUM:
        return -marginal(problem, best_price(problem, vpq, shortfall), below)
    if kind == VPQ_BOUND:
        return vpq * below - shortfall - value * (1 - below)
    if kind == VPQ_ONLY:
        return mean_payoff(problem, best_price(problem, vpq, shortfall), vpq, shortfall) - value
    # V − m, times 1 − F, at the price for which R is best. P − c itself can be lost in rounding.
    loss = problem.cost - problem.salvage
    quantity = vpq - problem.price_slope * (problem.salvage + loss / max(1 - below, 1e-300))
    return loss * (below * quantity - shortfall) - value * (1 - below)


@lean
def pooled_residual(problem: Problem, vpq: float, kind: int, value: float) -> float:
    return residual(problem, locate(problem.nodes, vpq), vpq, 0, kind, value)


@lean
def find_root(
    problem: Problem,
    kind: int,
    value: float,
    low: float,
    at_low: float,
    high: float,
    at_high: float,
) -> float:
    """Chandrupatla's method on lane 0, given at_low ≤ 0 ≤ at_high."""
    tolerance = 1e-10 * (high - low) + 4e-16 * abs(high)
    new, at_new, other, at_other = low, at_low, high, at_high
    share = at_low / (at_low - at_high) if at_low != at_high else 0.5
    for _ in range(100):
        least = tolerance / abs(other - new)
        if least > 0.5 or at_new == 0.0:
            break
        vpq = new + min(max(share, least), 1 - least) * (other - new)
        at_vpq = pooled_residual(problem, vpq, kind, value)
        if (at_vpq > 0.0) == (at_new > 0.0):
            old, at_old = new, at_new
        else:
            old, at_old, other, at_other = other, at_other, new, at_new
        new, at_new = vpq, at_vpq
        xi, phi = (new - other) / (old - other), (at_new - at_other) / (at_old - at_other)
        share = 0.5
        if phi * phi < xi and (1 - phi) ** 2 < 1 - xi:
            share = at_new / (at_other - at_new) * (at_old / (at_other - at_old))
            share += (
                (old - new)
                / (other - new)
                * (at_new / (at_old - at_new))
                * (at_other / (at_old - at_other))
            )
    return new if abs(at_new) <= abs(at_other) else other


@lean
def step_lanes(problem: Problem, kind: int, value: float, root: float, lanes: Floats) -> None:
    """Turn each lane's residual at lane 0's root into its own root, by one Newton step."""
    interval = interval_of(problem.nodes, root)
    width = problem.nodes[interval + 1] - problem.nodes[interval]
    # Step toward the middle of the interval: its neighbour may not have been simulated.
    step, centre = math.copysign(1e-6 * width, problem.nodes[interval] + width / 2 - root), lanes[0]
    slope = (pooled_residual(problem, root + step, kind, value) - centre) / step
    per_slope = 1 / max(abs(slope), 1e-300)
    for lane in range(REPLICATES):
        lanes[lane] = root - min(max((lanes[lane] - centre) * per_slope, -width / 4), width / 4)


@lean
def maximum_lanes(problem: Problem, root: float, vpqs: Floats) -> None:
    """Each lane's VPQ at the maximum of V, given lane 0's."""
    place = locate(problem.nodes, root)
    for lane in range(REPLICATES):
        vpqs[lane] = residual(problem, place, root, lane, MAXIMUM, 0.0)
    step_lanes(problem, MAXIMUM, 0.0, root, vpqs)
