"""The optimum when the price or the quantity is fixed.

Either constraint is a line of decisions, P = base + rate · R:

    fixed price P       base = P,      rate = 0,      R ≥ bP
    fixed quantity Q    base = −Q/b,   rate = 1/b,    R ≥ Q + bc

Along it V is concave and the risk (P − s)√k(R) rises, so the optimum lies between the line's start
and the top of V. That stretch takes the place of the expansion path: a target picks its R by the
same condition (`path.overshoot`), with the tradeoff dV / d log(risk) taken along the line.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise.optimum import Site, complete, keep, loss_of
from hedgeray.newsvendor.optimise.path import (
    Point,
    Problem,
    at_price,
    marginal,
    overshoot,
    shortfall_at,
)
from hedgeray.newsvendor.optimise.roots import Equation, inward_step
from hedgeray.newsvendor.simulate.curves import Place, interval_of, locate, place_in, read
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import kernel, lean

_PIECES = 64
"""The stretch is searched in this many pieces, in case B has several minima."""
_MAXIMUM = Equation.MAXIMUM.value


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
def _rise(problem: Problem, line: _Line, place: Place, vpq: float, replicate: int) -> float:
    """dV/dR along the line."""
    price = line.base + line.rate * vpq
    shortfall, below = shortfall_at(problem, place, vpq, replicate)
    if line.rate == 0.0:
        return marginal(problem, price, below)
    # (Q − L) / b − (P − s) F, with no P − c to cancel: its rounding would swamp a deep tail.
    return -line.base - line.rate * shortfall - (price - problem.salvage) * below


@lean
def _on_line(problem: Problem, line: _Line, place: Place, vpq: float, replicate: int) -> Point:
    price = max(line.base + line.rate * vpq, problem.cost)
    point = at_price(problem, place, price, vpq, replicate)
    _, log_slope = read(problem.spread, place, replicate)
    risk_growth = log_slope / 2 + line.rate / (price - problem.salvage)
    tradeoff = _rise(problem, line, place, vpq, replicate) / max(risk_growth, 1e-30)
    return Point(vpq, price, point.mean, point.risk, tradeoff)


@lean
def _at_end(problem: Problem, line: _Line, place: Place, vpq: float, replicate: int) -> Point:
    """An end of the stretch, where no condition ties the investment to the tradeoff."""
    point = _on_line(problem, line, place, vpq, replicate)
    return Point(vpq, point.price, point.mean, point.risk, 0.0)


@lean
def _residual(
    problem: Problem, line: _Line, vpq: float, replicate: int, equation: int, value: float
) -> float:
    """A function of R that rises through zero at the answer."""
    place = locate(problem.nodes, vpq)
    if equation == _MAXIMUM:
        return -_rise(problem, line, place, vpq, replicate)
    point = _on_line(problem, line, place, vpq, replicate)
    return overshoot(point, problem.sharpe, equation, value)


@lean
def _bisect(
    problem: Problem, line: _Line, equation: int, value: float, low: float, high: float
) -> float:
    for _ in range(60):
        middle = (low + high) / 2
        if _residual(problem, line, middle, POOLED, equation, value) > 0.0:
            high = middle
        else:
            low = middle
    return low


@kernel
def stretches(problem: Problem, prices: Floats, quantities: Floats) -> tuple[Floats, Floats]:
    """The first and the last VPQ worth searching on each line. They need no curve of k."""
    starts = np.empty(len(prices))
    tops = np.empty(len(prices))
    width = 2 * abs(problem.nodes[-1])
    for cell in range(len(prices)):
        line = _line(problem, prices[cell], quantities[cell])
        starts[cell] = line.start
        tops[cell] = _bisect(problem, line, _MAXIMUM, 0.0, line.start, line.start + width)
    return starts, tops


@lean
def _search(
    problem: Problem, line: _Line, top: float, kind: int, value: float
) -> tuple[Site, float]:
    """The site and the VPQ of the best point. CORNER is the start of the line."""
    nodes = problem.nodes
    sharpe = problem.sharpe
    peak = _at_end(problem, line, locate(nodes, top), top, POOLED)
    peak_site = Site.TOP if top > line.start else Site.CORNER
    rounding = 1e-13 * abs(peak.mean)
    if sharpe == 0.0 and kind == TargetKind.M and value >= peak.mean - rounding:
        return (peak_site if value <= peak.mean + rounding else Site.NOWHERE), top

    site = Site.CORNER
    best = low = line.start
    corner = _at_end(problem, line, locate(nodes, low), low, POOLED)
    least_loss = loss_of(corner, sharpe, kind, value)
    at_low = _residual(problem, line, low, POOLED, kind, value)
    for piece in range(_PIECES - 1, -1, -1):
        high = top - (top - line.start) * piece / _PIECES
        at_high = _residual(problem, line, high, POOLED, kind, value)
        if at_low <= 0.0 < at_high:
            vpq = _bisect(problem, line, kind, value, low, high)
            point = _on_line(problem, line, locate(nodes, vpq), vpq, POOLED)
            loss = loss_of(point, sharpe, kind, value)
            if loss < least_loss:
                site = Site.INTERIOR
                best = vpq
                least_loss = loss
        low = high
        at_low = at_high
    if at_low <= 0.0 and loss_of(peak, sharpe, kind, value) < least_loss:
        return peak_site, top
    return (site if least_loss < np.inf else Site.NOWHERE), best


@lean
def _step_replicates(
    problem: Problem, line: _Line, equation: int, root: float, optimum: Row
) -> None:
    """Each replicate's VPQ, by one Newton step from the pooled root."""
    step, width = inward_step(problem.nodes, root)
    value = optimum.target[POOLED]
    centre = _residual(problem, line, root, POOLED, equation, value)
    slope = (_residual(problem, line, root + step, POOLED, equation, value) - centre) / step
    for replicate in range(REPLICATES):
        own = _residual(problem, line, root, replicate, equation, optimum.target[replicate])
        move = (own - centre) / max(abs(slope), 1e-300)
        optimum.vpq[replicate] = root - min(max(move, -width / 4), width / 4)


