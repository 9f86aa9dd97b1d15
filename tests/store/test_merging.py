import itertools
import shutil
import threading
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import Dataset, HedgerayError
from hedgeray.cli.app import app
from hedgeray.design import design
from hedgeray.newsvendor.solver import NewsvendorSolver
from hedgeray.store import folder, merging
from hedgeray.store.compaction import compact
from hedgeray.store.dataset import open_table
from hedgeray.store.parts import list_parts, read_part, rewrite
from hedgeray.store.table import StoredTable
from hedgeray.store.writer import open_writer
from tests.store.kills import killed_at, snapshot
from tests.support import DATA, assert_same_rows, sorted_tables

GRID = "frontier", "car=sport", "asset.x0=40,70", "target.ratio=0.9,1"


@pytest.fixture
def scattered(sweep, tmp_path, monkeypatch):
    """A part for each row."""
    monkeypatch.setattr(design, "PAGE", 1)
    return sweep(*GRID, out=tmp_path / "scattered").dataset.path


@pytest.fixture
def out(scattered, tmp_path):
    return Path(shutil.copytree(scattered, tmp_path / "out"))


@pytest.fixture(params=[True, False], ids=["folders exchanged", "by a note"])
def exchanges(request, monkeypatch):
    if not request.param:
        # The system refuses flags that it does not know, as NFS refuses this one.
        monkeypatch.setattr(folder, "_RENAME_EXCHANGE", 1 << 20)
    return request.param


def files_in(dataset):
    return {name: len(list((dataset / name).iterdir())) for name in Dataset(dataset).tables}


def assert_reads_as(dataset, expected):
    for name, rows in expected.items():
        assert Dataset(dataset).to_arrow(name).sort_by(rows.column_names[0]).equals(rows)


def test_the_command_leaves_a_part_a_table(sweep, out, scattered):
    def said():
        return CliRunner().invoke(app, ["compact", str(out)], catch_exceptions=False).stdout

    (out / "frontier/_notes").mkdir()
    (out / "frontier/_notes/mine.txt").write_text("mine")
    assert "frontier: 5 parts of " in said()
    assert (out / "frontier/_notes/mine.txt").read_text() == "mine"
    assert files_in(out) == {"markets": 1, "frontier": 2}
    assert_same_rows(out, scattered)
    before = snapshot(out)
    assert said().count("with nothing to merge") == 2
    assert snapshot(out) == before
    assert sweep(*GRID[:-1], "target.ratio=0.8,0.9,1").computed == 2


def test_a_kill_at_any_step_loses_and_doubles_nothing(scattered, tmp_path, exchanges):
    expected = sorted_tables(scattered)
    for fatal in itertools.count():
        out = Path(shutil.copytree(scattered, tmp_path / f"killed{fatal}"))
        if not killed_at(fatal, compact, out, print):
            break
        assert_reads_as(out, expected)
        if exchanges:
            assert_same_rows(out, scattered)
        compact(out, print)
        assert_same_rows(out, scattered)
        assert files_in(out) == {"markets": 1, "frontier": 1}
        assert not (out / ".staged").exists()
    assert fatal >= 20


