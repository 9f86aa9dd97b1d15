"""What a month is planned on, and what its plan earns."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import hedgeray
from hedgeray.hedging.historical import trading_dates
from tests.calibrate.simulated import daily_prices
from tests.support import market

JUNE = {"start": "2014-06", "end": "2014-06"}
PLAN = ["x0", "fit_alpha", "fit_kappa", "fit_sigma", "m", "price", "vpq", "predicted_risk"]
SPORT = hedgeray.load_car("sport")


def with_x0(daily, month):
    return np.append(daily[daily.index < month].iloc[-1], daily[month])


@pytest.mark.parametrize("trades", ["null", "4"])
def test_no_later_price_changes_an_earlier_plan(replay, daily, trades):
    shaken = daily * np.where(daily.index < "2014-06", 1, 1.1 + 0.05 * np.sin(daily.index.day))
    cells = "replay.window_years=3", f"trades={trades}"
    before, after = (
        replay(each, *cells, start="2014-05", end="2014-07") for each in (daily, shaken)
    )

    def month(rows, name):
        return rows.xs(name, level="month")

    assert month(before, "2014-05").equals(month(after, "2014-05"))
    assert month(before, "2014-06")[PLAN].equals(month(after, "2014-06")[PLAN])
    assert (month(before, "2014-06")["mean"] != month(after, "2014-06")["mean"]).all()
    assert (month(before, "2014-07")["m"] != month(after, "2014-07")["m"]).all()


@pytest.mark.parametrize(("asset", "model"), [("wti", "eou"), ("gbm", "gbm")])
def test_a_month_has_the_fit_of_calibrate_and_the_plan_of_a_cell(
    replay, daily, saved, asset, model
):
    rows = replay(daily, f"asset={asset}", "replay.window_years=3", "target.ratio=0.98", **JUNE)
    fit = hedgeray.calibrate_asset(saved(daily), model=model, start="2011-06", end="2014-05")
    cell = hedgeray.solve_cell(hedgeray.Market(SPORT, fit.asset), hedgeray.Target(ratio=0.98))
    assert rows.fallback.isna().all()
    for name in fit.standard_errors:
        assert (rows[f"fit_{name}"] == getattr(fit.asset, name)).all()
    assert (rows.m == cell.m).all()
    assert (rows.caveats == cell.caveats).all()
    assert rows.price.droplevel("month").to_dict() == {
        **dict.fromkeys(["optimal", "mitigation", "none"], cell.hedged_price),
        "unhedged": cell.unhedged_price,
    }


@pytest.mark.parametrize("strategy", ["none", "unhedged"])
def test_a_month_with_no_trading_has_a_closed_form(replay, daily, strategy):
    row = replay(daily, **JUNE).loc[strategy, "2014-06"]
    prices = with_x0(daily, "2014-06")
    size = SPORT.intercept + SPORT.asset_slope * np.trapezoid(prices) / (len(prices) - 1)
    noise = SPORT.noise / np.sqrt(12)
    z = (row.vpq - size) / noise
    unsold = noise * (z * norm.cdf(z) + norm.pdf(z))
    squared = noise**2 * ((z * z + 1) * norm.cdf(z) + z * norm.pdf(z))
    mean = (row.price - SPORT.cost) * row.quantity - row.price * unsold
    variance = row.price**2 * (squared - unsold**2)
    assert row["mean"] == pytest.approx(mean, abs=4 * row.mean_se)
    assert row.miss == pytest.approx(np.sqrt(variance + (mean - row.m) ** 2), abs=4 * row.miss_se)
    assert row.miss_se < 1e-3 * row.miss
    assert row.trading_gain == row.largest_position == row.worst_drawdown == 0


def test_one_trade_holds_what_hedge_says_and_pays_to_open_and_close(replay, daily):
    terms = "trades=1", "replay.trading_cost=0.01", "replay.position_limit=0.5"
    row = replay(daily, *terms, **JUNE).loc["optimal", "2014-06"]
    prices = with_x0(daily, "2014-06")
    held = hedgeray.hedge(market(x0=prices[0], trades=1), position_limit=0.5)
    assert held.limited
    costs = 0.01 * abs(held.units) * (prices[0] + prices[-1])
    gains = held.units * (prices - prices[0]) - 0.01 * abs(held.money)
    gains = np.array([0, *gains[1:], held.units * (prices[-1] - prices[0]) - costs])
    assert row.largest_position == pytest.approx(abs(held.money), rel=1e-3)
    assert row.costs == pytest.approx(costs, rel=1e-3)
    assert row.trading_gain == pytest.approx(gains[-1], rel=1e-3)
    drawdown = (np.maximum.accumulate(gains) - gains).max()
    assert row.worst_drawdown == pytest.approx(drawdown, rel=1e-3)


def test_on_prices_that_follow_the_model_the_plans_come_true(replay):
    prices = daily_prices(seed=2, years=15)
    rows = replay(prices, "replay.paths=200", "target.ratio=0.99")
    for strategy in ("optimal", "unhedged"):
        own = rows.loc[strategy]
        for errors in (own["mean"] - own.m, own.miss**2 - own.predicted_risk**2):
            assert abs(errors.mean()) < 3 * errors.sem()
    gain = (rows.miss["unhedged"] ** 2 - rows.miss["optimal"] ** 2).mean()
    assert gain > 0


def test_trades_fall_on_the_dates_nearest_to_even_spacing():
    for steps in range(1, 24):
        for trades in range(1, steps + 1):
            dates = trading_dates(steps, trades)
            assert np.abs(dates - np.arange(trades) * steps / trades).max() <= 0.5
            assert (np.diff(dates, append=steps) > 0).all()


def test_only_the_prices_of_trading_dates_move_the_gains(replay, daily):
    def gain(moved_day):
        prices = daily.where(daily.index != moved_day, daily * 1.02)
        rows = replay(prices, "trades=3", "car.asset_slope=0", **JUNE)
        return rows.trading_gain["optimal"].item()

    # June has 21 weekdays, so the second trade is on the seventh.
    assert gain("2014-06-09") == gain("2014-06-11") != gain("2014-06-10")


def test_each_month_is_planned_for_the_trades_that_it_has(replay, daily):
    rows = replay(daily, "trades=21", start="2014-02", end="2014-04").loc["optimal"]
    assert list(rows.trades_made) == [20, 21, 21]
    assert list(rows.trades) == [21] * 3
    february = rows.iloc[0]
    cell = hedgeray.solve_cell(market(x0=february.x0, trades=20))
    assert february.predicted_risk == cell.hedged_risk


def test_a_fit_that_does_not_revert_falls_back_to_a_gbm(replay, daily, saved):
    soaring = daily**0.1 * 30 * np.exp(np.linspace(0, 1, len(daily)) ** 4)
    rows = replay(soaring, "replay.window_years=3", **JUNE)
    fit = hedgeray.calibrate_asset(saved(soaring), model="gbm", start="2011-06", end="2014-05")
    assert (rows[["status", "fallback", "fit_mu"]] == ["ok", "gbm", fit.asset.mu]).all(axis=None)


def test_a_month_with_no_continuous_hedge_is_planned_for_its_dates(replay, daily):
    rows = replay(daily, "asset.kappa=12", "asset.alpha=4", **JUNE)
    asked = replay(daily, "asset.kappa=12", "asset.alpha=4", "trades=21", **JUNE)
    assert (rows[["status", "fallback"]] == ["ok", "every_date"]).all(axis=None)
    assert rows[[*PLAN, "mean", "miss"]].equals(asked[[*PLAN, "mean", "miss"]])


def test_a_car_is_rescaled_to_the_month(replay, daily):
    names = "intercept", "asset_slope", "price_slope"
    yearly = [f"car.{name}={12 * getattr(SPORT, name)}" for name in names]
    rows = replay(daily, *yearly, "car.period=1", **JUNE)
    pd.testing.assert_series_equal(rows["mean"], replay(daily, **JUNE)["mean"], rtol=1e-6)


def test_above_the_maximum_profit_unhedged_aims_at_that_maximum(replay, daily):
    rows = replay(daily, "target.ratio=1,1.02", **JUNE).loc["unhedged"].sort_values("m")
    assert list(rows.above_maximum) == [False, True]
    assert rows.price.nunique() == rows["mean"].nunique() == 1


def test_a_limit_rules_out_the_caveat_of_leverage(replay, daily):
    rows = replay(daily, "target.ratio=3", "replay.position_limit=1,null", **JUNE).loc["optimal"]
    assert list(rows.caveats.str.contains("leverage")) == list(rows.position_limit.isna())
