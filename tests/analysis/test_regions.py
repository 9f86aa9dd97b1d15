"""Rules for conditions whose regions are known, and the figures and commands of both questions."""

import json
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from click.testing import CliRunner
from hypothesis import assume, given
from hypothesis import strategies as st

import hedgeray
from hedgeray import CaveatWarning, Dataset, InputError
from hedgeray.analysis.bins import Bins
from hedgeray.analysis.levels import Levels
from hedgeray.analysis.rules import hold_out
from hedgeray.cli.app import app


def run(folder, *overrides):
    hedgeray.run("cell", overrides, out=folder, serial=True, progress=False)
    return folder


def rules(dataset, condition, **options):
    return hedgeray.regions(dataset, condition, **options).to_pandas()


def count(rows, condition):
    return len(duckdb.from_arrow(rows).filter(condition))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    axes = "asset.x0=linspace(30,110,9)", "asset.kappa=linspace(0.25,2,8)", "target.ratio=0.9,1"
    return run(tmp_path_factory.mktemp("grid"), "car=sport,compact", "asset=wti,gbm", *axes)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    ranges = "asset.x0=interval(30,110)", "asset.alpha=interval(3.9,4.5)"
    return run(tmp_path_factory.mktemp("sample"), *ranges, "sample.count=1024")


@pytest.mark.parametrize(
    "box",
    [
        "x0 <= 60",
        "car = 'sport' and x0 between 50 and 80 and kappa >= 1",
        "kappa >= 1.25 and target_value >= 1",
        "asset = 'gbm'",
        "true",
    ],
)
def test_a_box_is_found_as_it_was_written(grid, box):
    found = rules(grid, box)
    assert found[["rule", "coverage", "purity"]].to_numpy().tolist() == [[box, 1, 1]]
    assert found.purity_se[0] > 0


def test_two_boxes_in_a_sample(sample):
    found = rules(sample, "x0 < 50 or (x0 > 90 and alpha > 4.3)")
    assert [rule.count(" and ") for rule in found.rule] == [0, 1]
    assert found.coverage.tolist() == pytest.approx([0.75, 0.25], abs=0.07)
    assert found.joint_coverage.iloc[-1] > 0.95
    assert found.joint_purity.iloc[-1] > 0.95


def test_a_rule_is_sql_and_its_measures_hold_on_all_rows(sample):
    condition = "hurting_factor > 0"
    rows = Dataset(sample).to_arrow("markets", ["x0", "alpha", "hurting_factor"])
    with pytest.warns(CaveatWarning, match=f"null in {count(rows, 'hurting_factor is null')} of"):
        found = rules(sample, condition)
    assert len(found) > 1
    for row in found.itertuples():
        both = count(rows, f"{row.rule} and {condition}")
        assert abs(row.purity - both / count(rows, row.rule)) < 3 * row.purity_se
        assert abs(row.coverage - both / count(rows, condition)) < 3 * row.coverage_se
        assert row.rows == pytest.approx(count(rows, row.rule) / 3, abs=15)
    assert rules(sample, condition, purity=0.99).coverage[0] < found.coverage[0]
    assert len(rules(sample, condition, rules=1)) == 1


def test_chance_is_not_taken_for_a_region(sample):
    with pytest.warns(CaveatWarning, match="may be chance"):
        found = pd.concat(rules(sample, f"hash(x0 + {n}) % 2 = 0", purity=0.6) for n in range(3))
    assert found.rows.sum() > 100
    assert np.average(found.purity, weights=found.rows) == pytest.approx(0.5, abs=0.08)


def test_a_markets_rows_are_held_out_together():
    units = np.repeat(np.arange(90), 4)
    holds = units % 10 == 0
    held = hold_out(units, holds).reshape(90, 4)
    assert (held == held[:, :1]).all()
    assert (held.mean(), held[::10].mean()) == (1 / 3, 1 / 3)


def test_a_condition_that_never_holds_has_no_rule(grid):
    answer = hedgeray.regions(grid, "m < 0")
    assert (len(answer.table), answer.table.column_names[0]) == (0, "rule")
    assert "holds in no row" in repr(answer)


def test_a_rule_on_a_zipped_input_says_so(tmp_path):
    zipped = "asset.x0=linspace(30,110,20)", "asset.kappa=linspace(0.1,2,20)"
    with pytest.warns(CaveatWarning, match="x0 and kappa do not vary apart"):
        rules(run(tmp_path, *zipped, "zip=[asset.x0,asset.kappa]"), "kappa > 1")


