"""Optima where the unhedgeable variance k falls as the VPQ grows.

That needs few trades and little noise: the error of trading so seldom is then largest where demand
may just be met. The expansion path takes k to rise, so this stretch is searched directly.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise.optimum import Site, complete, is_found, keep, kept, loss_of
from hedgeray.newsvendor.optimise.path import (
    Point,
    Problem,
    at_price,
    best_price,
    mean_payoff,
    root_of,
    shortfall_at,
)
from hedgeray.newsvendor.simulate.curves import LEFT, VALUE, locate, read
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import inlined, kernel, lean

_HALVINGS = 40
_LEAST_FALL = 1e-4
"""In log k. A smaller one may be the grid's error, and is worth nothing."""


@inlined
def _priced(problem: Problem, curves: tuple[float, float, float], price: float) -> Point:
    """`curves` are a VPQ, and its L and √k, which serve every price."""
    vpq, shortfall, spread = curves
    mean = mean_payoff(problem, price, vpq, shortfall)
    return Point(vpq, price, mean, (price - problem.salvage) * spread, 0.0)


@lean
def _free_point(problem: Problem, vpq: float, replicate: int, kind: int, value: float) -> Point:
    """The best price for a VPQ. It lies below that which maximises V, as the risk grows with it."""
    place = locate(problem.nodes, vpq)
    shortfall, _ = shortfall_at(problem, place, vpq, replicate)
    log_spread, _ = read(problem.spread, place, replicate)
    curves = vpq, shortfall, root_of(log_spread)
    highest = max(best_price(problem, vpq, shortfall), problem.cost)
    best = _priced(problem, curves, highest)
    if kind == TargetKind.M and problem.sharpe == 0.0:
        markdown = math.sqrt(max(best.mean - value, 0.0) / problem.price_slope)
        return _priced(problem, curves, max(highest - markdown, problem.cost))
    if kind == TargetKind.MAX_RISK and best.risk > value:
        allowed = problem.salvage + (highest - problem.salvage) * value / best.risk
        highest = max(allowed, problem.cost)
        best = _priced(problem, curves, highest)
    least = loss_of(best, problem.sharpe, kind, value)
    step = (highest - problem.cost) / 2
    for _ in range(_HALVINGS):
        for price in (max(best.price - step, problem.cost), min(best.price + step, highest)):
            point = _priced(problem, curves, price)
            loss = loss_of(point, problem.sharpe, kind, value)
            if loss < least:
                best = point
                least = loss
        step /= 2
    return best


@lean
def _try(
    problem: Problem, vpq: float, replicate: int, price: float, quantity: float, optimum: Row
) -> tuple[Point, float]:
    """The best point with a VPQ, and its loss. A price or quantity that is not fixed is NaN."""
    value = optimum.target[replicate]
    if not math.isnan(quantity):
        price = (vpq - quantity) / problem.price_slope
    if math.isnan(price):
        point = _free_point(problem, vpq, replicate, optimum.kind, value)
    else:
        point = at_price(problem, locate(problem.nodes, vpq), price, vpq, replicate)
    is_feasible = problem.cost <= point.price <= vpq / problem.price_slope
    return point, loss_of(point, problem.sharpe, optimum.kind, value) if is_feasible else np.inf


@lean
def _narrow(
    problem: Problem, start: float, replicate: int, price: float, quantity: float, optimum: Row
) -> tuple[Point, float]:
    """Close in on the least loss within two nodes of a VPQ."""
    best, least = _try(problem, start, replicate, price, quantity, optimum)
    step = problem.nodes[-1] - problem.nodes[-2]
    for _ in range(_HALVINGS):
        for vpq in (best.vpq - step, best.vpq + step):
            point, loss = _try(problem, vpq, replicate, price, quantity, optimum)
            if loss < least:
                best = point
                least = loss
        step /= 2
    return best, least


@kernel
def improve(
    problem: Problem, vpqs: Floats, prices: Floats, quantities: Floats, optima: Rows
) -> None:
    """Replace each optimum that one near some `vpqs` beats."""
    for cell, optimum in enumerate(optima):
        price = prices[cell]
        quantity = quantities[cell]
        value = optimum.target[POOLED]
        if math.isnan(value):
            continue
        start = np.nan
        least = np.inf
        for vpq in vpqs:
            _, loss = _try(problem, vpq, POOLED, price, quantity, optimum)
            if loss < least:
                start = vpq
                least = loss
        if math.isnan(start):
            continue
        best, least = _narrow(problem, start, POOLED, price, quantity, optimum)
        if is_found(optimum):
            known = loss_of(kept(optimum, POOLED), problem.sharpe, optimum.kind, value)
            if least > known - 1e-7 * abs(known):
                continue
        optimum.site = Site.INTERIOR
        for replicate in range(REPLICATES):
            point, _ = _narrow(problem, best.vpq, replicate, price, quantity, optimum)
            optimum.vpq[replicate] = point.vpq
            keep(optimum, replicate, point)
        complete(optimum, problem.sharpe)


def falling_stretch(problem: Problem) -> Floats:
    """The nodes from the peak of k on, or none if it does not fall."""
    log_spreads = problem.spread[:, LEFT + VALUE, POOLED]
    peak = int(log_spreads.argmax())
    falls = log_spreads[peak] - log_spreads[peak:].min() > _LEAST_FALL
    return problem.nodes[max(peak - 1, 0) :] if falls else np.empty(0)
