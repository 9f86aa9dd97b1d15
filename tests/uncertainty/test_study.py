"""The `uncertainty` sweep: its rows, its closing tables and its figures."""

import shutil
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hedgeray
from hedgeray import GBM, Dataset, Market, solve_cell
from hedgeray.report.charts import vega
from tests.calibrate.test_commands import invoke
from tests.oracle import Oracle
from tests.support import assert_same_rows, market

SMALL = "asset.x0=40", "target.ratio=0.95,1", "backtest.paths=400"


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """The folder of a run of 16 draws, and what the command printed."""
    out = tmp_path_factory.mktemp("drawn") / "out"
    return out, invoke("run", "uncertainty", *SMALL, "sample.count=16", "--serial", "--out", out)


def rows_of(folder, table="uncertainty"):
    return Dataset(folder).to_pandas(table).sort_values(["target_value", "draw"])


def printed_line(output, words):
    """The numbers of the last such line."""
    line = [line for line in output.splitlines() if line.startswith(f"{words}  ")][-1]
    return [float(word.replace(",", "")) for word in line.removeprefix(words).split()]


def test_each_draw_is_solved_as_the_market_in_its_row(drawn, sweep):
    rows = rows_of(drawn[0], "frontier").query("target_value == 1")
    assert rows["draw"].fillna(0).tolist() == [*range(1, 17), 0]
    assert set(rows["asset_model"]) == {"eou", "gbm"}
    assert set(rows["caveats"]) == {""}
    for row in rows.to_dict("records"):
        kind = {"eou": hedgeray.EOU, "gbm": GBM}[row["asset_model"]]
        asset = kind(**{name: row[name] for name in kind.declared()})
        assert solve_cell(Market(market().car, asset)).hedged_risk == row["hedged_risk"]
    ordinary = sweep("cell", "asset.x0=40").dataset.to_pandas("frontier")
    assert rows["cell_id"].iloc[-1] == ordinary["cell_id"].item()


def test_it_ends_with_the_bands_beside_the_fit_and_no_trend(drawn):
    folder, done = drawn
    reductions = rows_of(folder, "frontier").query("target_value == 1 and draw > 0")
    band = 100 * np.quantile(reductions["risk_reduction"], [0.05, 0.5, 0.95])
    expected = [37.45, 0.5, *band, 0.5, band[-1], 16]
    assert printed_line(done.stdout, "risk reduction, %") == pytest.approx(expected, abs=0.06)
    assert "Even the trend's sign is in doubt" in done.stdout
    assert f"{reductions['mu'].count()} draws have no mean reversion" in done.stdout
    assert (
        "The draws vary sigma, alpha, kappa. All else is taken as known, as is car=sport"
        in done.stdout
    )


def test_a_larger_sample_computes_only_its_new_draws(drawn, sweep, tmp_path):
    sweep("uncertainty", *SMALL, "sample.count=5")
    assert sweep("uncertainty", *SMALL, "sample.count=16").computed == 2 * 11
    assert_same_rows(tmp_path / "out", drawn[0])
    assert {table.missing for table in hedgeray.status(drawn[0]).tables.values()} == {0}


@pytest.mark.parametrize("trades", ["null", 3])
def test_the_kept_plan_is_the_backtests_under_the_same_truth(sweep, trades):
    terms = f"trades={trades}", "backtest.trading_cost=0.001", "backtest.position_limit=1"
    cell = "asset.x0=40", "target.ratio=1", "backtest.paths=400", *terms
    dataset = sweep("uncertainty", *cell, "sample.count=4").dataset
    row = dataset.query("from uncertainty where draw > 0 order by kappa desc").to_pylist()[0]
    truth = [f"backtest.truth.{name}={row[name]}" for name in ("kappa", "alpha", "sigma")]
    sweep("cell", "study=backtest", *cell, *truth)
    (traded,) = dataset.query("from backtest where strategy = 'optimal'").to_pylist()
    assert (row["kept_mean"], row["kept_risk"]) == pytest.approx((traded["mean"], traded["risk"]))


