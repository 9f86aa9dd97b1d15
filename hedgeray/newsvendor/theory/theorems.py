"""Which of the paper's theorems covers a market, and whether a cell at ratio 1 bears it out."""

import math
from collections.abc import Mapping

from hedgeray.model.market import TRENDS

THEOREMS = ("2", "3(ii)", "3(iii)")
# A conclusion counts as violated only beyond this many standard errors.
_ERRORS = 2.0


def _applicable(market: Mapping[str, float]) -> str | None:
    if not (market["assumption_1"] and market["assumption_2"] and market["assumption_3"]):
        return None
    trend = TRENDS[int(market["trend"])]
    if trend in ("helps", "none"):
        return "2"
    if trend == "hurts" and market["hurting_factor"] >= 0:
        return "3(ii)"
    return "3(iii)" if trend == "hurts" and not math.isnan(market["vpq_bound"]) else None


def verdict(market: Mapping[str, float], cell: Mapping[str, float]) -> tuple[float, float]:
    """An index into THEOREMS and whether its conclusion held, or two NaNs if none applies."""
    theorem = _applicable(market)
    if theorem is None or math.isnan(cell["hedged_price"]):
        return math.nan, math.nan
    bounds = {
        "price": market["nv_price"],
        "vpq": market["vpq_bound" if theorem == "3(iii)" else "nv_vpq"],
    }
    held = all(
        cell[f"hedged_{name}"] - bound
        <= _ERRORS * math.hypot(cell[f"hedged_{name}_se"], market[f"nv_{name}_se"]) + 1e-12 * bound
        for name, bound in bounds.items()
    )
    return THEOREMS.index(theorem), held
