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
from hedgeray.core.codes import TargetKind
from hedgeray.newsvendor.simulate.curves import Place, locate, read, read_shortfall
from hedgeray.numerics.jackknife import POOLED
from hedgeray.numerics.jit import inlined, lean
from hedgeray.numerics.special import exp, hypot


class Problem(NamedTuple):
    """One frontier of one market."""

    nodes: Floats
    shortfall: Floats
    """The curve of L."""
    spread: Floats
    """The curve of k."""
    price_slope: float
    cost: float
    salvage: float
    sharpe: float
    is_signed: bool
    """Whether the curve of L is of L itself and not of its log, as N trades can make L negative."""


class Point(NamedTuple):
    """A decision, with its mean V and its unhedgeable (or unhedged) risk."""

    vpq: float
    price: float
    mean: float
    risk: float
    tradeoff: float
    """∂V/∂P times (P − s): the mean gained for each unit of log risk. Zero at the maximum."""


@inlined
def no_point() -> Point:
    return Point(math.nan, math.nan, math.nan, math.nan, math.nan)


@inlined
def least_vpq(problem: Problem) -> float:
    """That of the corner P = c, Q = 0."""
    return problem.price_slope * problem.cost


@inlined
def best_price(problem: Problem, vpq: float, shortfall: float) -> float:
    return ((vpq - shortfall) * (1 / problem.price_slope) + problem.cost) / 2


@inlined
def mean_payoff(problem: Problem, price: float, vpq: float, shortfall: float) -> float:
    quantity = vpq - problem.price_slope * price
    return (price - problem.cost) * quantity - (price - problem.salvage) * shortfall


@inlined
def shortfall_at(problem: Problem, place: Place, vpq: float, replicate: int) -> tuple[float, float]:
    """L(R), and its slope F(R)."""
    if problem.is_signed:
        value, slope = read(problem.shortfall, place, replicate)
        excess = max(vpq - problem.nodes[-1], 0.0)
        return value + excess, (1.0 if excess > 0.0 else min(slope, 1.0))
    return read_shortfall(problem.nodes, problem.shortfall, place, vpq, replicate)


@lean
def pooled_shortfall(problem: Problem, vpq: float) -> tuple[float, float]:
    return shortfall_at(problem, locate(problem.nodes, vpq), vpq, POOLED)


@inlined
def marginal(problem: Problem, price: float, below: float) -> float:
    """∂V/∂R, where `below` is F(R)."""
    return price - problem.cost - (price - problem.salvage) * below


@inlined
def root_of(log_value: float) -> float:
    """The square root of a number, from its logarithm."""
    root = exp(log_value / 2)
    return root if log_value > -1400.0 else 0.0


@inlined
def on_path(problem: Problem, place: Place, vpq: float, replicate: int) -> Point:
    """The efficient decision with this VPQ."""
    b = problem.price_slope
    shortfall, below = shortfall_at(problem, place, vpq, replicate)
    log_spread, log_slope = read(problem.spread, place, replicate)
    price = best_price(problem, vpq, shortfall)

    # The markdown is the smaller root of: square · x² − linear · x + gain = 0.
    square = b * max(log_slope, 0.0)
    linear = square * max(price - problem.salvage, 0.0) + 1 - below
    gain = marginal(problem, price, below)
    markdown = 2 * gain / max(linear + math.sqrt(max(linear**2 - 4 * square * gain, 0.0)), 1e-12)

    price -= markdown
    mean = mean_payoff(problem, price, vpq, shortfall)
    net = price - problem.salvage
    return Point(vpq, price, mean, net * root_of(log_spread), 2 * b * markdown * net)


@inlined
def at_price(problem: Problem, place: Place, price: float, vpq: float, replicate: int) -> Point:
    """Any decision."""
    shortfall, _ = shortfall_at(problem, place, vpq, replicate)
    log_spread, _ = read(problem.spread, place, replicate)
    risk = (price - problem.salvage) * root_of(log_spread)
    return Point(vpq, price, mean_payoff(problem, price, vpq, shortfall), risk, 0.0)


@inlined
def overshoot(point: Point, sharpe: float, kind: int, value: float) -> float:
    """Positive if a point on the path is past its target. Written without a pole at the maximum."""
    if kind == TargetKind.RISK_AVERSION:
        return 2 * value * point.risk**2 - point.tradeoff
    if sharpe == 0.0:
        return (point.mean if kind == TargetKind.M else point.risk) - value
    reach = sharpe * point.risk
    if kind == TargetKind.M:
        return (point.mean - value) * max(point.tradeoff, 0.0) + reach * reach + 1e-300
    return point.risk * hypot(abs(point.tradeoff), abs(reach)) - value * point.tradeoff