_NUMBERS = st.lists(st.floats(-1e9, 1e9, width=32) | st.none(), min_size=2, max_size=200)
_FINE = st.builds(np.linspace, st.integers(0, 3), st.integers(4, 200), st.integers(65, 201))


@given(values=_NUMBERS | _FINE.map(list) | st.lists(st.text("a'b", max_size=4)), data=st.data())
def test_the_sql_of_some_bins_keeps_their_rows(values, data):
    values = [value + 0.0 if isinstance(value, float) else value for value in values]
    assume(set(values) - {None})
    rows = pa.table({"order": values})
    bins = Bins.of("order", Levels.of(rows["order"]))
    start = data.draw(st.integers(0, bins.null - 1))
    stop = data.draw(st.integers(start + 1, bins.null))
    places = np.arange(bins.null)
    chosen = np.append((start <= places) & (places < stop), data.draw(st.booleans()))
    kept = duckdb.from_arrow(rows).select(f"coalesce({bins.sql(chosen)}, false)").fetchall()
    assert [each for (each,) in kept] == chosen[bins.codes].tolist()


@pytest.mark.parametrize(
    ("condition", "options", "words"),
    [
        ("hurting_factor", {}, "is not a condition"),
        ("hurting > 0", {}, "hurting"),
        ("m > 0", {"purity": 90}, "below 1"),
        ("m > 0", {"rules": 0}, "from 1"),
        ("m > 0", {"where": "x0 = 30 and kappa = 1"}, "takes 18 cells, and frontier has 4"),
    ],
)
def test_refusals(grid, condition, options, words):
    with pytest.raises(InputError, match=words):
        hedgeray.regions(grid, condition, **options)


def test_a_map_shows_the_rows_and_outlines_the_rule(grid):
    chart = hedgeray.regions(grid, "car = 'sport' and x0 <= 60 and kappa >= 1").chart()
    tiles, (outline,) = (layer.data.values for layer in chart.vconcat[0].layer)
    assert outline == {"x": 25, "x2": 65, "y": 0.875, "y2": 2.125}
    assert len(tiles) == 9 * 8
    for tile in tiles:
        assert tile["share"] == (tile["x"] < 65 and tile["y2"] > 0.875)


def test_the_bars_are_the_table_and_carry_its_doubts(sample):
    answer = hedgeray.sensitivity(sample, "hurting_factor")
    chart = answer.chart()
    (panel,) = chart.vconcat
    assert [bar["index"] for bar in chart.data.values] == answer.table["first"].to_pylist()
    assert "null results are left out" in " ".join(panel.title.subtitle)


@pytest.mark.parametrize(
    "condition", ["m < 0", "true", "kappa is null", "car = 'sport'", "coalesce(kappa, 9) > 1.5"]
)
def test_any_rule_can_be_drawn(grid, condition):
    chart = hedgeray.regions(grid, condition).chart()
    assert '"rows":' in chart.to_json()


@pytest.mark.parametrize(
    ("words", "same", "drawn"),
    [
        (["sensitivity", "--of", "m", "--by", "car"], ("m", {"by": "car"}), "compact"),
        (["regions", "sharpe > 0.3", "--rules", "2"], ("sharpe > 0.3", {"rules": 2}), "Coverage"),
    ],
)
def test_the_commands_write_what_the_functions_return(grid, tmp_path, words, same, drawn):
    name, *rest = words
    expected = getattr(hedgeray, name)(grid, same[0], **same[1]).table
    command = [name, str(grid), *rest, "--run", "last"]
    done = CliRunner().invoke(app, [*command, "--format", "json", "--figure", f"{tmp_path}/a.svg"])
    assert json.loads(done.stdout) == expected.to_pylist() != []
    assert drawn in (tmp_path / "a.svg").read_text()
    assert CliRunner().invoke(app, command).stdout.split("\n")[0].split() == expected.column_names
    for flag, file in (("--figure", tmp_path / "a.gif"), ("--out", grid / "markets/a.csv")):
        refused = CliRunner().invoke(app, [*command, flag, str(file)])
        assert isinstance(refused.exception, InputError)
        assert not refused.stdout
        assert not file.exists()


def test_the_commands_import_nothing_heavy(grid):
    script = f"""
import sys
from hedgeray.cli.app import app
app(["sensitivity", {str(grid)!r}, "--of", "m"], standalone_mode=False)
app(["regions", {str(grid)!r}, "m > 5e7"], standalone_mode=False)
sys.exit(str({{"pandas", "scipy", "altair", "numba", "ray"}} & set(sys.modules) or ""))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "purity" in done.stdout
    assert done.stderr.splitlines()[-1] == ""
