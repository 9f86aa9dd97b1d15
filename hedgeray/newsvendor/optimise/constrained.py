"""The optimum when the price or the quantity is fixed.

Either constraint is a line of decisions, P = base + rate · R:

    fixed price P       base = P,      rate = 0,      R ≥ bP
    fixed quantity Q    base = −Q/b,   rate = 1/b,    R ≥ Q + bc

Along it V is concave and the risk (P − s)√k(R) rises, so the optimum lies between the line's start
and the top of V. That stretch takes the place of the expansion path: a target picks its R by the
same condition (`path.miss`), with the tradeoff dV / d log(risk) taken along the line.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.newsvendor.optimise import maximum as row
from hedgeray.newsvendor.optimise.optimum import (
    CORNER,
    INTERIOR,
    PENDING,
    TOP,
    UNREACHABLE,
    fill_solution,
    keep,
    loss_of,
)
from hedgeray.newsvendor.optimise.path import (
    MAXIMUM,
    MEAN,
    Point,
    Problem,
    at_price,
    marginal,
    miss,
    shortfall_at,
)
from hedgeray.newsvendor.simulate.curves import Place, interval_of, locate, place_in, read
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import kernel, lean

_PIECES = 64
"""The stretch is searched in this many pieces, in case B has several minima."""
# Numba would compile each function again for a plain literal.
_POOLED, _MAXIMUM = cast(int, np.int64(0)), cast(int, np.int64(MAXIMUM))


class _Line(NamedTuple):
    base: float
    rate: float
    start: float
    """The least feasible VPQ."""


@lean
def _line(problem: Problem, price: float, quantity: float) -> _Line:
    b = problem.price_slope
    if math.isnan(quantity):
        return _Line(price, 0.0, b * price)
    return _Line(-quantity / b, 1 / b, quantity + b * problem.cost)


@lean
def _rise(problem: Problem, line: _Line, place: Place, vpq: float, lane: int) -> float:
    """dV/dR along the line."""
    price = line.base + line.rate * vpq
    shortfall, below = shortfall_at(problem, place, vpq, lane)
    if line.rate == 0.0:
        return marginal(problem, price, below)
    # (Q − L) / b − (P − s) F, with no P − c to cancel: its rounding would swamp a deep tail.
    return -line.base - line.rate * shortfall - (price - problem.salvage) * below


@lean
def _on_line(problem: Problem, line: _Line, place: Place, vpq: float, lane: int) -> Point:
    price = max(line.base + line.rate * vpq, problem.cost)
    point = at_price(problem, place, price, vpq, lane)
    growth = read(problem.spread, place, lane)[1] / 2 + line.rate / (price - problem.salvage)
    tradeoff = _rise(problem, line, place, vpq, lane) / max(growth, 1e-30)
    return Point(vpq, price, point.mean, point.risk, tradeoff)


@lean
def _at_end(problem: Problem, line: _Line, place: Place, vpq: float, lane: int) -> Point:
    """An end of the stretch, where no condition ties the investment to the tradeoff."""
    point = _on_line(problem, line, place, vpq, lane)
    return Point(vpq, point.price, point.mean, point.risk, 0.0)


@lean
def _residual(
    problem: Problem, line: _Line, vpq: float, lane: int, kind: int, value: float
) -> float:
    """A function of R that rises through zero at the answer."""
    place = locate(problem.nodes, vpq)
    if kind == MAXIMUM:
        return -_rise(problem, line, place, vpq, lane)
    return miss(_on_line(problem, line, place, vpq, lane), problem.sharpe, kind, value)


@lean
def _bisect(
    problem: Problem, line: _Line, kind: int, value: float, low: float, high: float
) -> float:
    for _ in range(60):
        middle = (low + high) / 2
        if _residual(problem, line, middle, _POOLED, kind, value) > 0.0:
            high = middle
        else:
            low = middle
    return low


@kernel
def stretches(problem: Problem, prices: Floats, quantities: Floats) -> Floats:
    """The first and last VPQ worth searching on each line. They need no curve of k."""
    found, edge = np.empty((len(prices), 2)), abs(problem.nodes[-1])
    for target in range(len(prices)):
        line = _line(problem, prices[target], quantities[target])
        found[target, 0] = line.start
        found[target, 1] = _bisect(problem, line, _MAXIMUM, 0.0, line.start, line.start + 2 * edge)
    return found


@lean
def _search(
    problem: Problem, line: _Line, top: float, kind: int, value: float
) -> tuple[int, float]:
    """How the best point was found, and its VPQ. CORNER is the start of the line."""
    nodes, sharpe, start = problem.nodes, problem.sharpe, line.start
    peak = _at_end(problem, line, locate(nodes, top), top, _POOLED)
    at_top = TOP if top > start else CORNER
    if sharpe == 0.0 and kind == MEAN and value >= peak.mean - 1e-13 * abs(peak.mean):
        return (at_top if value <= peak.mean + 1e-13 * abs(peak.mean) else UNREACHABLE), top
    state, best = CORNER, start
    least = loss_of(
        _at_end(problem, line, locate(nodes, start), start, _POOLED), sharpe, kind, value
    )
    low, at_low = start, _residual(problem, line, start, _POOLED, kind, value)
    for piece in range(_PIECES - 1, -1, -1):
        high = top - (top - start) * piece / _PIECES
        at_high = _residual(problem, line, high, _POOLED, kind, value)
        if at_low <= 0.0 < at_high:
            vpq = _bisect(problem, line, kind, value, low, high)
            loss = loss_of(
                _on_line(problem, line, locate(nodes, vpq), vpq, _POOLED), sharpe, kind, value
            )
            if loss < least:
                state, best, least = INTERIOR, vpq, loss
        low, at_low = high, at_high
    if at_low <= 0.0 and loss_of(peak, sharpe, kind, value) < least:
        return at_top, top
    return (state if least < np.inf else UNREACHABLE), best


@lean
def _step_lanes(
    problem: Problem, line: _Line, kind: int, values: Floats, root: float, vpqs: Floats
) -> None:
    """Each lane's root, by one Newton step from lane 0's."""
    nodes = problem.nodes
    interval = interval_of(nodes, root)
    width = nodes[interval + 1] - nodes[interval]
    # Step toward the middle of the interval: its neighbour may not have been simulated.
    step = math.copysign(1e-6 * width, nodes[interval] + width / 2 - root)
    centre = _residual(problem, line, root, _POOLED, kind, values[0])
    slope = (_residual(problem, line, root + step, _POOLED, kind, values[0]) - centre) / step
    for lane in range(REPLICATES):
        excess = _residual(problem, line, root, lane, kind, values[lane]) - centre
        vpqs[lane] = root - min(max(excess / max(abs(slope), 1e-300), -width / 4), width / 4)


@kernel
def optimise(
    problem: Problem,
    prices: Floats,
    quantities: Floats,
    ends: Floats,
    kinds: Ints,
    values: Floats,
    states: Ints,
    solutions: Floats,
) -> None:
    """Solve the PENDING targets, each on its own line, where k is valid between its `ends`."""
    nodes, lanes = problem.nodes, np.empty(4 * REPLICATES)
    for target, kind in enumerate(kinds):
        if states[target] != PENDING:
            continue
        line, vpqs = _line(problem, prices[target], quantities[target]), solutions[target, row.VPQ]
        state, vpq = _search(problem, line, ends[target, 1], kind, values[target, 0])
        if state == UNREACHABLE or prices[target] < problem.cost:
            states[target] = UNREACHABLE
            continue
        for lane in range(REPLICATES):
            vpqs[lane] = vpq
        if state != CORNER:
            condition = kind if state == INTERIOR else MAXIMUM
            _step_lanes(problem, line, condition, values[target], vpq, vpqs)
        for lane in range(REPLICATES):
            place = place_in(nodes, interval_of(nodes, vpq), vpqs[lane])
            if state == INTERIOR:
                keep(lanes, lane, _on_line(problem, line, place, vpqs[lane], lane))
            else:
                keep(lanes, lane, _at_end(problem, line, place, vpqs[lane], lane))
        fill_solution(problem.sharpe, kind, values[target], vpq, lanes, solutions[target])
        # A fixed quantity that is sold at cost is still made, so it is no corner.
        states[target] = INTERIOR if state == CORNER and quantities[target] > 0.0 else state
