"""The global optimum of a frontier when both decisions are free, for each of many targets.

    B(m, P, R) = (m − V)² / S² + (P − s)² k(R)

A minimum of B lies on the expansion path (path.py) or at the corner P = c, Q = 0. The path is
traced once, down from the VPQ that maximises V; each target then looks at every crossing.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows, record_dtype
from hedgeray.newsvendor.optimise.maximum import at_best_price, keep_maximum
from hedgeray.newsvendor.optimise.optimum import Site, complete, is_found, keep, kept, loss_of
from hedgeray.newsvendor.optimise.path import (
    Point,
    Problem,
    at_price,
    least_vpq,
    on_path,
    overshoot,
)
from hedgeray.newsvendor.optimise.roots import residuals_to_roots
from hedgeray.newsvendor.simulate.curves import interval_of, locate, place_in
from hedgeray.numerics.bracket import (
    MOST_TRIALS,
    Bracket,
    is_closed,
    narrow,
    next_trial,
    open_bracket,
)
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import helper, inlined, kernel, lean

_POINT = record_dtype([(name, float) for name in Point._fields])


class _Candidate(NamedTuple):
    site: Site
    point: Point
    loss: float


@inlined
def _store(point: Point, row: Row) -> None:
    row["vpq"] = point.vpq
    row["price"] = point.price
    row["mean"] = point.mean
    row["risk"] = point.risk
    row["tradeoff"] = point.tradeoff


@inlined
def _stored(row: Row) -> Point:
    return Point(row["vpq"], row["price"], row["mean"], row["risk"], row["tradeoff"])


@helper
def _trace(problem: Problem, top: float, first: int) -> tuple[Rows, bool]:
    """Points down the path, and whether k, valid from interval `first`, reaches its end."""
    nodes = problem.nodes
    least = least_vpq(problem)
    points = np.empty(4 * len(nodes) + 80, _POINT)
    count = 0
    vpq = top
    while count < len(points):
        interval = interval_of(nodes, vpq)
        _store(on_path(problem, place_in(nodes, interval, vpq), vpq, POOLED), points[count])
        if count == 0:
            points[count]["tradeoff"] = 0.0
        count += 1
        if vpq <= least:
            break
        if vpq == nodes[interval] and interval > 0:
            interval -= 1
        if interval < first:
            return points[:count], False
        # Steps shrink toward the corner, where the path turns back.
        step = (vpq - least) / 3
        edge = least
        if vpq > nodes[0]:
            step = min(step, (nodes[interval + 1] - nodes[interval]) * 0.34)
            edge = max(edge, nodes[interval])
        vpq = max(vpq - step, edge) if vpq - least > 1e-4 * (top - least) else edge
    return points[:count], True


@inlined
def _none_yet() -> _Candidate:
    return _Candidate(Site.NOWHERE, Point(np.nan, np.nan, np.nan, np.nan, np.nan), np.inf)


@inlined
def _meet(problem: Problem, kind: int, value: float, bracket: Bracket) -> Point:
    """Where the path meets a target, between two traced points. Those share an interval."""
    interval = interval_of(problem.nodes, bracket.new)
    for _ in range(MOST_TRIALS):
        vpq = next_trial(bracket)
        point = on_path(problem, place_in(problem.nodes, interval, vpq), vpq, POOLED)
        bracket = narrow(bracket, vpq, overshoot(point, problem.sharpe, kind, value))
        if is_closed(bracket):
            break
    return point


@lean
def _search(problem: Problem, points: Rows, kind: int, value: float, maximum: float) -> _Candidate:
    """The best point on the traced path. `maximum` is that of V."""
    sharpe = problem.sharpe
    top = _stored(points[0])
    best = _none_yet()
    rounding = 1e-13 * abs(maximum)
    if sharpe == 0.0 and kind == TargetKind.M and value >= maximum - rounding:
        return _Candidate(Site.TOP, top, top.risk) if value <= maximum + rounding else best
    high = top.vpq
    at_high = overshoot(top, sharpe, kind, value)
    if sharpe == 0.0 and kind == TargetKind.MAX_RISK and at_high <= 0.0:
        return _Candidate(Site.TOP, top, -top.mean)
    for index in range(1, len(points)):
        low = _stored(points[index])
        at_low = overshoot(low, sharpe, kind, value)
        if at_low <= 0.0 < at_high:
            point = _meet(problem, kind, value, open_bracket(low.vpq, at_low, high, at_high))
            loss = loss_of(point, sharpe, kind, value)
            if loss < best.loss and point.price >= problem.cost * (1 - 1e-12):
                best = _Candidate(Site.INTERIOR, point, loss)
        high = low.vpq
        at_high = at_low
    return best


@lean
def _least_loss_below(mean: float, sharpe: float, kind: int, value: float) -> float:
    """A bound on the loss of every decision whose mean is at most `mean`."""
    if kind == TargetKind.M and value <= mean:
        return -1.0
    return loss_of(Point(0.0, 0.0, mean, 0.0, 0.0), sharpe, kind, value)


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
def _solve_replicates(problem: Problem, pooled: Point, optimum: Row) -> None:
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


@kernel
def first_cover(problem: Problem, maximum: Row, optima: Rows) -> tuple[int, int]:
    """The intervals where k is surely needed: from the maximum, left until V is below every m."""
    nodes = problem.nodes
    top = maximum.vpq[POOLED]
    corner = interval_of(nodes, least_vpq(problem))
    first = last = corner if math.isnan(top) else interval_of(nodes, top)
    lowest = np.inf
    for optimum in optima:
        if optimum.kind == TargetKind.M and optimum.target[POOLED] < lowest:
            lowest = optimum.target[POOLED]
    while first > corner and at_best_price(problem, first, nodes[first], POOLED).mean > lowest:
        first -= 1
    return first, last + 1


@kernel
def optimise(problem: Problem, maximum: Row, first: int, optima: Rows) -> int:
    """Solve the PENDING optima, and count those that stay so.

    `maximum` is that of V, and k is valid from interval `first` up to it. An optimum is settled
    once nothing further left can beat it, so the answer does not depend on `first`.
    """
    nodes = problem.nodes
    sharpe = problem.sharpe
    least = least_vpq(problem)
    reaches_corner = first <= interval_of(nodes, least)
    points = np.empty(0, _POINT)
    mean_below = 0.0
    if is_found(maximum):
        points, is_whole = _trace(problem, maximum.vpq[POOLED], first)
        if not is_whole:
            mean_below = max(at_best_price(problem, first, nodes[first], POOLED).mean, 0.0)
    corner = at_price(problem, locate(nodes, least), problem.cost, least, POOLED)
    pending = 0
    for optimum in optima:
        if optimum.site != Site.PENDING:
            continue
        kind = optimum.kind
        value = optimum.target[POOLED]
        best = _none_yet()
        if len(points):
            best = _search(problem, points, kind, value, maximum.payoff[POOLED])
        if reaches_corner:
            loss = loss_of(corner, sharpe, kind, value)
            if loss < best.loss:
                best = _Candidate(Site.CORNER, corner, loss)
        elif _least_loss_below(mean_below, sharpe, kind, value) < best.loss:
            pending += 1
            continue
        optimum.site = best.site
        if is_found(optimum):
            _solve_replicates(problem, best.point, optimum)
    return pending
