"""Both frontiers at the same mean return m, with their risk decompositions.

    hedged     risk² = investment risk² + unhedgeable risk²          (the paper's Theorem 1)
    unhedged   risk² = financial variance + σ̃²(P − s)² χ(R)

The financial variance is a covariance, and can be negative.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.records import Row, Rows
from hedgeray.newsvendor.optimise.optimum import Site, is_found
from hedgeray.newsvendor.optimise.path import Problem, mean_payoff, pooled_shortfall, root_of
from hedgeray.newsvendor.results.common import (
    DECISION_WEIGHT,
    Estimate,
    estimate,
    estimate_quantity,
    matters,
    ratio_of,
    relative_error,
    status_of,
    tail_bias,
)
from hedgeray.newsvendor.simulate.curves import interval_of, place_in, read
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import kernel, lean

_QUANTITY_WEIGHT = 2.5


class _Side(NamedTuple):
    """One frontier's point."""

    price: Estimate
    vpq: Estimate
    quantity: Estimate
    service_level: float
    production_mean: float
    risk: Estimate
    unhedgeable_risk: Estimate
    worst_error: float
    """The largest relative error, each result's weighted so that `rtol` applies to it."""


@lean
def _side(real: Problem, optimum: Row, allowance: Allowance, hedged: bool) -> _Side:
    price = estimate(optimum.price, 0.0)
    vpq = estimate(optimum.vpq, 0.0)
    shortfall, below = pooled_shortfall(real, vpq.value)
    quantity = estimate_quantity(optimum, real.price_slope)
    if hedged and optimum.site == Site.CORNER:
        quantity = Estimate(0.0, 0.0)

    tail = tail_bias(allowance, below)
    bias = allowance.pair + tail
    unhedgeable = estimate(optimum.unhedgeable_risk, bias)
    if not hedged:
        bias = allowance.law + tail
    elif optimum.risk[POOLED] > 0.0:
        bias *= (unhedgeable.value / optimum.risk[POOLED]) ** 2
    risk = estimate(optimum.risk, bias)

    worst = max(
        relative_error(risk),
        relative_error(unhedgeable),
        DECISION_WEIGHT * relative_error(price),
        DECISION_WEIGHT * relative_error(vpq),
        _QUANTITY_WEIGHT * relative_error(quantity),
    )
    production = mean_payoff(real, price.value, vpq.value, shortfall)
    return _Side(price, vpq, quantity, below, production, risk, unhedgeable, worst)


@lean
def _fill_hedged(row: Row, real: Problem, optimum: Row, allowance: Allowance) -> _Side:
    side = _side(real, optimum, allowance, True)
    row.hedged_price, row.hedged_price_se = side.price
    row.hedged_vpq, row.hedged_vpq_se = side.vpq
    row.hedged_quantity, row.hedged_quantity_se = side.quantity
    row.hedged_service_level = side.service_level
    row.hedged_risk, row.hedged_risk_se = side.risk
    row.hedged_unhedgeable_risk, row.hedged_unhedgeable_risk_se = side.unhedgeable_risk
    investment = estimate(optimum.investment_risk, allowance.pair)
    row.hedged_investment_risk, row.hedged_investment_risk_se = investment
    row.hedged_incremental_risk = optimum.incremental_risk
    row.hedged_production_mean = side.production_mean
    row.v0, row.v0_se = estimate(optimum.payoff, 0.0)
    row.corner = optimum.site == Site.CORNER
    return side


@lean
def _fill_unhedged(
    row: Row, real: Problem, chi: Floats, optimum: Row, allowance: Allowance
) -> _Side:
    # The optimiser took the whole risk for unhedgeable. χ gives the part that is.
    interval = interval_of(real.nodes, optimum.vpq[POOLED])
    for replicate in range(REPLICATES):
        log_chi, _ = read(chi, place_in(real.nodes, interval, optimum.vpq[replicate]), replicate)
        net = optimum.price[replicate] - real.salvage
        optimum.unhedgeable_risk[replicate] = net * root_of(log_chi)
    side = _side(real, optimum, allowance, False)
    row.unhedged_price, row.unhedged_price_se = side.price
    row.unhedged_vpq, row.unhedged_vpq_se = side.vpq
    row.unhedged_quantity, row.unhedged_quantity_se = side.quantity
    row.unhedged_service_level = side.service_level
    row.unhedged_risk, row.unhedged_risk_se = side.risk
    row.unhedged_unhedgeable_risk, row.unhedged_unhedgeable_risk_se = side.unhedgeable_risk
    row.unhedged_incremental_risk = optimum.incremental_risk
    row.unhedged_financial_variance = side.risk.value**2 - side.unhedgeable_risk.value**2
    return side


@lean
def _fill_reduction(row: Row, hedged: Row, unhedged: Row, allowance: float, room: Floats) -> None:
    for replicate in range(REPLICATES):
        room[replicate] = hedged.risk[replicate] / unhedged.risk[replicate]
    share = estimate(room, allowance)
    row.risk_reduction = 1 - share.value
    row.risk_reduction_se = share.error


@kernel
def intervals_used(nodes: Floats, optima: Rows) -> tuple[int, int]:
    """The span of the intervals that hold some optima."""
    first = len(nodes)
    last = 0
    for optimum in optima:
        if is_found(optimum):
            interval = interval_of(nodes, optimum.vpq[POOLED])
            first = min(first, interval)
            last = max(last, interval + 1)
    return first, last


@kernel
def tabulate(
    real: Problem,
    chi: Floats,
    profit: float,
    hedgeable: bool,
    allowance: Allowance,
    rtol: float,
    kinds: Ints,
    values: Floats,
    hedged: Rows,
    unhedged: Rows,
    out: Rows,
) -> Floats:
    """Fill a `FrontierResult` for each cell, but for its theorem."""
    worst_errors = np.zeros(len(out))
    room = np.empty(REPLICATES)
    for cell, row in enumerate(out):
        if not math.isnan(unhedged[cell].target[POOLED]):
            row.m, row.m_se = estimate(unhedged[cell].target, 0.0)
            row.m_ratio = ratio_of(kinds[cell], values[cell], row.m, profit)
            row.above_maximum = row.m > (profit * (1 + 1e-13) if profit > 0.0 else 0.0)
        risk_error = 0.0
        if is_found(hedged[cell]):
            side = _fill_hedged(row, real, hedged[cell], allowance)
            risk_error = relative_error(side.risk)
            if matters(side.risk.value, allowance, row.m, profit):
                worst_errors[cell] = side.worst_error
        if is_found(unhedged[cell]):
            side = _fill_unhedged(row, real, chi, unhedged[cell], allowance)
            risk_error = max(risk_error, relative_error(side.risk))
            if matters(side.risk.value, allowance, row.m, profit):
                worst_errors[cell] = max(worst_errors[cell], side.worst_error)
            if is_found(hedged[cell]) and side.risk.value > 1e-290:
                _fill_reduction(row, hedged[cell], unhedged[cell], allowance.pair, room)
        row.status = status_of(row.hedged_risk, kinds[cell], row.m, hedgeable)
        row.converged = not risk_error > rtol
    return worst_errors
