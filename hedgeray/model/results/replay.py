"""What one strategy earned in one month of real prices."""

from hedgeray.core.codes import Code
from hedgeray.core.records import result, standard_error
from hedgeray.model.results.backtest import BacktestResult
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.results.outcome import Outcome


class Fallback(Code):
    """How a month was planned that could not be planned as its cell says."""

    GBM = 0
    EVERY_DATE = 1


class ReplayResult(Outcome):
    fallback: str | None = result(
        "`gbm` if the fit did not revert, so that a GBM was fitted. `every_date` if there is no "
        "continuous hedge, so that the plan is for a trade on each date. Null otherwise.",
        codes=Fallback,
    )
    x0: float | None = result("The last price before the month (X₀).", "money")
    last_price: float | None = result("The month's last price.", "money")
    fit_alpha: float | None = result("The α that the month was planned with.", "log money")
    fit_kappa: float | None = result("Its κ. Null for a GBM, as α is.", "1/year")
    fit_mu: float | None = result("Its μ. Null for an EOU.", "1/year")
    fit_sigma: float | None = result("Its σ.", "1/√year")
    sharpe: float | None = result("Sharpe ratio S that the plan expects of the investment.")
    nv_profit: float | None = MarketResult.nv_profit
    trades_made: float | None = result("On how many of the month's dates a hedge trades.")
    m_ratio: float | None = FrontierResult.m_ratio
    m: float | None = result("The mean return that the month was planned for.", "money")
    above_maximum: bool | None = result(
        "Whether m exceeds the maximum profit. `unhedged` then maximises the profit."
    )
    price: float | None = BacktestResult.price
    vpq: float | None = BacktestResult.vpq
    quantity: float | None = BacktestResult.quantity
    predicted_risk: float | None = result(
        "The plan's risk, with no costs and no limit. Only for `optimal` and `unhedged`.", "money"
    )
    mean: float | None = result(
        "Mean of the payoff and the net trading gains, over demand's noise.", "money"
    )
    mean_se: float | None = standard_error()
    miss: float | None = result("Root mean square of that return less m.", "money")
    miss_se: float | None = standard_error()
    trading_gain: float | None = result("Mean of the trading gains, net of costs.", "money")
    costs: float | None = result("Mean of the trading costs.", "money")
    turnover: float | None = BacktestResult.turnover
    largest_position: float | None = result(
        "The largest position, long or short. Demand's noise makes it larger once in 1,000 times.",
        "money",
    )
    mean_largest_position: float | None = BacktestResult.mean_largest_position
    worst_drawdown: float | None = result(
        "The largest fall of the trading gains from an earlier peak, at the same odds.", "money"
    )
    mean_drawdown: float | None = BacktestResult.mean_drawdown
