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
from hedgeray.newsvendor.optimise.crossing import Crossing, meet_targets, solve_replicates
from hedgeray.newsvendor.optimise.maximum import at_best_price
from hedgeray.newsvendor.optimise.optimum import Site, is_found, loss_of
from hedgeray.newsvendor.optimise.path import (
    Point,
    Problem,
    at_price,
    least_vpq,
    no_point,
    on_path,
    overshoot,
)
from hedgeray.newsvendor.simulate.curves import interval_of, locate, place_in
from hedgeray.numerics.bracket import open_bracket
from hedgeray.numerics.jackknife import POOLED
from hedgeray.numerics.jit import helper, inlined, kernel, lean

_POINT = record_dtype([(name, float) for name in Point._fields])
_ROUNDING = 1e-13


class _Candidate(NamedTuple):
    site: Site
    point: Point
    loss: float
    rival_loss: float
    """The least of the other candidates'."""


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
    return _Candidate(Site.NOWHERE, no_point(), np.inf, np.inf)


@inlined
def _contest(best: _Candidate, site: Site, point: Point, loss: float) -> _Candidate:
    if loss < best.loss:
        return _Candidate(site, point, loss, best.loss)
    return _Candidate(best.site, best.point, best.loss, min(best.rival_loss, loss))


@inlined
def _ends_at_top(top: Point, sharpe: float, kind: int, value: float, maximum: float) -> bool:
    """Whether a target asks for all that the path has, or more. `maximum` is that of V."""
    if sharpe == 0.0 and kind == TargetKind.M:
        return value >= maximum - _ROUNDING * abs(maximum)
    return sharpe == 0.0 and kind == TargetKind.MAX_RISK and top.risk <= value


@inlined
def _at_top(top: Point, kind: int, value: float, maximum: float) -> _Candidate:
    if kind == TargetKind.MAX_RISK:
        return _contest(_none_yet(), Site.TOP, top, -top.mean)
    is_reached = value <= maximum + _ROUNDING * abs(maximum)
    return _contest(_none_yet(), Site.TOP, top, top.risk) if is_reached else _none_yet()


@helper
def _find_crossings(problem: Problem, points: Rows, maximum: float, optima: Rows) -> list[Crossing]:
    """Where the traced path passes each PENDING target, in the optima's order."""
    sharpe = problem.sharpe
    crossings = []
    for cell in range(len(optima) if len(points) else 0):
        kind = optima[cell].kind
        value = optima[cell].target[POOLED]
        high = _stored(points[0])
        if optima[cell].site != Site.PENDING or _ends_at_top(high, sharpe, kind, value, maximum):
            continue
        at_high = overshoot(high, sharpe, kind, value)
        for index in range(1, len(points)):
            low = _stored(points[index])
            at_low = overshoot(low, sharpe, kind, value)
            if at_low <= 0.0 < at_high:
                bracket = open_bracket(low.vpq, at_low, high.vpq, at_high)
                interval = interval_of(problem.nodes, low.vpq)
                crossings.append(Crossing(cell, kind, value, interval, bracket, no_point()))
            high = low
            at_high = at_low
    meet_targets(problem, crossings)
    return crossings


@lean
def _least_loss_below(mean: float, sharpe: float, kind: int, value: float) -> float:
    """A bound on the loss of every decision whose mean is at most `mean`."""
    if kind == TargetKind.M and value <= mean:
        return -1.0
    return loss_of(Point(0.0, 0.0, mean, 0.0, 0.0), sharpe, kind, value)


@kernel
def first_cover(problem: Problem, maximum: Row, optima: Rows) -> tuple[int, int]:
    """The intervals where k is surely needed: from the maximum, left until V is below every m."""
    nodes = problem.nodes
    top = maximum.vpq[POOLED]
    corner = interval_of(nodes, least_vpq(problem))
    first = last = corner if math.isnan(top) else interval_of(nodes, top)
    lowest = np.inf
    for optimum in optima:
        is_mean = optimum.site == Site.PENDING and optimum.kind == TargetKind.M
        if is_mean and optimum.target[POOLED] < lowest:
            lowest = optimum.target[POOLED]
    while first > corner and at_best_price(problem, first, nodes[first], POOLED).mean > lowest:
        first -= 1
    return first, last + 1


@kernel
def optimise(problem: Problem, maximum: Row, first: int, margin: float, optima: Rows) -> int:
    """Solve the PENDING optima, and count those that stay so.

    `maximum` is that of V, and k is valid from interval `first` up to it. An optimum is settled
    once nothing further left can come within a relative `margin` of its loss, so the answer does
    not depend on `first`.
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
    most = maximum.payoff[POOLED]
    crossings = _find_crossings(problem, points, most, optima)
    pending = seen = 0
    for cell, optimum in enumerate(optima):
        if optimum.site != Site.PENDING:
            continue
        kind = optimum.kind
        value = optimum.target[POOLED]
        best = _none_yet()
        if len(points) and _ends_at_top(_stored(points[0]), sharpe, kind, value, most):
            best = _at_top(_stored(points[0]), kind, value, most)
        while seen < len(crossings) and crossings[seen].cell == cell:
            point = crossings[seen].point
            if point.price >= problem.cost * (1 - 1e-12):
                best = _contest(best, Site.INTERIOR, point, loss_of(point, sharpe, kind, value))
            seen += 1
        if reaches_corner:
            best = _contest(best, Site.CORNER, corner, loss_of(corner, sharpe, kind, value))
        elif _least_loss_below(mean_below, sharpe, kind, value) < best.loss * (1 + margin):
            pending += 1
            continue
        optimum.site = best.site
        optimum.is_clear = best.rival_loss >= best.loss * (1 + margin)
        if is_found(optimum):
            solve_replicates(problem, best.point, optimum)
    return pending