def test_the_kept_plan_meets_the_demand_and_the_cost_of_a_drawn_car(sweep):
    cars = "car.price_slope=normal(2.02,0.05)", "car.cost=normal(34543.91,500)"
    cell = "asset=gbm", "asset.mu=0", "target.ratio=0.95", "backtest.paths=20000"
    dataset = sweep("uncertainty", *cell, *cars, "sample.count=2").dataset
    fitted = market(asset="gbm", mu=0)
    plan = solve_cell(fitted, hedgeray.Target(ratio=0.95))
    oracle = Oracle(fitted, points=2**10)
    noise = oracle.scale * np.random.default_rng(0).normal(size=(2**10, 2000))
    for row in dataset.query("from uncertainty where draw > 0").to_pylist():
        car = replace(fitted.car, price_slope=row["price_slope"], cost=row["cost"])
        # With no trend, trading adds nothing to a mean.
        for side, name in (("hedged", "kept_mean"), ("unhedged", "kept_unhedged_mean")):
            price, quantity = getattr(plan, f"{side}_price"), getattr(plan, f"{side}_quantity")
            demands = oracle.sizes[False][:, None] + noise - car.price_slope * price
            mean = price * np.minimum(demands, quantity).mean() - car.cost * quantity
            assert row[name] == pytest.approx(mean, abs=4 * row[f"{name}_se"] + 5e4)
            assert abs(mean - plan.m) > 1e6


def test_draws_with_no_continuous_hedge_or_no_profit_are_counted(tmp_path):
    cell = "target.ratio=1", "backtest.paths=100", "sample.count=8", "asset.x0=66"
    wide = "asset.kappa=interval(0,12)", "car.cost=interval(20000,54000)"
    done = invoke("run", "uncertainty", *cell, *wide, "--serial", "--out", tmp_path)
    rows = rows_of(tmp_path).query("draw > 0")
    is_fast = rows["kappa"] / 12 >= np.pi / 4
    assert rows["trades"].fillna(0).tolist() == (21 * is_fast).tolist()
    assert set(rows["status"]) == {"ok", "no_profit"}
    assert f"{is_fast.sum()} draws have no continuous hedge. They count with daily" in done.stdout
    profitless = (rows["status"] == "no_profit").sum()
    assert f"no hedged plan of their own: {profitless} no_profit" in done.stdout
    assert printed_line(done.stdout, "price")[-1] == 8 - profitless
    assert printed_line(done.stdout, "mean return")[-1] == 8
    assert "have no value and are left out" in str(hedgeray.figure(tmp_path, "frontier_band").title)


def test_a_fit_with_no_hedge_has_no_plan_to_keep(tmp_path):
    cell = "asset.kappa=10", "target.ratio=1", "sample.count=1"
    done = invoke("run", "uncertainty", *cell, "--serial", "--out", tmp_path)
    assert "The fit itself has the status hedge_undefined" in done.stdout
    assert rows_of(tmp_path)["kept_mean"].isna().all()


def test_a_target_beyond_the_unhedged_maximum_is_explained(tmp_path):
    cell = "target.ratio=1.1", "sample.count=1", "backtest.paths=100"
    done = invoke("run", "uncertainty", *cell, "--serial", "--out", tmp_path)
    assert "The draws vary sigma, alpha, kappa." in done.stdout
    assert "sign is in doubt" not in done.stdout
    assert "No plan without a hedge earns this m" in done.stdout
    assert "With no trend, the status is target_unreachable" in done.stdout


def test_the_report_draws_the_band(drawn):
    chart = hedgeray.figure(drawn[0], "frontier_band")
    shown = pd.DataFrame(chart.datasets["rows"])
    risks = rows_of(drawn[0], "frontier").query("draw > 0").groupby("target_value")["hedged_risk"]
    for column, share in (
        ("hedged_risk_low", 0.05),
        ("hedged_risk", 0.5),
        ("hedged_risk_high", 0.95),
    ):
        assert shown[column].tolist() == pytest.approx(risks.quantile(share).tolist())
    svg = vega.picture(chart, "svg").decode()
    assert svg.count('aria-roledescription="area mark"') == 2
    assert "Median of the draws" in svg


def test_draws_do_not_pass_for_the_folders_other_cells(drawn, sweep, tmp_path):
    folder = shutil.copytree(drawn[0], tmp_path / "out")
    sweep("uncertainty", *SMALL, "sample.count=2", "sample.seed=1")
    # The latest sample's band, with none of the earlier one's draws.
    assert [row["draws"] for row in hedgeray.figure(folder, "frontier_band").datasets["rows"]] == [
        2,
        2,
    ]
    dataset = sweep("cell", "asset.x0=40,70", "target.ratio=0.95,1").dataset
    assert len(hedgeray.figure(folder, "frontiers").datasets["rows"]) == 4
    assert len(hedgeray.figure(Dataset(folder, run=1), "frontiers").datasets["rows"]) == 2

    sql = "select max(risk_reduction) from frontier"
    assert "frontier also holds draws" in invoke("query", folder, sql).stderr
    for read in (lambda: dataset.query(sql), lambda: dataset.to_pandas("frontier")):
        with pytest.warns(UserWarning, match="where draw is null"):
            read()
    with warnings.catch_warnings(action="error"):
        assert len(dataset.query("from frontier where draw is null")) == 4
        assert len(Dataset(folder, run="last").to_arrow("frontier")) == 4
