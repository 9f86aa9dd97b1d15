"""Which of the paper's theorems covers a market, and whether a cell at ratio 1 bears it out.

At m = the maximum profit, hedging lowers the price. It lowers the VPQ too if the trend helps
(Theorem 2), or if it hurts and Δ ≥ 0 (Theorem 3(ii)); otherwise the VPQ is at most R° (3(iii)).
"""

import math

from hedgeray.core.codes import Theorem, Trend
from hedgeray.core.records import NULL, Row
from hedgeray.numerics.jit import lean

# A conclusion counts as violated only beyond this many standard errors.
_ERRORS = 2.0


@lean
def _applicable(market: Row) -> int:
    """A `Theorem`, or NULL."""
    if not (market["assumption_1"] and market["assumption_2"] and market["assumption_3"]):
        return NULL
    trend = int(market["trend"])
    if trend == Trend.MIXED:
        return NULL
    if trend != Trend.HURTS:
        return Theorem.HELPING_TREND.value
    if market["hurting_factor"] >= 0:
        return Theorem.HARM_LOWERS_VPQ.value
    return NULL if math.isnan(market["vpq_bound"]) else Theorem.HARM_BOUNDS_VPQ.value


@lean
def _is_within(value: float, bound: float, error: float, bound_error: float) -> bool:
    return bool(value - bound <= _ERRORS * math.hypot(error, bound_error) + 1e-12 * bound)


@lean
def judge(market: Row, cell: Row) -> None:
    """Fill a `FrontierResult`'s theorem and whether it held, if one applies."""
    theorem = _applicable(market)
    if theorem == NULL or math.isnan(cell["hedged_price"]):
        return
    vpq_bound = market["vpq_bound"] if theorem == Theorem.HARM_BOUNDS_VPQ else market["nv_vpq"]
    price_holds = _is_within(
        cell["hedged_price"], market["nv_price"], cell["hedged_price_se"], market["nv_price_se"]
    )
    vpq_holds = _is_within(
        cell["hedged_vpq"], vpq_bound, cell["hedged_vpq_se"], market["nv_vpq_se"]
    )
    cell["theorem"] = theorem
    cell["theorem_holds"] = price_holds and vpq_holds