@lean
def _solve_replicates(problem: Problem, line: _Line, vpq: float, optimum: Row) -> None:
    """Solve every replicate near the pooled VPQ."""
    is_interior = optimum.site == Site.INTERIOR
    for replicate in range(REPLICATES):
        optimum.vpq[replicate] = vpq
    if optimum.site != Site.CORNER:
        _step_replicates(problem, line, optimum.kind if is_interior else _MAXIMUM, vpq, optimum)
    interval = interval_of(problem.nodes, vpq)
    for replicate in range(REPLICATES):
        own = optimum.vpq[replicate]
        place = place_in(problem.nodes, interval, own)
        if is_interior:
            keep(optimum, replicate, _on_line(problem, line, place, own, replicate))
        else:
            keep(optimum, replicate, _at_end(problem, line, place, own, replicate))
    complete(optimum, problem.sharpe)


@kernel
def optimise(
    problem: Problem, prices: Floats, quantities: Floats, tops: Floats, optima: Rows
) -> None:
    """Solve the PENDING optima, each on its own line, where k is valid along its stretch."""
    for cell, optimum in enumerate(optima):
        if optimum.site != Site.PENDING:
            continue
        line = _line(problem, prices[cell], quantities[cell])
        site, vpq = _search(problem, line, tops[cell], optimum.kind, optimum.target[POOLED])
        if site == Site.NOWHERE or prices[cell] < problem.cost:
            optimum.site = Site.NOWHERE
            continue
        optimum.site = site
        _solve_replicates(problem, line, vpq, optimum)
        # A fixed quantity that is sold at cost is still made, so it is no corner.
        if site == Site.CORNER and quantities[cell] > 0.0:
            optimum.site = Site.INTERIOR
