"""The plotted rows against pandas, and what the notes say of them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app
from hedgeray.report.charts import vega
from hedgeray.report.plots import rows as plotted_rows
from tests.support import DATA


def stored(dataset, table="frontier"):
    return hedgeray.Dataset(dataset).to_pandas(table)


def notes_of(chart):
    return " ".join(chart.title["text"])


def marks_of(chart):
    spec = chart.to_dict(validate=True)
    return {layer["mark"]["type"] for layer in spec["spec"]["layer"]}


def plot(*words):
    return CliRunner().invoke(app, ["plot", *map(str, words)], catch_exceptions=False)


def test_other_inputs_are_pooled_and_the_notes_say_how(grid):
    chart = hedgeray.plot(grid, "risk_reduction", "asset.x0")
    groups = stored(grid).groupby(["car", "x0"]).risk_reduction
    rows = chart.data
    assert list(rows.risk_reduction) == pytest.approx(list(groups.median()))
    assert list(rows.risk_reduction_low) == list(groups.min())
    assert list(rows.risk_reduction_high) == list(groups.max())
    assert list(rows["rows"] - rows.undefined) == list(groups.count())
    assert {"line", "area"} <= marks_of(chart)
    notes = notes_of(chart)
    assert "median over alpha (4 values, 3.9 to 4.5), kappa (1, 2) and target_value (4" in notes
    assert f"undefined in {stored(grid).risk_reduction.isna().sum()} of 320 rows" in notes
    doubted = stored(grid).dropna(subset="risk_reduction").query("caveats != ''").caveats
    assert f"untradeable in {doubted.str.contains('untradeable').sum()} rows" in notes
    assert rows.caveated.sum() == len(doubted)


def test_short_axes_get_colours_and_panels_and_nothing_is_pooled(grid):
    chart = hedgeray.plot(grid, "hedged_risk", "ratio", where="x0 = 50 and kappa = 1 -- why")
    rows = (
        stored(grid).query("x0 == 50 and kappa == 1").sort_values(["alpha", "car", "target_value"])
    )
    for name in ("hedged_risk", "hedged_risk_se"):
        assert list(chart.data[name]) == list(rows[name])
    assert "median" not in notes_of(chart)
    assert ">α = 3.9<" in vega.picture(chart, "svg").decode()


def test_a_line_against_a_result_follows_the_target(grid):
    chart = hedgeray.plot(grid, "hedged_risk", "m", where="alpha = 4.1 and kappa = 1")
    assert "Each line follows target_value" in notes_of(chart)
    assert vega.picture(chart, "svg").decode().count('roledescription="line mark"') == 2 * 5


def test_a_market_counts_once_unless_its_cells_are_needed(grid):
    alone = hedgeray.plot(grid, "sharpe", "x0").data
    assert alone["rows"].sum() == len(stored(grid, "markets"))
    joined = hedgeray.plot(grid, "hedged_risk", "x0", color="trend", where="sharpe > 0.5").data
    markets = stored(grid, "markets")[["market_id", "trend", "sharpe"]]
    rows = stored(grid).merge(markets).query("sharpe > 0.5")
    expected = rows.groupby(["car", "trend", "x0"]).hedged_risk.median()
    assert list(joined.hedged_risk) == pytest.approx(list(expected))


def test_two_long_axes_make_a_map(sweep):
    dataset = sweep("cell", "asset.x0=40,60,80", "asset.alpha=linspace(3.9,4.5,7)")
    chart = hedgeray.plot(dataset, "hurting_factor", "x0", color="alpha")
    undefined = stored(dataset, "markets").hurting_factor.isna().sum()
    assert "rect" in marks_of(chart)
    assert vega.picture(chart, "svg").decode().count('fill="#b4b4b4"') == undefined > 0
    assert "line" in marks_of(hedgeray.plot(dataset, "sharpe", "x0", color="alpha", kind="lines"))


def test_text_and_conditions_are_summarised_in_their_own_way(grid):
    trends = hedgeray.plot(grid, "trend", "x0", color="car").data
    groups = stored(grid, "markets").groupby(["car", "x0"]).trend
    assert list(trends.share) == list(groups.agg(lambda own: own.value_counts().max() / len(own)))
    shares = hedgeray.plot(grid, "hedged_risk > 1e7", "kappa", color="car").data
    rows = stored(grid).assign(is_high=lambda rows: rows.hedged_risk > 1e7)
    assert list(shares.y) == pytest.approx(list(rows.groupby(["car", "kappa"]).is_high.mean()))


def test_a_sample_is_a_scatter_whose_band_is_of_all_its_rows(sampled, monkeypatch):
    chart = hedgeray.plot(sampled, "risk_reduction", "x0", where="car = 'sport'")
    assert "also differ in alpha (16 values" in notes_of(chart)
    assert "area" in marks_of(chart)
    assert sorted(chart.data.x0) == sorted(stored(sampled).query("car == 'sport'").x0)
    for _, own in chart.data.groupby("band_x"):
        ends = own[["band_low", "band", "band_high"]].iloc[0]
        assert list(ends) == pytest.approx(np.quantile(own.risk_reduction, [0.1, 0.5, 0.9]))
    monkeypatch.setattr(plotted_rows, "MOST_POINTS", 2)
    few = hedgeray.plot(sampled, "risk_reduction", "x0", where="car = 'sport'")
    assert set(few.data.band) == set(chart.data.band)
    assert f"are {len(few.data)} of 16 rows" in notes_of(few)


def test_uneven_pooling_and_rows_with_no_x_are_told(mixed):
    notes = notes_of(hedgeray.plot(mixed, "hedged_risk", "alpha", color="x0", facet="seed"))
    assert "Left out: 8 rows with no alpha" in notes
    uneven = notes_of(hedgeray.plot(mixed, "hedged_risk", "x0", color="asset", facet="seed"))
    assert "stand for 2 to 3 rows, so they are not like for like" in uneven


def test_an_old_dataset_and_one_cell_can_be_plotted(one_cell):
    old = hedgeray.plot(DATA / "format-1", "hedged_risk", "x0", table="frontier")
    assert old.data["rows"].sum() == len(stored(DATA / "format-1"))
    assert len(hedgeray.plot(one_cell, "hedged_risk", "x0", notes=False).data) == 1


def test_the_command_writes_the_picture_or_its_rows(grid, tmp_path):
    words = grid, "hedged_risk", "--x", "kappa"
    expected = list(hedgeray.plot(grid, "hedged_risk", "kappa").data.hedged_risk)
    done = plot(*words, "--out", tmp_path / "a.svg", "--no-notes")
    assert "Note: Each point is the median" in done.stderr
    assert "median" not in (tmp_path / "a.svg").read_text()
    done = plot(*words, "--format", "csv", "--figure", tmp_path / "a.html")
    assert list(pd.read_csv(io.StringIO(done.stdout)).hedged_risk) == pytest.approx(expected)
    assert "median over" in (tmp_path / "a.html").read_text()
    plot(*words, "--out", tmp_path / "a.json")
    assert [row["hedged_risk"] for row in json.loads((tmp_path / "a.json").read_text())] == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hedged_rsk --x x0", "Did you mean 'hedged_risk'"),
        ("price --x x0", "hedged_price, unhedged_price"),
        ("m --x x0 --color x0", "named twice"),
        ("m --x x0 --where x0>999", "no such rows"),
        ("m --x x0 --where car=sport", "single quotes"),
        ("m --x mu", "mu is undefined in every row"),
        ("mann_whitney_p --x x0", "undefined in every row"),
        ("max(m) --x x0", "aggregate"),
        ("m --x x0 --kind map --facet car", "second axis"),
        ("m --x sharpe --kind lines", "an axis to follow"),
        ("m --x car --kind scatter", "needs numbers"),
        ("m --x x0 --facet sharpe --out {grid}/a.svg", "panels is the most"),
        ("m --x x0 --table markts", "Did you mean 'markets'"),
        ("m --x x0 --out {grid}/a.jpg", "end it in one of"),
        ("m --x x0 --out {grid}/a.png --format csv", "use --figure"),
        ("m --x x0 --out {grid}/frontier/a.png", "part of the dataset"),
    ],
)
def test_refusals_write_nothing(grid, words, message):
    before = sorted(grid.rglob("*"))
    with pytest.raises(hedgeray.InputError, match=message):
        plot(grid, *(word.format(grid=grid) for word in words.split()))
    assert sorted(grid.rglob("*")) == before
