"""A point on the newsvendor's two frontiers, with hedging and without, at one mean return m."""

from hedgeray.core.codes import Theorem
from hedgeray.core.records import result, standard_error
from hedgeray.model.results.outcome import Outcome


class FrontierResult(Outcome):
    m_ratio: float | None = result("m over the maximum profit. Null if either is.")
    m: float | None = result("The mean return. Null if the target does not give one.", "money")
    m_se: float | None = standard_error()

    hedged_price: float | None = result("Price P with the least risk, with hedging.", "money")
    hedged_price_se: float | None = standard_error()
    hedged_vpq: float | None = result("VPQ R with the least risk, with hedging.", "units")
    hedged_vpq_se: float | None = standard_error()
    hedged_quantity: float | None = result("Quantity Q = R − bP there.", "units")
    hedged_quantity_se: float | None = standard_error()
    hedged_service_level: float | None = result("Real-world chance that Q meets the demand.")
    hedged_risk: float | None = result("Standard deviation of the return, with hedging.", "money")
    hedged_risk_se: float | None = standard_error()
    hedged_unhedgeable_risk: float | None = result(
        "Its part from demand's own noise and, with N trades, from trading so seldom.", "money"
    )
    hedged_unhedgeable_risk_se: float | None = standard_error()
    hedged_incremental_risk: float | None = result(
        "The frontier's slope, d risk / d m. Null if infinite."
    )
    hedged_investment_risk: float | None = result("The hedged risk's part from investing.", "money")
    hedged_investment_risk_se: float | None = standard_error()
    v0: float | None = result(
        "Risk-neutral mean payoff V₀ of the hedged decision, or its like with N trades.", "money"
    )
    v0_se: float | None = standard_error()
    hedged_production_mean: float | None = result("Its real-world mean payoff.", "money")

    unhedged_price: float | None = result("Price P with the least risk, without hedging.", "money")
    unhedged_price_se: float | None = standard_error()
    unhedged_vpq: float | None = result("VPQ R with the least risk, without hedging.", "units")
    unhedged_vpq_se: float | None = standard_error()
    unhedged_quantity: float | None = hedged_quantity
    unhedged_quantity_se: float | None = standard_error()
    unhedged_service_level: float | None = hedged_service_level
    unhedged_risk: float | None = result(
        "Standard deviation of the return, without hedging.", "money"
    )
    unhedged_risk_se: float | None = standard_error()
    unhedged_unhedgeable_risk: float | None = result("Its part from demand's own noise.", "money")
    unhedged_unhedgeable_risk_se: float | None = standard_error()
    unhedged_incremental_risk: float | None = hedged_incremental_risk
    unhedged_financial_variance: float | None = result(
        "Unhedged risk squared, less its unhedgeable part squared. It can be negative.", "money²"
    )

    risk_reduction: float | None = result(
        "1 − hedged / unhedged risk. Null without both, or at 0 / 0."
    )
    risk_reduction_se: float | None = standard_error()
    corner: bool | None = result("Whether it is best to make nothing and only trade.")
    above_maximum: bool | None = result("Whether m exceeds the maximum profit.")
    theorem: str | None = result(
        "At `ratio=1`, the part of the paper that applies: `2`, `3(ii)` or `3(iii)`. Null if "
        "an assumption fails, the trend is mixed, there is no hedge, a decision is "
        "fixed, or `trades` is set.",
        codes=Theorem,
    )
    theorem_holds: bool | None = result("Whether its conclusion held, within two standard errors.")
