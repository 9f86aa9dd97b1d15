import errno
import fcntl
import itertools
import json
import os
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import hedgeray
from hedgeray import Dataset, HedgerayError
from hedgeray.design import design
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.store.writer import has_writer, open_writer
from tests.store.kills import killed_at, snapshot
from tests.support import DATA, assert_same_rows, sorted_tables

GRID = "asset.x0=40,70", "target.ratio=0.9,0.95,1"


@pytest.fixture
def calm(sweep, tmp_path):
    return sweep("frontier", *GRID, out=tmp_path / "calm").dataset.path


def test_plain_readers_need_no_help(calm):
    folder = calm / "frontier"
    assert len(pq.read_table(folder)) == len(pd.read_parquet(folder)) == 12
    assert duckdb.sql(f"select count(*) from '{folder}/*.parquet'").fetchall() == [(12,)]
    assert pq.read_table(folder).schema.field("hedged_risk").metadata[b"unit"] == b"money"


def test_the_manifest_says_how_the_dataset_was_made(sweep, tmp_path):
    sweep("paper", "sim.seed=7", "asset.kappa=2")
    manifest = json.loads((tmp_path / "out/manifest.json").read_text())
    (run,) = manifest["runs"]
    assert (manifest["format_version"], run["seed"], run["state"], run["computed"]) == (
        2,
        [7],
        "finished",
        6,
    )
    assert [config["car"]["cost"] for config in run["config"]] == [34543.91, 20467.1]
    assert run["config"][0]["asset"] == {
        "alpha": 4.1847,
        "kappa": 2,
        "sigma": 0.3327,
        "model": "eou",
    }
    assert run["axes"] == {"car": "sport,compact", "asset.x0": "40,70,100"}
    assert run["versions"]["hedgeray"] == hedgeray.__version__


def test_a_wider_grid_computes_only_the_new_cells(sweep, tmp_path, calm):
    assert sweep("frontier", "car=sport", "asset.x0=40", "target.ratio=0.90,1.0").computed == 2
    assert sweep("frontier", "asset.x0=4e1", "target.ratio=0.95,1").computed == 3
    assert sweep("frontier", *GRID).computed == 7
    assert sweep("frontier", *GRID).computed == 0
    assert_same_rows(tmp_path / "out", calm)


def test_studies_share_a_dataset_and_its_markets(sweep):
    sweep("paper")
    dataset = sweep("surface", "surface.price_offset=0", "surface.vpq_offset=0,1").dataset
    assert {table: len(dataset.to_arrow(table)) for table in dataset.tables} == {
        "markets": 6,
        "frontier": 6,
        "surface": 12,
    }


def test_cells_that_two_blocks_share_are_stored_once(sweep):
    result = sweep("paper", "sim=paired,nested", "sim.engine=paired", "sim.rtol=0.01")
    assert len(result.dataset.to_arrow("frontier")) == result.computed == 6


@pytest.mark.parametrize(
    "change", ["sim.seed=1", "sim.rtol=0.01", "sim.engine=nested", "sim.mann_whitney=10"]
)
def test_other_settings_are_never_mixed_in_silently(sweep, calm, change):
    before = snapshot(calm)
    with pytest.raises(HedgerayError, match=f"holds results for {change.split('=')[0]}="):
        sweep("frontier", *GRID, change, out=calm)
    assert snapshot(calm) == before


def test_seeds_mix_as_an_axis_or_replace_with_a_flag(sweep, calm):
    assert sweep("frontier", *GRID, "sim.seed=0,1", out=calm).computed == 12
    (calm / "notes.txt").write_text("mine")
    rows = sweep("paper", "sim.seed=2", out=calm, overwrite=True).dataset.to_pandas("frontier")
    assert rows.seed.tolist() == [2] * 6
    assert (calm / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("retrying", [False, True], ids=["fresh", "retrying failures"])
def test_a_kill_at_any_step_of_any_commit_loses_nothing(
    sweep, tmp_path, calm, monkeypatch, retrying
):
    monkeypatch.setattr(design, "PAGE", 2)  # Several commits, which split each market's cells.
    start = tmp_path / "start"
    start.mkdir()
    if retrying:
        with monkeypatch.context() as patch:
            for method in ("describe", "frontier"):
                patch.setattr(NewsvendorSolver, method, lambda *arguments: 1 / 0)
            assert sweep("frontier", *GRID, out=start).errors
    for fatal in itertools.count():
        out = Path(shutil.copytree(start, tmp_path / f"killed{fatal}"))
        if not killed_at(fatal, sweep, "frontier", *GRID, out=out):
            break
        stored = 0
        if (out / "manifest.json").exists():
            counts = hedgeray.status(out).tables.get("frontier")
            stored = counts.done if counts else 0
            assert not counts or counts.done + counts.failed + counts.missing == 12
            assert not counts or len(Dataset(out).query("from frontier")) == 12 - counts.missing
        assert sweep("frontier", *GRID, out=out).computed == 12 - stored
        assert_same_rows(out, calm)
        assert not list(out.rglob(".draft*"))
    assert fatal > 20


def test_a_full_disk_loses_nothing(sweep, tmp_path, calm, monkeypatch):
    monkeypatch.setattr(design, "PAGE", 3)
    writes = itertools.count()

    def fsync(descriptor):
        if next(writes) > 9:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(HedgerayError, match=r"No space left on device.*same command"):
            sweep("frontier", *GRID)
    assert not list(tmp_path.rglob(".draft*"))
    assert sweep("frontier", *GRID).computed == 6
    assert_same_rows(tmp_path / "out", calm)


def test_a_second_writer_is_refused(sweep, calm):
    with open_writer(calm), pytest.raises(HedgerayError, match="Another run is writing"):
        sweep("paper", out=calm, overwrite=True)
    assert len(Dataset(calm).to_arrow("frontier")) == 12


@pytest.mark.parametrize(
    "damage",
    [lambda b: b[:-9], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]],
    ids=["cut", "one bit"],
)
@pytest.mark.parametrize("table", ["frontier", "markets"])
def test_a_damaged_part_is_named_and_can_be_redone(sweep, tmp_path, calm, damage, table):
    out = Path(shutil.copytree(calm, tmp_path / "out"))
    part = max((out / table).iterdir())
    part.write_bytes(broken := damage(part.read_bytes()))
    for use in (
        lambda: sweep("frontier", *GRID),
        lambda: Dataset(out).query(f"from {table}"),
        lambda: hedgeray.status(out),
    ):
        with pytest.raises(HedgerayError, match=f"{part.name} is damaged.*--repair"):
            use()
    assert sweep("frontier", *GRID, repair=True).computed == (6 if table == "frontier" else 0)
    assert_same_rows(out, calm)
    assert [path.read_bytes() for path in out.glob("_damaged/*/*")] == [broken]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("thesis.tex", "", "is not a hedgeray dataset"),
        ("manifest.json", '{"name": "an app"}', "is not a hedgeray dataset"),
        ("manifest.json", '{"format": "hedge', "is damaged"),
        ("manifest.json", '{"format": "hedgeray", "format_version": 99}', "version 99.*Upgrade"),
    ],
)
def test_other_folders_are_left_alone(sweep, tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(HedgerayError, match=message):
        sweep("paper", out=tmp_path, overwrite=True)
    with pytest.raises(HedgerayError, match=message):
        Dataset(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, content)]


