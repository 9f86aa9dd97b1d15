"""What the kernels that fill rows share: statuses, and standard errors."""

import math
from typing import NamedTuple

from hedgeray.core.aliases import Floats
from hedgeray.core.codes import RowStatus, TargetKind
from hedgeray.core.records import Row
from hedgeray.newsvendor.simulate.resolution import Allowance
from hedgeray.numerics.jackknife import POOLED, REPLICATES, standard_error
from hedgeray.numerics.jit import inlined, lean

DECISION_WEIGHT = 20
"""Prices and VPQs are held to this many times less than `rtol`, since users compare close ones."""


class Estimate(NamedTuple):
    value: float
    error: float


@lean
def estimate(replicates: Floats, allowance: float) -> Estimate:
    return Estimate(replicates[POOLED], standard_error(replicates, allowance))


@inlined
def estimate_quantity(optimum: Row, price_slope: float) -> Estimate:
    """Q = R − bP, whose two terms' errors largely cancel."""
    for replicate in range(REPLICATES):
        made = optimum.vpq[replicate] - price_slope * optimum.price[replicate]
        optimum.quantity[replicate] = max(made, 0.0)
    return estimate(optimum.quantity, 0.0)


@lean
def relative_error(found: Estimate) -> float:
    return found.error / abs(found.value) if found.value != 0.0 else 0.0


@lean
def matters(risk: float, allowance: Allowance, m: float, profit: float) -> bool:
    """Whether a risk is worth a finer level. `profit` is the maximum, and may be NaN."""
    stake = profit if profit > abs(m) else abs(m)
    return risk > allowance.negligible * stake


@lean
def tail_bias(allowance: Allowance, below: float) -> float:
    """The further allowance for an unhedgeable or unhedged risk at a VPQ where F = `below`."""
    return min(allowance.tail * math.log(max(below, 1e-300)) ** 2, 1.0)


@lean
def status_of(result: float, kind: int, m: float, hedgeable: bool) -> RowStatus:
    """`result` is a row's main one, or NaN."""
    if not math.isnan(result):
        return RowStatus.OK
    if kind == TargetKind.RATIO and math.isnan(m):
        return RowStatus.NO_PROFIT
    return RowStatus.TARGET_UNREACHABLE if hedgeable else RowStatus.HEDGE_UNDEFINED


@lean
def ratio_of(kind: int, value: float, m: float, profit: float) -> float:
    """m over the maximum profit. A given ratio is kept exactly, so `m_ratio = 0.9` finds it."""
    if kind == TargetKind.RATIO and not math.isnan(m):
        return value
    return m / profit if profit > 0.0 else math.nan
