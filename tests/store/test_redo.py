"""`converged` stands in for the result whose null marks a row as outdated."""

import itertools
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import HedgerayError
from hedgeray.cli.app import app
from hedgeray.design import design
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.store.parts import list_parts, read_part, rewrite
from hedgeray.studies import RECIPES
from tests.store.kills import killed_at
from tests.support import DATA, assert_same_rows, sorted_tables

GRID = "frontier", "car=sport", "asset.x0=40,70", "target.ratio=0.9,0.95,1"
WRONG = -1.0


@pytest.fixture(autouse=True)
def _marked_by_converged(monkeypatch):
    for recipe in RECIPES.values():
        monkeypatch.setitem(vars(recipe), "outdated_if_null", "converged")


def age(folder, chosen, result="m"):
    """Give some rows of a table a wrong result and no marker, as an earlier release might have."""
    for part in list_parts(folder):
        rows = read_part(part)
        is_old = pa.array([chosen(row) for row in rows.to_pylist()], pa.bool_())
        for name, value in ((result, WRONG), ("converged", None)):
            values = pc.if_else(is_old, pa.scalar(value, rows[name].type), rows[name])
            rows = rows.set_column(rows.column_names.index(name), rows.field(name), values)
        rewrite(part, rows)


@pytest.fixture
def calm(sweep, tmp_path):
    """Each target is in a part of its own, so a batch of a market's cells spans them."""
    for ratio in (0.9, 0.95, 1):
        sweep(*GRID[:-1], f"target.ratio={ratio}", out=tmp_path / "calm")
    return tmp_path / "calm"


@pytest.fixture
def aged(calm, tmp_path):
    """Three cells and a market are outdated."""
    out = Path(shutil.copytree(calm, tmp_path / "out"))
    outdated = {(40, 0.9), (40, 1), (70, 1)}
    age(out / "frontier", lambda row: (row["x0"], row["target_value"]) in outdated)
    age(out / "markets", lambda row: row["x0"] == 70, "nv_profit")
    return out


def outdated(folder):
    return {name: table.outdated for name, table in hedgeray.status(folder).tables.items()}


def said(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output


def test_outdated_cells_are_counted_and_kept_until_they_are_redone(aged, calm):
    counts = "An earlier release stored 3 cells in frontier and 1 cell in markets without"
    run = "run", *GRID, "--serial", "--out", aged
    assert "1 cell in markets and 3 cells in frontier" in said("status", aged)
    assert counts in said(*run, "--dry-run")
    assert "To compute: 3" in said(*run, "--dry-run", "--redo")
    ending = said(*run)
    assert "Computed 0 of 6" in ending
    assert counts in ending
    assert "with --redo" in ending
    assert outdated(aged) == {"markets": 1, "frontier": 3}

    ending = said(*run, "--redo")
    assert "Computed 3 of 6" in ending
    assert "earlier release" not in ending + said("status", aged)
    assert_same_rows(aged, calm)


def test_only_the_sweeps_own_cells_are_counted_and_redone(sweep, aged, capsys):
    narrow = "car=sport", "asset.x0=40"
    hedgeray.run("frontier", [*narrow, "target.ratio=0.95,1"], out=aged, serial=True)
    assert "stored 1 cell in frontier without" in capsys.readouterr().err
    # One cell is new, and one is redone.
    assert sweep("frontier", *narrow, "target.ratio=0.8,0.95,1", redo=True).computed == 2
    assert hedgeray.status(aged).tables["frontier"].done == 7
    assert outdated(aged) == {"markets": 1, "frontier": 2}


def test_a_kill_at_any_step_leaves_each_cell_its_old_row_or_its_new(
    sweep, aged, calm, tmp_path, monkeypatch
):
    monkeypatch.setattr(design, "PAGE", 3)  # A commit for each market.
    old = sorted_tables(aged)
    new = sorted_tables(calm)
    for fatal in itertools.count():
        out = Path(shutil.copytree(aged, tmp_path / f"killed{fatal}"))
        if not killed_at(fatal, sweep, *GRID, out=out, redo=True):
            break
        for name, table in sorted_tables(out).items():
            versions = (each.to_pylist() for each in (table, old[name], new[name]))
            assert all(row in either for row, *either in zip(*versions, strict=True))
        left = outdated(out)["frontier"]
        assert sweep(*GRID, out=out, redo=True).computed == left
        assert_same_rows(out, calm)
    assert fatal > 4 * 4


def test_a_cell_that_fails_keeps_its_old_row(sweep, aged, monkeypatch):
    before = sorted_tables(aged)["frontier"]
    monkeypatch.setattr(NewsvendorSolver, "frontier", lambda *arguments: 1 / 0)
    result = sweep(*GRID[:-1], "target.ratio=0.8,1", redo=True)
    assert result.statuses == {"failed": 4}
    after = sorted_tables(aged)["frontier"]
    assert after.filter(pc.field("target_value") != 0.8).equals(before)
    assert after.filter(pc.field("target_value") == 0.8)["status"].to_pylist() == ["failed"] * 2
    assert outdated(aged)["frontier"] == 3


def test_a_cells_several_rows_keep_their_places(sweep, tmp_path):
    traded = "backtest", "car=sport", "asset.x0=40,70,100", "backtest.paths=100"
    folder = sweep(*traded).dataset.path / "backtest"
    before = pq.read_table(folder)
    age(folder, lambda row: row["x0"] != 100)
    assert outdated(folder.parent)["backtest"] == 2
    assert sweep(*traded, redo=True).computed == 2
    assert pq.read_table(folder).equals(before)


def test_rows_from_before_the_markers_column_are_outdated(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-1", tmp_path / "out"))
    for part in list_parts(out / "frontier"):
        rewrite(part, read_part(part).drop_columns("converged"))
    stored = "frontier", "car=sport", "asset.x0=40,200", "target.ratio=0.9,1"
    assert outdated(out)["frontier"] == 4
    with pytest.raises(HedgerayError, match="holds results for"):
        sweep(*stored, "sim.seed=3", redo=True)
    assert sweep(*stored, redo=True).computed == 4
    assert pq.read_table(out / "frontier")["converged"].to_pylist() == [True] * 4