def test_a_run_finishes_a_swap_that_was_cut_short(sweep, out, scattered, monkeypatch):
    def die(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(folder, "_RENAME_EXCHANGE", 1 << 20)
        patch.setattr(folder.FolderBackend, "delete", lambda _, paths: paths and die())
        with pytest.raises(KeyboardInterrupt):
            compact(out, print)
    assert len(pq.read_table(out / "markets")) == 4
    assert sweep(*GRID).computed == 0
    assert_same_rows(out, scattered)


def test_readers_meanwhile_see_each_row_once(out, exchanges, monkeypatch):
    expected = sorted_tables(out)
    # Room for two parts, so that there are many swaps.
    largest = max(part.stat().st_size for part in list_parts(out / "frontier"))
    monkeypatch.setattr(merging, "_GROWTH", 2.5 * largest / merging.SMALL)
    compacting = threading.Thread(target=compact, args=(out, print))
    compacting.start()
    while compacting.is_alive():
        assert_reads_as(out, expected)
        assert len(Dataset(out).query("select cell_id from frontier")) == 4
    assert files_in(out) == {"markets": 1, "frontier": 1}


@pytest.mark.parametrize(
    "count",
    [
        lambda out: len(Dataset(out).to_arrow("frontier")),
        lambda out: Dataset(out).to_xarray("frontier")["m"].size,
        lambda out: hedgeray.status(out).tables["frontier"].done,
        lambda out: len(hedgeray.figure(out, "frontiers")["datasets"]["rows"]),
    ],
    ids=["to_arrow", "to_xarray", "status", "figure"],
)
def test_a_reader_that_is_half_way_starts_again(out, monkeypatch, count):
    undisturbed = count(out)
    read = StoredTable.read
    reads = itertools.count()

    def disturbed(table, *arguments, **options):
        if table.name == "frontier" and next(reads) == 2:
            compact(out, print)
        return read(table, *arguments, **options)

    monkeypatch.setattr(StoredTable, "read", disturbed)
    assert count(out) == undisturbed
    assert files_in(out)["frontier"] == 1


def test_a_merged_part_is_not_taken_for_a_rewritten_one(out):
    table = open_table(Dataset(out), "frontier")
    compact(out, print)
    for part in table.parts:
        with pytest.raises(HedgerayError, match="while it was being read"):
            table.read(part)


def test_failed_rows_stay_apart_and_are_tried_again(sweep, out, monkeypatch):
    wider = *GRID[:-1], "target.ratio=0.8,0.9,1"
    with monkeypatch.context() as patch:
        patch.setattr(NewsvendorSolver, "frontier", lambda *arguments: 1 / 0)
        sweep(*wider)
    compact(out, print)
    assert [part.name.split("-")[0] for part in list_parts(out / "frontier")] == ["failed", "part"]
    assert sweep(*wider).statuses == {"ok": 2}


def test_format_1_stays_as_its_release_reads_it(tmp_path):
    out = Path(shutil.copytree(DATA / "format-1", tmp_path / "out"))
    compact(out, print)
    assert set(files_in(out).values()) == {1}
    assert_same_rows(out, DATA / "format-1")
    assert (out / "manifest.json").read_bytes() == (DATA / "format-1/manifest.json").read_bytes()


def test_refusals_change_nothing(out, tmp_path):
    def refusal(place):
        before = snapshot(tmp_path)
        with pytest.raises(HedgerayError) as caught:
            compact(place, print)
        assert snapshot(tmp_path) == before
        return str(caught.value)

    assert "no such folder" in refusal(tmp_path / "absent")
    assert not (tmp_path / "absent").exists()
    with open_writer(out):
        assert "Another run is writing" in refusal(out)
    part = list_parts(out / "frontier")[-1]
    part = rewrite(part, read_part(part).drop_columns("m"))
    assert "differ in their columns" in refusal(out)
    part.write_bytes(part.read_bytes().replace(b"sport", b"spurt"))
    assert "is damaged" in refusal(out)


@pytest.mark.parametrize("seconds_apart", [0, 1000], ids=["as it goes", "at its end"])
def test_a_run_merges_its_own_parts(sweep, tmp_path, monkeypatch, seconds_apart):
    many = *GRID[:-1], "target.ratio=linspace(0.9,1,35)"
    calm = sweep(*many, out=tmp_path / "calm").dataset.path
    monkeypatch.setattr(design, "PAGE", 1)
    monkeypatch.setattr(merging, "_SECONDS_APART", seconds_apart)
    counts = []
    solve = NewsvendorSolver.frontier

    def counting(*arguments):
        counts.append(len(list_parts(tmp_path / "out/frontier")))
        return solve(*arguments)

    monkeypatch.setattr(NewsvendorSolver, "frontier", counting)
    out = sweep(*many).dataset.path
    assert max(counts) == (70 if seconds_apart else 32)
    # Each table keeps its empty part, and two of markets are too few to merge.
    assert files_in(out) == {"markets": 3, "frontier": 2}
    assert_same_rows(out, calm)
