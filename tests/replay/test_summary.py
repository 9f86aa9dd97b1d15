"""Comparing the strategies over months: at a run's end, from Python, and in the report."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.interpolate import CubicSpline

import hedgeray
from hedgeray.analysis.replay_summary import _spline, summarise
from hedgeray.cli.app import app
from hedgeray.model.replay import REPLAYED
from hedgeray.report.charts import vega

RATIOS = (0.9, 0.95, 0.98, 1.0)
TARGETS = f"target.ratio={','.join(map(str, RATIOS))}"
LATE = {"start": "2014-10"}


@pytest.fixture(scope="module")
def replayed(tmp_path_factory, daily):
    """Thirty months, of which March 2014 has a gap."""
    folder = tmp_path_factory.mktemp("replayed")
    daily.drop(daily["2014-03-05":"2014-03-20"].index).to_csv(folder / "prices.csv")
    cells = "car=sport", TARGETS, "replay.paths=100"
    flags = "--prices", folder / "prices.csv", "--start", "2012-07", "--out", folder / "out"
    printed = CliRunner().invoke(app, ["run", "replay", "--serial", *cells, *map(str, flags)])
    assert printed.exit_code == 0
    return folder / "out", printed


def stored(folder, strategy):
    rows = hedgeray.Dataset(folder).to_pandas("replay").sort_values("month")
    return rows.query(f"status == 'ok' and target_value == 1 and strategy == '{strategy}'")


def drawn(folder, name):
    chart = hedgeray.figure(folder, name)
    assert "no_prices: 1 month (2014-03)" in vega.picture(chart, "svg").decode()
    return pd.DataFrame(chart.datasets["rows"])


def invented(surpluses):
    """With no hedging, the miss is 30 − 40√(1 − mean / 100). `optimal` adds the surpluses."""
    names = "month", "target_value", "strategy"
    cells = pd.MultiIndex.from_product([range(len(surpluses)), RATIOS, REPLAYED], names=names)
    rows = cells.to_frame(index=False)
    gains = np.where(rows.strategy == "optimal", surpluses[rows.month], 0)
    return rows.assign(
        m_ratio=rows.target_value,
        m=100 * rows.target_value,
        mean=100 * rows.target_value + gains,
        miss=30 - 40 * np.sqrt(1 - rows.target_value),
        trading_gain=gains,
        **dict.fromkeys(["series", "largest_position", "nv_profit", "position_limit"], 1),
        window_years=10,
    )


def test_the_excess_miss_is_read_off_the_unhedged_frontier():
    summary = summarise(invented(np.full(24, 1.5)), []).query("strategy == 'optimal'")
    ratios = np.array(RATIOS[:-1])
    expected = 40 * (np.sqrt(1 - ratios - 0.015) - np.sqrt(1 - ratios))
    # No plan without hedging earns more than the maximum profit.
    assert list(summary.excess_miss) == pytest.approx([*expected, np.nan], abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(("run_length", "least", "most"), [(1, 0.85, 1.15), (4, 1.6, 2.2)])
def test_an_interval_is_the_normal_one_and_widens_if_months_cluster(run_length, least, most):
    surpluses = np.random.default_rng(0).standard_normal(600 // run_length).repeat(run_length)
    row = summarise(invented(surpluses), []).iloc[0]
    independent = 2 * 1.645 * surpluses.std() / np.sqrt(600)
    assert row.trading_gain_low < row.trading_gain < row.trading_gain_high
    assert least < (row.trading_gain_high - row.trading_gain_low) / independent < most
    assert row.mean_high - row.mean_low == pytest.approx(
        row.trading_gain_high - row.trading_gain_low
    )


def test_a_run_ends_with_the_averages_and_says_what_they_leave_out(replayed):
    folder, printed = replayed
    for strategy in REPLAYED:
        rows = stored(folder, strategy)
        averages = rows.m.mean(), rows["mean"].mean(), np.sqrt((rows.miss**2).mean())
        line = " ".join(["1", strategy, "29", *(f"{value:,.0f}" for value in averages)])
        assert line in " ".join(printed.stdout.split())
    assert "excess_miss" in printed.stdout
    for words in ("as no_prices: 1 month (2014-03)", "hindsight", "no carry"):
        assert words in printed.stderr


def test_the_summary_warns_of_a_month_that_is_left_out(replayed):
    with pytest.warns(hedgeray.CaveatWarning, match="2014-03"):
        summary = hedgeray.summarise_replay(replayed[0])
    assert list(summary.months) == [29] * 16


def test_a_month_that_one_target_lacks_is_left_out_for_all(run, daily):
    # With no trend, no hedge earns more than the maximum profit.
    dataset = run(daily, "asset=gbm", "asset.mu=0", "target.m=1e7,1e8,1e9", start="2014").dataset
    reached = dataset.to_pandas("replay").query("status == 'ok'").groupby("target_value").month
    (easy, hard) = reached.nunique()
    assert 0 < hard < easy == 12
    with pytest.warns(hedgeray.CaveatWarning, match=f"unreachable: {12 - hard} month.*\n.*every"):
        summary = hedgeray.summarise_replay(dataset)
    assert list(summary.months) == [hard] * 8


def test_a_revised_month_counts_once(run, daily):
    run(daily, out="a", **LATE)
    revised = daily.where(daily.index != "2014-11-14", daily * 1.2)
    both = run(revised, out="a", **LATE).dataset
    with pytest.warns(hedgeray.CaveatWarning, match=r"\(2014-11\) as replayed on other prices"):
        summary = hedgeray.summarise_replay(both)
    assert summary.equals(hedgeray.summarise_replay(run(revised, **LATE).dataset))
    first = hedgeray.summarise_replay(hedgeray.Dataset(both.path, run=1))
    assert first.equals(hedgeray.summarise_replay(run(daily, **LATE).dataset))


def test_another_runs_target_joins_if_it_has_all_the_months(run, daily):
    run(daily, "target.ratio=0.9", out="a", start="2014-12")
    run(daily, "target.ratio=0.95", out="a", start="2014-09")
    dataset = run(daily, out="a", **LATE).dataset
    with pytest.warns(hedgeray.CaveatWarning, match="Other runs' months and targets"):
        summary = hedgeray.summarise_replay(dataset)
    assert summary.groupby("target_value").months.max().to_dict() == {0.95: 3, 1: 3}


def test_the_cumulative_gains_add_up_the_months(replayed):
    rows = drawn(replayed[0], "cumulative_gains").query("strategy == 'optimal'")
    expected = stored(replayed[0], "optimal").trading_gain.cumsum()
    assert list(rows.total_gain) == pytest.approx(list(expected))


def test_the_worst_months_show_every_strategy(replayed):
    rows = drawn(replayed[0], "worst_months")
    every = pd.concat(stored(replayed[0], strategy) for strategy in REPLAYED)
    least = (every["mean"] - every.m).groupby(every.month).min().nsmallest(8)
    assert list(rows.sort_values("place").month) == list(least.index.repeat(4))


@pytest.mark.parametrize(("name", "measure"), [("mean_and_miss", "miss"), ("excess_miss",) * 2])
def test_the_figures_across_targets_draw_the_summary(replayed, name, measure):
    columns = ["mean", measure, f"{measure}_low", f"{measure}_high"]
    expected = hedgeray.summarise_replay(replayed[0]).dropna(subset=measure)[columns]
    assert len(expected) > 4
    np.testing.assert_allclose(drawn(replayed[0], name)[columns].astype(float), expected)


def test_a_replay_with_no_result_still_has_a_report(run, daily):
    dataset = run(daily, "car.cost=1e6", **LATE).dataset
    assert "no month has a result" in hedgeray.write_report(dataset).read_text()
    with pytest.raises(hedgeray.InputError, match="as no_profit in every month"):
        hedgeray.summarise_replay(dataset)


@pytest.mark.parametrize("count", [3, 4, 5, 11, 200])
def test_the_curve_through_the_targets_is_scipys_spline(count):
    knots = np.sqrt(np.linspace(0, 0.2, count))
    values = 1e7 * np.array([np.cos(9 * knots), np.random.default_rng(0).normal(3, 1e-4, count)])
    places = np.linspace(knots[-1], 0, 50)
    expected = CubicSpline(knots, values, axis=1)(places)
    assert _spline(knots, values, places) == pytest.approx(expected, abs=1)
