"""What a draw would have called for, and what the fit's plan gets under it."""

from hedgeray.core.records import result, standard_error
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.outcome import Outcome


class Replanned(Outcome):
    """As in the draw's own row of `frontier`."""

    m: float | None = FrontierResult.m
    hedged_price: float | None = FrontierResult.hedged_price
    hedged_quantity: float | None = FrontierResult.hedged_quantity
    hedged_risk: float | None = FrontierResult.hedged_risk
    unhedged_price: float | None = FrontierResult.unhedged_price
    unhedged_quantity: float | None = FrontierResult.unhedged_quantity
    unhedged_risk: float | None = FrontierResult.unhedged_risk
    risk_reduction: float | None = FrontierResult.risk_reduction


class UncertaintyResult(Replanned):
    kept_mean: float | None = result(
        "Mean return of the fit's hedged plan, with its price, quantity and trading.", "money"
    )
    kept_mean_se: float | None = standard_error()
    kept_risk: float | None = result("Standard deviation of that return.", "money")
    kept_risk_se: float | None = standard_error()
    kept_miss: float | None = result("Its root mean square less the plan's m.", "money")
    kept_unhedged_mean: float | None = result(
        "Mean return of the fit's no-hedging plan for the same m, on the same paths.", "money"
    )
    kept_unhedged_mean_se: float | None = standard_error()
    kept_unhedged_risk: float | None = kept_risk
    kept_unhedged_risk_se: float | None = standard_error()
    kept_unhedged_miss: float | None = kept_miss
    kept_mean_gain: float | None = result("`kept_mean` less `kept_unhedged_mean`.", "money")
    kept_mean_gain_se: float | None = standard_error()
    kept_risk_reduction: float | None = result(
        "1 − `kept_risk` / `kept_unhedged_risk`. Their means differ by `kept_mean_gain`."
    )
    kept_risk_reduction_se: float | None = standard_error()
    heavy_tails: bool | None = result(
        "Whether too few paths carry the variance for the error of `kept_risk` to be known."
    )
