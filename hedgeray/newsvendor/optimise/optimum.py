"""The global optimum of a frontier, for each of many targets.

    B(m, P, R) = (m − V)² / S² + (P − s)² k(R)

A minimum of B lies on the expansion path (path.py) or at the corner P = c, Q = 0. The path is
traced once, down from the VPQ that maximises V; each target then looks at every crossing.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.newsvendor.optimise import maximum as row
from hedgeray.newsvendor.optimise.maximum import at_best_price
from hedgeray.newsvendor.optimise.path import (
    MAX_RISK,
    MEAN,
    RISK_AVERSION,
    Point,
    Problem,
    at_price,
    find_root,
    maximum_lanes,
    miss,
    on_path,
    step_lanes,
)
from hedgeray.newsvendor.simulate.curves import interval_of, locate, place_in
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import helper, inlined, kernel, lean
from hedgeray.numerics.special import hypot

# What became of a target. A PENDING one needs the curve of k further to the left.
PENDING, INTERIOR, TOP, CORNER, UNREACHABLE = range(5)


@helper
def _trace(problem: Problem, top: float, first: int) -> tuple[Floats, bool]:
    """Points down the path as rows, and whether k, valid from interval `first`, reaches its end."""
    nodes, least = problem.nodes, problem.price_slope * problem.cost
    points, count, vpq = np.empty((4 * len(nodes) + 80, 5)), 0, top
    while count < len(points):
        interval = interval_of(nodes, vpq)
        point = on_path(problem, place_in(nodes, interval, vpq), vpq, 0)
        for field in range(5):
            points[count, field] = point[field]
        count += 1
        if count == 1:
            points[0, 4] = 0.0
        if vpq <= least:
            break
        if vpq == nodes[interval] and interval > 0:
            interval -= 1
        if interval < first:
            return points[:count], False
        # Steps shrink toward the corner, where the path turns back.
        step, edge = (vpq - least) / 3, least
        if vpq > nodes[0]:
            step = min(step, (nodes[interval + 1] - nodes[interval]) * 0.34)
            edge = max(edge, nodes[interval])
        vpq = max(vpq - step, edge) if vpq - least > 1e-4 * (top - least) else edge
    return points[:count], True


@inlined
def _traced(points: Floats, k: int) -> Point:
    return Point(points[k, 0], points[k, 1], points[k, 2], points[k, 3], points[k, 4])


@inlined
def _outcome(
    point: Point, sharpe: float, kind: int, value: float, direct: bool
) -> tuple[float, float]:
    """The mean return m and the investment risk.

    Deep in a tail the investment is a tiny difference of large numbers. Unless `direct`, it
    comes from the path's own condition instead.
    """
    if kind == RISK_AVERSION:
        investment = sharpe / (2 * value)
    elif sharpe == 0.0:
        investment = 0.0
    elif not direct:
        investment = sharpe * point.risk * (point.risk / point.tradeoff)
    elif kind == MEAN:
        investment = abs(value - point.mean) / sharpe
    else:
        investment = math.sqrt(max((value - point.risk) * (value + point.risk), 0.0))
    return (value if kind == MEAN else point.mean + sharpe * investment), investment


@inlined
def _is_direct(point: Point, sharpe: float) -> bool:
    return point.tradeoff <= 30.0 * sharpe * point.risk or point.tradeoff <= 0.0


@lean
def loss_of(point: Point, sharpe: float, kind: int, value: float) -> float:
    """What the target minimises. It is infinite if the point cannot meet the target."""
    slack = 1e-6 * (abs(value) + point.risk + abs(point.tradeoff)) + 1e-14 * point.price * point.vpq
    if kind == MEAN and sharpe == 0.0 and abs(value - point.mean) > slack:
        return np.inf
    if kind == MAX_RISK and point.risk > value * (1 + 1e-6):
        return np.inf
    m, investment = _outcome(point, sharpe, kind, value, _is_direct(point, sharpe))
    risk = hypot(abs(point.risk), abs(investment))
    return risk if kind == MEAN else (value * risk * risk if kind == RISK_AVERSION else 0.0) - m


@lean
def _search(
    problem: Problem, points: Floats, kind: int, value: float, maximum: float
) -> tuple[int, float, float]:
    """The best point on the traced path: how it was found, its VPQ and its loss."""
    sharpe, top = problem.sharpe, _traced(points, 0)
    if sharpe == 0.0 and kind == MEAN and value >= maximum - 1e-13 * abs(maximum):
        met = value <= maximum + 1e-13 * abs(maximum)
        return (TOP if met else UNREACHABLE), top.vpq, (top.risk if met else np.inf)
    state, best, least_loss = UNREACHABLE, np.nan, np.inf
    at_high = miss(top, sharpe, kind, value)
    if sharpe == 0.0 and kind == MAX_RISK and at_high <= 0.0:
        return TOP, top.vpq, -top.mean
    for k in range(1, len(points)):
        at_low = miss(_traced(points, k), sharpe, kind, value)
        if at_low <= 0.0 < at_high:
            vpq = find_root(problem, kind, value, points[k, 0], at_low, points[k - 1, 0], at_high)
            point = on_path(problem, locate(problem.nodes, vpq), vpq, 0)
            loss = loss_of(point, sharpe, kind, value)
            if loss < least_loss and point.price >= problem.cost * (1 - 1e-12):
                state, best, least_loss = INTERIOR, vpq, loss
        at_high = at_low
    return state, best, least_loss


@lean
def _least_loss_below(mean: float, sharpe: float, kind: int, value: float) -> float:
    """A bound on the loss of every decision whose mean is at most `mean`."""
    if kind == MEAN and value <= mean:
        return -1.0
    return loss_of(Point(0.0, 0.0, mean, 0.0, 0.0), sharpe, kind, value)


@inlined
def keep(lanes: Floats, lane: int, point: Point) -> None:
    """Lanes of points lie end to end in one array, so that the loops that fill it vectorise."""
    lanes[lane], lanes[REPLICATES + lane], lanes[2 * REPLICATES + lane] = (
        point.price,
        point.mean,
        point.risk,
    )
    lanes[3 * REPLICATES + lane] = point.tradeoff


@inlined
def _kept(lanes: Floats, lane: int, vpq: float) -> Point:
    price, mean, risk = lanes[lane], lanes[REPLICATES + lane], lanes[2 * REPLICATES + lane]
    return Point(vpq, price, mean, risk, lanes[3 * REPLICATES + lane])


@lean
def _path_lanes(problem: Problem, interval: int, vpqs: Floats, lanes: Floats) -> None:
    for lane in range(REPLICATES):
        vpq = vpqs[lane]
        keep(lanes, lane, on_path(problem, place_in(problem.nodes, interval, vpq), vpq, lane))


@lean
def _fill_lanes(
    problem: Problem,
    state: int,
    kind: int,
    values: Floats,
    vpq: float,
    lanes: Floats,
    solution: Floats,
) -> None:
    """Solve every lane near lane 0's VPQ."""
    nodes, sharpe, vpqs = problem.nodes, problem.sharpe, solution[row.VPQ]
    interval = interval_of(nodes, vpq)
    for lane in range(REPLICATES):
        vpqs[lane] = vpq
    if state == INTERIOR:
        _path_lanes(problem, interval, vpqs, lanes)
        for lane in range(REPLICATES):
            vpqs[lane] = miss(_kept(lanes, lane, vpq), sharpe, kind, values[lane])
        step_lanes(problem, kind, values[0], vpq, vpqs)
        _path_lanes(problem, interval, vpqs, lanes)
    elif state == TOP:
        maximum_lanes(problem, vpq, vpqs)
        for lane in range(REPLICATES):
            keep(lanes, lane, at_best_price(problem, interval, vpqs[lane], lane))
    else:
        for lane in range(REPLICATES):
            keep(
                lanes,
                lane,
                at_price(problem, place_in(nodes, interval, vpq), problem.cost, vpq, lane),
            )
    fill_solution(sharpe, kind, values, vpq, lanes, solution)


