"""Both frontiers at the same mean return m, with their risk decompositions.

    hedged     risk² = investment risk² + unhedgeable risk²          (the paper's Theorem 1)
    unhedged   risk² = financial variance + σ̃²(P − s)² χ(R)

The financial variance is a covariance, and can be negative.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.target import BY_RATIO, TARGET_KINDS
from hedgeray.newsvendor.optimise import maximum as row
from hedgeray.newsvendor.optimise.optimum import CORNER, INTERIOR, PENDING, TOP, UNREACHABLE
from hedgeray.newsvendor.optimise.path import (
    MAX_RISK,
    MEAN,
    RISK_AVERSION,
    Problem,
    mean_payoff,
    root_of,
    shortfall_at,
)
from hedgeray.newsvendor.simulate.curves import interval_of, place_in, read
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import REPLICATES, standard_error
from hedgeray.numerics.jit import kernel, lean

_PATH_KINDS = tuple(
    {"risk_aversion": RISK_AVERSION, "max_risk": MAX_RISK}.get(kind, MEAN) for kind in TARGET_KINDS
)
_SIDE = (
    "price",
    "price_se",
    "vpq",
    "vpq_se",
    "quantity",
    "service_level",
    "risk",
    "risk_se",
    "unhedgeable_risk",
    "unhedgeable_risk_se",
    "incremental_risk",
)
COLUMNS = (
    *(f"hedged_{name}" for name in _SIDE),
    *(f"unhedged_{name}" for name in _SIDE),
    "hedged_investment_risk",
    "hedged_investment_risk_se",
    "v0",
    "hedged_production_mean",
    "unhedged_financial_variance",
    "risk_reduction",
    "risk_reduction_se",
    "m",
    "m_se",
    "m_ratio",
    "corner",
    "above_maximum",
    "theorem",
    "theorem_holds",
    "risk_error",
    "worst_error",
)
"""`risk_error` is the larger relative error of the total risks; `worst_error` covers the rest."""
_HEDGED, _UNHEDGED = 0, len(_SIDE)
_INVESTMENT, _V0, _PRODUCTION, _FINANCIAL, _REDUCTION, _M, _RATIO, _CORNER, _ABOVE, _ERROR = (
    COLUMNS.index(name)
    for name in (
        "hedged_investment_risk",
        "v0",
        "hedged_production_mean",
        "unhedged_financial_variance",
        "risk_reduction",
        "m",
        "m_ratio",
        "corner",
        "above_maximum",
        "risk_error",
    )
)


@lean
def record(column: Floats, at: int, lanes: Floats, allowance: float) -> float:
    """Put a value and its standard error side by side, and return their ratio."""
    column[at], column[at + 1] = lanes[0], standard_error(lanes, allowance)
    return column[at + 1] / abs(lanes[0]) if lanes[0] != 0.0 else 0.0


@lean
def tail_bias(allowance: Allowance, below: float) -> float:
    """The further allowance for an unhedgeable or unhedged risk at a VPQ where F = `below`."""
    return min(allowance.tail * math.log(max(below, 1e-300)) ** 2, 1.0)


@lean
def _record_side(
    real: Problem, solution: Floats, corner: bool, allowance: Allowance, column: Floats, at: int
) -> float:
    """Record one frontier's point, note its errors, and return its real-world mean payoff."""
    price, vpq = solution[row.PRICE, 0], solution[row.VPQ, 0]
    place = place_in(real.nodes, interval_of(real.nodes, vpq), vpq)
    shortfall, below = shortfall_at(real, place, vpq, 0)
    quantity = 0.0 if corner else max(vpq - real.price_slope * price, 0.0)
    column[at + 4], column[at + 5] = quantity, below
    column[at + 10] = solution[row.SLOPE, 0]
    tail = tail_bias(allowance, below)
    bias = allowance.pair + tail
    # Decisions are held to a small part of the tolerance, since users compare close ones.
    error = 20 * record(column, at, solution[row.PRICE], 0.0)
    error = max(error, 20 * record(column, at + 2, solution[row.VPQ], 0.0))
    error = max(error, 2.5 * column[at + 3] / quantity if quantity > 0.0 else 0.0)
    error = max(error, record(column, at + 8, solution[row.UNHEDGEABLE], bias))
    if at == _UNHEDGED:
        bias = allowance.law + tail
    elif solution[row.RISK, 0] > 0.0:
        bias *= (solution[row.UNHEDGEABLE, 0] / solution[row.RISK, 0]) ** 2
    risk_error = record(column, at + 6, solution[row.RISK], bias)
    column[_ERROR] = max(column[_ERROR], risk_error)
    # A risk lost in the rounding of m is reported with its error, but is not worth refining.
    if solution[row.RISK, 0] > 1e-16 * abs(solution[row.M, 0]):
        column[_ERROR + 1] = max(column[_ERROR + 1], risk_error, error)
    return mean_payoff(real, price, vpq, shortfall)


