"""What one strategy earned on simulated paths."""

from hedgeray.core.columns import Column
from hedgeray.core.records import result, standard_error
from hedgeray.model.backtest import PERCENTILES
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.outcome import Outcome


class BacktestResult(Outcome):
    m_ratio: float | None = FrontierResult.m_ratio
    m: float | None = FrontierResult.m
    price: float | None = result("Price P.", "money")
    vpq: float | None = result("VPQ R.", "units")
    quantity: float | None = result("Quantity Q = R − bP.", "units")
    mean: float | None = result(
        "Mean of the total return: the payoff and the net trading gains.", "money"
    )
    mean_se: float | None = standard_error()
    predicted_mean: float | None = result(
        "The mean in the hedger's model, with its `trades`, no costs and no limit. Null for "
        "`mitigation` with N trades.",
        "money",
    )
    risk: float | None = result("Standard deviation of the total return.", "money")
    risk_se: float | None = standard_error()
    predicted_risk: float | None = result("The risk in that model. Null for `mitigation`.", "money")
    mean_gain: float | None = result("The mean, less that of `none` on the same paths.", "money")
    mean_gain_se: float | None = standard_error()
    risk_reduction: float | None = result("1 − risk / the risk of `none`. Null if that is 0.")
    risk_reduction_se: float | None = standard_error()
    loss_chance: float | None = result("Chance that the total return is negative.")
    loss_chance_se: float | None = standard_error()
    value_at_risk: float | None = result(
        "Loss that 5% of paths exceed; a profit is negative.", "money"
    )
    value_at_risk_se: float | None = standard_error()
    expected_shortfall: float | None = result("The mean loss on those paths.", "money")
    expected_shortfall_se: float | None = standard_error()
    turnover: float | None = result(
        "Mean of all the money traded, opening and closing included.", "money"
    )
    largest_position: float | None = result(
        "The largest position on any path, long or short.", "money"
    )
    mean_largest_position: float | None = result("Mean of each path's largest position.", "money")
    worst_drawdown: float | None = result(
        "The largest fall of the trading gains from an earlier peak, on any path.", "money"
    )
    mean_drawdown: float | None = result("Mean of each path's largest such fall.", "money")
    heavy_tails: bool | None = result(
        "Whether too few paths carry the variance for its error to be known. `risk_se` and "
        "`risk_reduction_se` are then null, and `risk` is more often too low than too high."
    )
    at_unhedged_decision: bool | None = result(
        "Whether the decision is the no-hedging one, since the cell has no hedge."
    )


def _percentile(percent: int) -> Column:
    meaning = f"The return that {percent}% of paths fall below."
    return Column(f"percentile_{percent}", meaning, "money")


BACKTEST_COLUMNS = (*BacktestResult.columns, *map(_percentile, PERCENTILES))
