"""What is known of a market before any target is chosen."""

from hedgeray.core.codes import Trend
from hedgeray.core.records import result, standard_error
from hedgeray.model.results.outcome import Outcome


class MarketResult(Outcome):
    nv_price: float | None = result("Price that maximises expected profit.", "money")
    nv_price_se: float | None = standard_error()
    nv_vpq: float | None = result("VPQ that maximises expected profit.", "units")
    nv_vpq_se: float | None = standard_error()
    nv_quantity: float | None = result("Quantity that maximises expected profit.", "units")
    nv_quantity_se: float | None = standard_error()
    nv_profit: float | None = result("The maximum expected profit.", "money")
    nv_profit_se: float | None = standard_error()
    nv_risk: float | None = result("Standard deviation of the profit there.", "money")
    nv_risk_se: float | None = standard_error()
    rn_price: float | None = result(
        "Risk-neutral optimal price. Null if that makes no profit.", "money"
    )
    rn_vpq: float | None = result(
        "Risk-neutral optimal VPQ. Null if that makes no profit.", "units"
    )
    sharpe: float | None = result(
        "Sharpe ratio S of the investment, with the market's `trades`. Null if there is no hedge."
    )
    trend: str = result(
        "What the asset's trend does to demand, over the central 99.8% of the market size: "
        "`helps`, `hurts`, `mixed` or `none`.",
        codes=Trend,
    )
    r_circ: float | None = result("The paper's r°.")
    r_circ_se: float | None = standard_error()
    hurting_factor: float | None = result("The hurting factor Δ. Null if r° < 1.", "money")
    hurting_factor_se: float | None = standard_error()
    vpq_bound: float | None = result("R°, a bound on the hedged VPQ. Null unless Δ < 0.", "units")
    long_run_gap: float | None = result(
        "E[X∞] − X₀. Null unless the price reverts to a mean.", "money"
    )
    mean_size: float = result("Real-world mean of the market size, E[A_T].", "units")
    rn_mean_size: float = result("Risk-neutral mean of the market size.", "units")
    assumption_1: bool = result("Whether 2r² + r′ > 0 for the hazard rate r, under both measures.")
    assumption_2: bool = result("Whether the maximum profit is positive.")
    assumption_3: bool = result("Whether E[(bc − A_T)⁺] ≤ min(2b(c − s), √(4b · profit)).")
    kappa_condition: bool = result("Whether κT < π/4, which continuous trading needs.")
    sufficient_condition: bool = result("Whether the paper's condition that implies 2 and 3 holds.")
    mann_whitney_p: float | None = result(
        "One-sided p-value of the trend. Null if not asked, or no trend."
    )
