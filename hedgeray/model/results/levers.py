"""A point on the no-hedging frontiers that move only the price, or only the VPQ."""

from hedgeray.core.records import result, standard_error
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.outcome import Outcome


class LeversResult(Outcome):
    m_ratio: float | None = FrontierResult.m_ratio
    m: float | None = FrontierResult.m
    price_only_price: float | None = result(
        "Price that earns m, when each price gets its most profitable VPQ.", "money"
    )
    price_only_vpq: float | None = result("VPQ there.", "units")
    price_only_risk: float | None = result("Standard deviation of the profit there.", "money")
    price_only_risk_se: float | None = standard_error()
    vpq_only_price: float | None = result(
        "Price that earns m, when each VPQ gets its most profitable price.", "money"
    )
    vpq_only_vpq: float | None = price_only_vpq
    vpq_only_risk: float | None = price_only_risk
    vpq_only_risk_se: float | None = standard_error()
    unhedged_risk: float | None = result("The least risk when both are chosen for it.", "money")
    unhedged_risk_se: float | None = standard_error()
    lowest_price: float | None = result("Lower end of the price-only frontier: no profit.", "money")
    lowest_vpq: float | None = result("Lower end of the VPQ-only frontier: no profit.", "units")