@lean
def fill_solution(
    sharpe: float, kind: int, values: Floats, vpq: float, lanes: Floats, solution: Floats
) -> None:
    """Complete a solution that holds its VPQs, from the points kept in `lanes`."""
    vpqs, direct = solution[row.VPQ], _is_direct(_kept(lanes, 0, vpq), sharpe)
    for lane in range(REPLICATES):
        point = _kept(lanes, lane, vpqs[lane])
        m, investment = _outcome(point, sharpe, kind, values[lane], direct)
        solution[row.PRICE, lane] = point.price
        solution[row.MEAN, lane], solution[row.UNHEDGEABLE, lane] = point.mean, point.risk
        solution[row.M, lane], solution[row.INVESTMENT, lane] = m, investment
        solution[row.RISK, lane] = hypot(abs(point.risk), abs(investment))
    # By the envelope theorem d√B/dm = (m − V) / S²√B; on the path that is risk² / (tradeoff √B).
    pooled, risk = _kept(lanes, 0, vpq), solution[row.RISK, 0]
    if direct:
        solution[row.SLOPE, 0] = solution[row.INVESTMENT, 0] / (sharpe * risk) if sharpe else np.inf
    else:
        solution[row.SLOPE, 0] = (
            pooled.risk / pooled.tradeoff * (pooled.risk / risk if risk else 1.0)
        )