@lean
def is_solved(state: int) -> bool:
    return state in (INTERIOR, TOP, CORNER)


@kernel
def pose(
    kinds: Ints, values: Floats, profits: Floats, hedgeable: bool
) -> tuple[Ints, Floats, Ints, Floats]:
    """Turn TARGET_KINDS into the path's kinds and each lane's target.

    Returns also the states and the room for solutions, `[side, target]`, the hedged side first.
    """
    count = len(kinds)
    path_kinds, targets = np.empty(count, np.int64), np.empty((count, REPLICATES))
    states = np.full((2, count), UNREACHABLE)
    for target, kind in enumerate(kinds):
        path_kinds[target] = _PATH_KINDS[kind]
        defined = kind != BY_RATIO or profits[0] > 0.0
        for lane in range(REPLICATES):
            scale = profits[lane] if kind == BY_RATIO else 1.0
            targets[target, lane] = values[target] * scale if defined else np.nan
        if defined and hedgeable:
            states[0, target] = PENDING
    return path_kinds, targets, states, np.empty((2, count, row.FIELDS, REPLICATES))


@kernel
def pose_unhedged(
    kinds: Ints, targets: Floats, profit: float, states: Ints, solutions: Floats
) -> None:
    """Restate each target as the mean return that it gave with hedging, if any."""
    for target, kind in enumerate(kinds):
        if kind != MEAN:
            solved, kinds[target] = is_solved(states[0, target]), MEAN
            for lane in range(REPLICATES):
                targets[target, lane] = solutions[0, target, row.M, lane] if solved else np.nan
        if profit > 0.0 and targets[target, 0] >= 0.0:
            states[1, target] = PENDING


@kernel
def intervals_used(nodes: Floats, states: Ints, solutions: Floats) -> tuple[int, int]:
    """The span of the intervals that hold the unhedged solutions."""
    first, last = len(nodes), 0
    for target, state in enumerate(states[1]):
        if is_solved(state):
            interval = interval_of(nodes, solutions[1, target, row.VPQ, 0])
            first, last = min(first, interval), max(last, interval + 1)
    return first, last


@kernel
def tabulate(
    real: Problem,
    chi: Floats,
    profit: float,
    means: Floats,
    states: Ints,
    solutions: Floats,
    allowance: Allowance,
) -> Floats:
    """Reduce `solutions[side, target]` to rows of COLUMNS, but for the theorem."""
    table, lanes = np.full((len(means), _ERROR + 2), np.nan), np.empty(REPLICATES)
    for target, column in enumerate(table):
        hedged, unhedged = solutions[0, target], solutions[1, target]
        column[_ERROR] = column[_ERROR + 1] = 0.0
        if not math.isnan(means[target, 0]):
            record(column, _M, means[target], 0.0)
            column[_RATIO] = column[_M] / profit if profit > 0.0 else np.nan
            column[_ABOVE] = column[_M] > (profit * (1 + 1e-13) if profit > 0.0 else 0.0)
        if is_solved(states[0, target]):
            column[_CORNER] = corner = states[0, target] == CORNER
            column[_PRODUCTION] = _record_side(real, hedged, corner, allowance, column, _HEDGED)
            column[_V0] = hedged[row.MEAN, 0]
            record(column, _INVESTMENT, hedged[row.INVESTMENT], allowance.pair)
        if is_solved(states[1, target]):
            interval = interval_of(real.nodes, unhedged[row.VPQ, 0])
            for lane in range(REPLICATES):
                place = place_in(real.nodes, interval, unhedged[row.VPQ, lane])
                net = unhedged[row.PRICE, lane] - real.salvage
                lanes[lane] = net * root_of(read(chi, place, lane)[0])
            for lane in range(REPLICATES):
                unhedged[row.UNHEDGEABLE, lane] = lanes[lane]
            _record_side(real, unhedged, False, allowance, column, _UNHEDGED)
            column[_FINANCIAL] = unhedged[row.RISK, 0] ** 2 - unhedged[row.UNHEDGEABLE, 0] ** 2
            if is_solved(states[0, target]) and unhedged[row.RISK, 0] > 1e-290:
                for lane in range(REPLICATES):
                    lanes[lane] = hedged[row.RISK, lane] / unhedged[row.RISK, lane]
                record(column, _REDUCTION, lanes, allowance.pair)
                column[_REDUCTION] = 1 - lanes[0]
    return table