def test_status_counts_the_union_of_all_runs(sweep, tmp_path):
    sweep("paper", "asset.x0=40,70")
    sweep("paper", "asset.x0=70,200")
    for part in (tmp_path / "out/frontier").glob("part-0001-*"):
        part.unlink()
    found = hedgeray.status(tmp_path / "out")
    frontier = found.tables["frontier"]
    assert (frontier.done, frontier.missing, frontier.statuses) == (2, 4, {"ok": 1, "no_profit": 1})
    assert (found.tables["markets"].done, found.tables["markets"].missing) == (6, 0)
    assert [run.computed for run in found.runs] == [4, 2]


def test_format_1_opens_and_continues(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-1", tmp_path / "out"))
    before = sorted_tables(out)
    assert {name: len(table) for name, table in before.items()} == {
        "markets": 2,
        "frontier": 4,
        "surface": 2,
        "unhedged": 1,
        "backtest": 3,
    }
    assert all(counts.missing == 0 for counts in hedgeray.status(out).tables.values())
    (risk,) = Dataset(out).query("select hedged_risk from frontier where x0 = 40 and m_ratio = 1")[
        0
    ]
    assert risk.as_py() == pytest.approx(25_153_889.5, rel=1e-3)
    assert (
        sweep("frontier", "car=sport", "asset.x0=40,200", "target.ratio=0.9,0.95,1").computed == 2
    )
    traded = "car=sport", "asset.x0=40", "backtest.paths=100", "backtest.rebalancings=1,21"
    assert sweep("backtest", *traded).computed == 1
    after = Dataset(out).query("from frontier where target_value <> 0.95 order by cell_id")
    assert (
        after.select(before["frontier"].column_names).to_pylist() == before["frontier"].to_pylist()
    )


def test_format_2_opens_and_continues(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-2", tmp_path / "out"))
    before = sorted_tables(out)
    sizes = {"markets": 4, "frontier": 4, "backtest": 6, "uncertainty": 3, "replay": 4}
    assert {name: len(table) for name, table in before.items()} == sizes
    counts = hedgeray.status(out).tables
    assert not any(table.missing or table.outdated for table in counts.values())
    assert counts["frontier"].caveats == {"untradeable": 1}
    assert sweep("cell", "asset.x0=66", "asset.kappa=9", "trades=null,2,3").computed == 1
    for name, table in before.items():
        key = table.column_names[0]
        after = Dataset(out).to_arrow(name, table.column_names)
        assert after.filter(pc.is_in(after[key], table[key])).sort_by(key).equals(table)


def test_format_1_with_a_general_payoff_opens_and_continues(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-1-payoff", tmp_path / "out"))
    before = sorted_tables(out)["frontier"]
    assert hedgeray.status(out).tables["frontier"].statuses == {"ok": 2}
    wider = sweep("advertising", "car=compact", "asset.x0=40", "target.ratio=0.9,0.95,1")
    assert wider.computed == 1
    after = Dataset(out).query("from frontier where target_value <> 0.95 order by cell_id")
    assert after.select(before.column_names).to_pylist() == before.to_pylist()


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_without_flock_a_lock_that_is_left_names_its_remedy(sweep, calm, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", flock)
    (calm / ".lock").write_text("1\nanother-node\n")
    with pytest.raises(HedgerayError, match=r"no flock.*delete .*\.lock"):
        sweep("frontier", *GRID, out=calm)
    (calm / ".lock").unlink()
    with open_writer(calm):
        assert has_writer(calm)
    assert not has_writer(calm)
    assert sweep("frontier", *GRID, out=calm).computed == 0
