"""Where the expansion path meets a target: on the pooled curves, and then on each replicate."""

from hedgeray.core.records import Row
from hedgeray.newsvendor.optimise.maximum import keep_maximum
from hedgeray.newsvendor.optimise.optimum import Site, complete, keep, kept
from hedgeray.newsvendor.optimise.path import (
    Point,
    Problem,
    at_price,
    on_path,
    overshoot,
)
from hedgeray.newsvendor.optimise.roots import residuals_to_roots
from hedgeray.newsvendor.simulate.curves import interval_of, place_in
from hedgeray.numerics.bracket import (
    MOST_TRIALS,
    Bracket,
    is_closed,
    narrow,
    next_trial,
)
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import inlined, lean


@inlined
def meet_target(problem: Problem, kind: int, value: float, bracket: Bracket) -> Point:
    """Where the path meets a target, between two traced points. Those share an interval."""
    interval = interval_of(problem.nodes, bracket.new)
    for _ in range(MOST_TRIALS):
        vpq = next_trial(bracket)
        point = on_path(problem, place_in(problem.nodes, interval, vpq), vpq, POOLED)
        bracket = narrow(bracket, vpq, overshoot(point, problem.sharpe, kind, value))
        if is_closed(bracket):
            break
    return point


@inlined
def _keep_each(problem: Problem, is_signed: bool, interval: int, optimum: Row) -> None:
    nodes, shortfall, spread, price_slope, cost, salvage, sharpe, _ = problem
    problem = Problem(nodes, shortfall, spread, price_slope, cost, salvage, sharpe, is_signed)
    for replicate in range(POOLED + 1, REPLICATES):
        vpq = optimum.vpq[replicate]
        place = place_in(problem.nodes, interval, vpq)
        keep(optimum, replicate, on_path(problem, place, vpq, replicate))


@lean
def _keep_path(problem: Problem, interval: int, optimum: Row) -> None:
    """Keep the efficient decision at each replicate's VPQ, but for the pooled one."""
    # The loop becomes SIMD only where the kind of curve is a constant.
    if problem.is_signed:
        _keep_each(problem, True, interval, optimum)
    else:
        _keep_each(problem, False, interval, optimum)


@lean
def solve_replicates(problem: Problem, pooled: Point, optimum: Row) -> None:
    """Solve every replicate near the pooled point."""
    vpq = pooled.vpq
    interval = interval_of(problem.nodes, vpq)
    kind = optimum.kind
    for replicate in range(REPLICATES):
        optimum.vpq[replicate] = vpq
    if optimum.site == Site.INTERIOR:
        keep(optimum, POOLED, pooled)
        _keep_path(problem, interval, optimum)
        for replicate in range(REPLICATES):
            point = kept(optimum, replicate)
            target = optimum.target[replicate]
            optimum.vpq[replicate] = overshoot(point, problem.sharpe, kind, target)
        residuals_to_roots(problem, kind, optimum.target[POOLED], vpq, optimum.vpq)
        _keep_path(problem, interval, optimum)
    elif optimum.site == Site.TOP:
        keep_maximum(problem, vpq, optimum)
    else:
        place = place_in(problem.nodes, interval, vpq)
        for replicate in range(REPLICATES):
            keep(optimum, replicate, at_price(problem, place, problem.cost, vpq, replicate))
    complete(optimum, problem.sharpe)
