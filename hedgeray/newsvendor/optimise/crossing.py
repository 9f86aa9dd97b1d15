"""Where the expansion path meets a target: on the pooled curves, and then on each replicate."""

from typing import NamedTuple

import numpy as np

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
from hedgeray.numerics.jit import helper, inlined, lean


class Crossing(NamedTuple):
    """A search for where the path meets one cell's target, within one interval."""

    cell: int
    kind: int
    value: float
    interval: int
    bracket: Bracket
    point: Point
    """The latest trial."""


@helper
def meet_targets(problem: Problem, crossings: list[Crossing]) -> None:
    """Close each bracket. They step in turns, since each step of one must wait for its last."""
    unsettled = np.arange(len(crossings))
    count = len(unsettled)
    for _ in range(MOST_TRIALS):
        for index in unsettled[:count]:
            cell, kind, value, interval, bracket, point = crossings[index]
            vpq = next_trial(bracket)
            point = on_path(problem, place_in(problem.nodes, interval, vpq), vpq, POOLED)
            crossings[index] = Crossing(cell, kind, value, interval, bracket, point)
        left = 0
        for index in unsettled[:count]:
            cell, kind, value, interval, bracket, point = crossings[index]
            bracket = narrow(bracket, point.vpq, overshoot(point, problem.sharpe, kind, value))
            crossings[index] = Crossing(cell, kind, value, interval, bracket, point)
            unsettled[left] = index
            left += not is_closed(bracket)
        count = left
        if not count:
            return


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
