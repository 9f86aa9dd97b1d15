import re
from dataclasses import replace

import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import hedgeray
from hedgeray.report.charts import vega


def rows_of(chart):
    return pd.DataFrame(chart.datasets["rows"])


def svg_of(chart):
    return vega.picture(chart, "svg").decode()


def test_frontiers_hold_the_stored_rows_and_say_which(grid):
    chart = hedgeray.figure(grid, "frontiers", at={"car": "sport", "asset.x0": 50, "kappa": 2})
    stored = hedgeray.Dataset(grid).to_pandas("frontier")
    stored = stored.query("car == 'sport' and x0 == 50 and kappa == 2")
    stored = stored.sort_values(["alpha", "target_value"])
    for name in ("m", "hedged_risk", "hedged_risk_se", "unhedged_risk"):
        assert list(rows_of(chart)[name]) == pytest.approx(list(stored[name]), nan_ok=True)
    svg = svg_of(chart)
    for words in ("sport, X₀ = 50, κ = 2", "α = 3.9", "Mean return, m", "Risk"):
        assert f">{words}<" in svg


def test_an_undefined_risk_is_a_gap(grid):
    at = {"car": "sport", "x0": 50, "alpha": 4.1, "kappa": 1}
    svg = svg_of(hedgeray.figure(grid, "frontiers", at=at))
    # There is no unhedged point above the maximum profit.
    lines = re.findall(r'aria-roledescription="line mark" d="([^"]*)"', svg)
    assert sorted(line.count("L") + 1 for line in lines) == [3, 4]


def test_the_shares_are_the_papers(sweep):
    chart = hedgeray.figure(sweep("paper", "car=sport"), "production_share")
    assert list(rows_of(chart).production_share) == pytest.approx(
        [0.9638, 0.9949, 0.9655], abs=4e-3
    )


def test_the_map_greys_undefined_cells_and_marks_the_zero_line(grid):
    chart = hedgeray.figure(grid, "hurting_factor_map", at={"car": "compact", "kappa": 2})
    rows, svg = rows_of(chart), svg_of(chart)
    cells = rows.dropna(subset="x0")
    assert len(cells) == 20
    assert svg.count('fill="#b4b4b4"') == cells.hurting_factor.isna().sum() > 0
    assert svg.count('aria-roledescription="rule mark"') == len(rows) - 20 > 0


def test_along_chooses_the_axes(grid):
    chart = hedgeray.figure(grid, "risk_reduction_map", along=["kappa", "ratio"])
    assert ">Speed of mean reversion, κ (1/year)<" in svg_of(chart)
    assert rows_of(chart).target_value.nunique() == 4


def test_a_panel_with_nothing_to_draw_says_so(grid):
    chart = hedgeray.figure(grid, "hurting_factor", at={"x0": 30, "kappa": 1})
    assert svg_of(chart).count(">Undefined here<") == 1


def test_the_surface_marks_its_minimum(mixed):
    chart = hedgeray.figure(mixed, "surface")
    rows = rows_of(chart).dropna(subset="price")
    assert len(rows) == 121
    assert list(rows[rows.least == 1].variance) == [rows.variance.min()]
    assert "wti, X₀ = 40" in chart.title["text"][0]


def test_the_surface_is_the_root_of_b_with_contours_at_their_labels(mixed):
    rows = rows_of(hedgeray.figure(mixed, "surface"))
    cells = rows.dropna(subset="price")
    assert list(cells.risk**2) == pytest.approx(list(cells.variance), nan_ok=True)
    grid = cells.pivot(index="price", columns="vpq", values="risk")
    risk_at = RegularGridInterpolator((grid.index, grid.columns), grid.to_numpy())
    labelled = rows.dropna(subset="level")
    assert len(labelled) > 2
    assert risk_at(labelled[["zero_x", "zero_y"]]) == pytest.approx(labelled.level.to_numpy())


def test_the_regimes_are_those_of_the_stored_rows(sweep):
    axes = "asset.x0=20,60,100,180,500", "asset.alpha=3,4.25,5", "asset.kappa=3"
    dataset = sweep("paper", "car=sport", *axes)
    expected = hedgeray.Dataset(dataset).query("""
        select case when markets.status = 'no_profit' then 'No profit'
            when corner then 'Make nothing' when trend = 'helps' then 'Helps'
            when trend = 'hurts' and hurting_factor > 0 then 'Hurts, Δ > 0'
            when trend = 'hurts' then 'Hurts, Δ < 0' else 'Mixed or no trend' end
        from frontier join markets using (market_id) order by markets.x0, markets.alpha""")
    chart = hedgeray.figure(dataset, "regimes")
    rows = rows_of(chart)
    assert list(rows.regime) == expected[0].to_pylist()
    assert rows.regime.nunique() >= 5
    assert svg_of(chart).count(">No profit<") == 2