@kernel
def first_cover(problem: Problem, maximum: Floats, kinds: Ints, values: Floats) -> tuple[int, int]:
    """The intervals where k is surely needed: from the maximum, left until V is below every m."""
    nodes, top, lowest = problem.nodes, maximum[row.VPQ, 0], np.inf
    least = interval_of(nodes, problem.price_slope * problem.cost)
    first = last = least if math.isnan(top) else interval_of(nodes, top)
    for target in range(len(kinds)):
        if kinds[target] == MEAN and values[target, 0] < lowest:
            lowest = values[target, 0]
    while first > least and at_best_price(problem, first, nodes[first], 0).mean > lowest:
        first -= 1
    return first, last + 1


@kernel
def optimise(
    problem: Problem,
    maximum: Floats,
    first: int,
    kinds: Ints,
    values: Floats,
    states: Ints,
    solutions: Floats,
) -> int:
    """Solve the PENDING targets, `values[target, lane]`, and count those that stay so.

    `maximum` is the solution that maximises V, and k is valid from interval `first` up to it.
    A target is settled once nothing further left can beat its best point, so the answer does
    not depend on `first`.
    """
    nodes, sharpe, top = problem.nodes, problem.sharpe, maximum[row.VPQ, 0]
    least = problem.price_slope * problem.cost
    points, complete = np.empty((0, 5)), True
    if not math.isnan(top):
        points, complete = _trace(problem, top, first)
    reaches_corner = first <= interval_of(nodes, least)
    mean_below = 0.0
    if not complete:
        mean_below = max(at_best_price(problem, first, nodes[first], 0).mean, 0.0)
    pending, lanes = 0, np.empty(4 * REPLICATES)
    for target in range(len(kinds)):
        if states[target] != PENDING:
            continue
        kind, value = kinds[target], values[target, 0]
        state, vpq, loss = UNREACHABLE, np.nan, np.inf
        if len(points):
            state, vpq, loss = _search(problem, points, kind, value, maximum[row.MEAN, 0])
        if reaches_corner:
            corner = at_price(problem, locate(nodes, least), problem.cost, least, 0)
            if loss_of(corner, sharpe, kind, value) < loss:
                state, vpq = CORNER, least
        elif _least_loss_below(mean_below, sharpe, kind, value) < loss:
            pending += 1
            continue
        states[target] = state
        if state != UNREACHABLE:
            _fill_lanes(problem, state, kind, values[target], vpq, lanes, solutions[target])
    return pending
