"""A point on the two frontiers of any payoff. Its decisions are known only from the payoff."""

from collections import Counter
from collections.abc import Sequence

from hedgeray.core.columns import Column, with_error
from hedgeray.core.errors import InputError
from hedgeray.core.records import result, standard_error
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.results.outcome import Outcome

SIDES = {
    "best": "that maximises the expected profit",
    "hedged": "with the least risk, with hedging",
    "unhedged": "with the least risk, without hedging",
}
"""Each decision has a column for each of these, such as `hedged_price`."""
_UNITS = {"price": "money", "quantity": "units", "vpq": "units"}


class PayoffResult(Outcome):
    max_profit: float | None = result(
        "The maximum expected profit, with no decision fixed.", "money"
    )
    max_profit_se: float | None = standard_error()
    sharpe: float | None = MarketResult.sharpe
    trend: str = MarketResult.trend
    m_ratio: float | None = FrontierResult.m_ratio
    m: float | None = FrontierResult.m
    m_se: float | None = standard_error()
    hedged_risk: float | None = FrontierResult.hedged_risk
    hedged_risk_se: float | None = standard_error()
    hedged_unhedgeable_risk: float | None = FrontierResult.hedged_unhedgeable_risk
    hedged_unhedgeable_risk_se: float | None = standard_error()
    hedged_incremental_risk: float | None = FrontierResult.hedged_incremental_risk
    hedged_investment_risk: float | None = FrontierResult.hedged_investment_risk
    hedged_investment_risk_se: float | None = standard_error()
    v0: float | None = FrontierResult.v0
    v0_se: float | None = standard_error()
    hedged_production_mean: float | None = FrontierResult.hedged_production_mean
    unhedged_risk: float | None = FrontierResult.unhedged_risk
    unhedged_risk_se: float | None = standard_error()
    unhedged_unhedgeable_risk: float | None = FrontierResult.unhedged_unhedgeable_risk
    unhedged_unhedgeable_risk_se: float | None = standard_error()
    unhedged_incremental_risk: float | None = FrontierResult.unhedged_incremental_risk
    unhedged_financial_variance: float | None = FrontierResult.unhedged_financial_variance
    risk_reduction: float | None = FrontierResult.risk_reduction
    risk_reduction_se: float | None = standard_error()
    above_maximum: bool | None = FrontierResult.above_maximum
    corner: bool | None = result(
        "Whether a hedged decision that is not fixed lies on one of its bounds."
    )


def payoff_columns(decisions: Sequence[str]) -> tuple[Column, ...]:
    """The results of a payoff with these decisions and derived numbers."""
    columns = list(PayoffResult.columns)
    for side, how in SIDES.items():
        for name in decisions:
            unit = _UNITS.get(name.rstrip("_0123456789"), "")
            columns += with_error(Column(f"{side}_{name}", f"The `{name}` {how}.", unit))
    for name, count in Counter(column.name.lower() for column in columns).items():
        if count > 1:
            raise InputError(f"Two columns would be named {name}. Rename that decision or result.")
    return tuple(columns)