def test_a_histogram_counts_every_sampled_cell(sampled):
    svg = svg_of(hedgeray.figure(sampled, "risk_reduction_histogram"))
    assert sum(map(int, re.findall(r"Cells: (\d+)", svg))) == 2 * 16


def test_a_sampled_map_has_a_zero_line(sweep):
    intervals = "asset.x0=interval(60,120)", "asset.alpha=interval(3.8,4.4)", "sample.count=64"
    dataset = sweep("paper", "car=compact", "asset.kappa=1", *intervals)
    line = rows_of(hedgeray.figure(dataset, "hurting_factor_map")).dropna(subset="zero_x")
    car = hedgeray.load_car("compact")
    for _, point in line.iloc[[0, len(line) // 2, -1]].iterrows():
        asset = hedgeray.load_asset("wti", kappa=1, alpha=point.zero_y)
        markets = (hedgeray.Market(car, replace(asset, x0=point.zero_x + step)) for step in (-3, 3))
        before, after = (hedgeray.solve_cell(market).hurting_factor for market in markets)
        assert before > 0 > after


def test_a_slice_of_the_surface_is_a_curve(mixed):
    svg = svg_of(hedgeray.figure(mixed, "surface", at={"price": 42000}))
    assert svg.count('aria-roledescription="line mark"') == 1


def test_targets_of_every_kind_share_a_frontier(mixed):
    rows = rows_of(hedgeray.figure(mixed, "frontiers", at={"asset": "wti", "x0": 40}))
    assert sorted(rows.target_kind) == ["m", "ratio", "ratio"]


def test_the_hurting_factor_lies_along_the_trend_unless_an_axis_is_chosen(sweep):
    cases = "cases=[{car:sport,asset.x0:30},{car:compact,asset.x0:110}]"
    zipped = ("asset.alpha=4,4.2,4.4", "asset.kappa=0.5,0.7,1", "zip=[asset.alpha,asset.kappa]")
    dataset = sweep("paper", cases, *zipped)
    assert svg_of(hedgeray.figure(dataset, "hurting_factor")).count(">Long-run trend, E[X∞]") == 2
    assert ">Speed of mean" in svg_of(hedgeray.figure(dataset, "hurting_factor", along="kappa"))


def test_the_one_lever_frontiers_are_drawn(sweep):
    dataset = sweep("unhedged", "car=sport", "asset.x0=40", "target.ratio=0.8,0.9,1")
    svg = svg_of(hedgeray.figure(dataset, "unhedged"))
    assert svg.count('aria-roledescription="line mark"') == 3
    assert ">No hedging, by price only<" in svg


def test_a_map_is_not_drawn_over_inputs_of_different_models(sweep):
    market = ("car=sport", "asset.x0=40")
    dataset = sweep("paper", *market, "asset.alpha=4,4.2", "asset.kappa=1,2")
    sweep("paper", *market, "asset=gbm", "asset.mu=0.1,0.2", out=dataset)
    assert list(rows_of(hedgeray.figure(dataset, "risk_reduction_map")).kappa) == [1, 2, 1, 2]


def test_a_sample_is_drawn_as_points(sampled):
    svg = svg_of(hedgeray.figure(sampled, "frontiers"))
    assert svg.count('aria-roledescription="point"') == 2 * 2 * 16
    assert "line mark" not in svg


@pytest.mark.parametrize("name", ["frontiers", "hurting_factor", "hurting_factor_map"])
def test_charts_are_valid_for_a_notebook(grid, name):
    assert hedgeray.figure(hedgeray.Dataset(grid), name).to_dict(validate=True)["datasets"]["rows"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("fronteirs", {}, "Did you mean 'frontiers'"),
        ("surface", {}, "no surface rows"),
        ("price", {"at": {"kapa": 1}}, "Did you mean 'kappa'"),
        ("price", {"at": {"x0": 55}}, "nearest stored: 30, 50, 70"),
        ("price", {"at": {"x0": "high"}}, "must be a number"),
        ("price", {"at": {"x0": []}}, "at least one value"),
        ("price", {"at": {"car": "'; drop table frontier"}}, "no row has this value"),
        ("price", {"at": {"m": 1}}, "target_kind=m"),
        ("price", {"along": "car"}, "a number that varies"),
        ("price", {"along": ["x0", "alpha", "kappa"]}, "one axis, or two"),
        ("price", {"along": "sigma"}, "a number that varies"),
        ("hurting_factor_map", {"at": {"x0": 30, "kappa": 1}}, "two numeric axes"),
        ("hurting_factor", {"at": {"x0": 30, "car": "compact"}}, "undefined in every row"),
    ],
)
def test_refusals(grid, name, options, message):
    with pytest.raises(hedgeray.InputError, match=message):
        hedgeray.figure(grid, name, **options)


def test_values_that_never_meet_are_refused(mixed):
    with pytest.raises(hedgeray.InputError, match="No row has all of asset=gbm"):
        hedgeray.figure(mixed, "frontiers", at={"asset": "gbm", "m": 5e7})
