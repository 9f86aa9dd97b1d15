"""An optimum: one target's best decision on one frontier, solved on every jackknife replicate.

With the investment risk u, the mean return is m = V + S·u, and its variance (P − s)² k + u².
"""

import math
from enum import IntEnum

import numpy as np

from hedgeray.core.codes import TargetKind
from hedgeray.core.records import Row, Rows, record_dtype
from hedgeray.newsvendor.optimise.path import Point
from hedgeray.numerics.jackknife import POOLED, REPLICATES
from hedgeray.numerics.jit import helper, inlined, lean
from hedgeray.numerics.special import hypot


class Site(IntEnum):
    """Where an optimum lies."""

    PENDING = 0
    """It is yet to be found, perhaps once k is simulated further to the left."""
    INTERIOR = 1
    TOP = 2
    """At the maximum of V."""
    CORNER = 3
    NOWHERE = 4


_OPTIMUM = record_dtype(
    [
        ("site", np.int64),
        # A TargetKind, but never RATIO: that is restated as M.
        ("kind", np.int64),
        ("target", float, REPLICATES),
        # These five are the fields of a `Point`.
        ("vpq", float, REPLICATES),
        ("price", float, REPLICATES),
        ("payoff", float, REPLICATES),
        ("unhedgeable_risk", float, REPLICATES),
        ("tradeoff", float, REPLICATES),
        ("quantity", float, REPLICATES),
        ("m", float, REPLICATES),
        ("investment_risk", float, REPLICATES),
        ("risk", float, REPLICATES),
        ("incremental_risk", float),
        # Of a free optimum: whether every other local one loses by more than the margin asked.
        ("is_clear", np.bool_),
    ]
)


@helper
def new_optima(count: int) -> Rows:
    """Room for kernels to fill. Only those fields that an optimum's site calls for are set."""
    return np.empty(count, _OPTIMUM)


@lean
def is_found(optimum: Row) -> bool:
    return bool(optimum.site != Site.PENDING and optimum.site != Site.NOWHERE)


@inlined
def keep(optimum: Row, replicate: int, point: Point) -> None:
    """Note a replicate's point. Its VPQ is there already."""
    optimum.price[replicate] = point.price
    optimum.payoff[replicate] = point.mean
    optimum.unhedgeable_risk[replicate] = point.risk
    optimum.tradeoff[replicate] = point.tradeoff


@inlined
def kept(optimum: Row, replicate: int) -> Point:
    return Point(
        optimum.vpq[replicate],
        optimum.price[replicate],
        optimum.payoff[replicate],
        optimum.unhedgeable_risk[replicate],
        optimum.tradeoff[replicate],
    )


@inlined
def _is_direct(point: Point, sharpe: float) -> bool:
    """Whether the investment is large enough to be found as a difference.

    Deep in a tail it is a tiny difference of large numbers, and comes from the path's own
    condition instead.
    """
    return point.tradeoff <= 30.0 * sharpe * point.risk or point.tradeoff <= 0.0


@inlined
def _invest(
    point: Point, sharpe: float, kind: int, value: float, direct: bool
) -> tuple[float, float]:
    """The mean return m and the investment risk with which a point meets a target."""
    if kind == TargetKind.RISK_AVERSION:
        investment = sharpe / (2 * value)
    elif sharpe == 0.0:
        investment = 0.0
    elif not direct:
        investment = sharpe * point.risk * (point.risk / point.tradeoff)
    elif kind == TargetKind.M:
        investment = abs(value - point.mean) / sharpe
    else:
        investment = math.sqrt(max((value - point.risk) * (value + point.risk), 0.0))
    m = value if kind == TargetKind.M else point.mean + sharpe * investment
    return m, investment


@lean
def loss_of(point: Point, sharpe: float, kind: int, value: float) -> float:
    """What the target minimises. It is infinite if the point cannot meet the target."""
    slack = 1e-6 * (abs(value) + point.risk + abs(point.tradeoff)) + 1e-14 * point.price * point.vpq
    if kind == TargetKind.M and sharpe == 0.0 and abs(value - point.mean) > slack:
        return np.inf
    if kind == TargetKind.MAX_RISK and point.risk > value * (1 + 1e-6):
        return np.inf
    m, investment = _invest(point, sharpe, kind, value, _is_direct(point, sharpe))
    risk = hypot(abs(point.risk), abs(investment))
    if kind == TargetKind.M:
        return risk
    if kind == TargetKind.RISK_AVERSION:
        return value * risk * risk - m
    return -m


@lean
def complete(optimum: Row, sharpe: float) -> None:
    """Work out the mean return and the risks, from the points that have been kept."""
    pooled = kept(optimum, POOLED)
    direct = _is_direct(pooled, sharpe)
    kind = optimum.kind
    for replicate in range(REPLICATES):
        point = kept(optimum, replicate)
        m, investment = _invest(point, sharpe, kind, optimum.target[replicate], direct)
        optimum.m[replicate] = m
        optimum.investment_risk[replicate] = investment
        optimum.risk[replicate] = hypot(abs(point.risk), abs(investment))

    # By the envelope theorem d√B/dm = (m − V) / S²√B; on the path that is risk² / (tradeoff √B).
    risk = optimum.risk[POOLED]
    if not direct:
        unhedgeable_share = pooled.risk / risk if risk else 1.0
        optimum.incremental_risk = pooled.risk / pooled.tradeoff * unhedgeable_share
    elif sharpe:
        optimum.incremental_risk = optimum.investment_risk[POOLED] / (sharpe * risk)
    else:
        optimum.incremental_risk = np.inf
