import itertools
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import Dataset, HedgerayError
from hedgeray.cli.app import app
from hedgeray.config.sweep import load_sweep
from hedgeray.core.columns import Column, Role
from hedgeray.core.tables import Table
from hedgeray.store import query
from hedgeray.store.dataset import open_table, open_tables
from hedgeray.store.migration import clashes
from hedgeray.store.parts import encode, list_parts, read_part, rewrite
from hedgeray.studies import TABLES
from tests.store.kills import killed_at, snapshot
from tests.support import DATA, sorted_tables

STORED = "frontier", "car=sport", "asset.x0=40,200", "target.ratio=0.9,1"
"""The first run of the format-1 dataset."""
NEW_COLUMNS = (
    Column("shifts", "Shifts a day.", type=int, role=Role.INPUT, default=2),
    Column("jump", "A jump.", role=Role.INPUT, default=0.1, asset_models=("eou",)),
    Column("carry", "A cost.", role=Role.INPUT, default=0.5, asset_models=("gbm",)),
    Column("remark", "A remark.", type=str),
)
NEW_VALUES = {"shifts": 2, "jump": 0.1, "carry": None, "remark": None}


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(DATA / "format-1", tmp_path / "out"))


@pytest.fixture
def later(monkeypatch):
    """Every table has gained some columns."""
    for name, table in TABLES.items():
        monkeypatch.setitem(TABLES, name, replace(table, columns=(*table.columns, *NEW_COLUMNS)))


def plain_reads(folder):
    """A table as pyarrow, pandas and DuckDB each read it with no help."""
    by_pandas = pd.read_parquet(folder, dtype_backend="pyarrow")
    return (
        pq.read_table(folder),
        pa.Table.from_pandas(by_pandas),
        duckdb.sql(f"from '{folder}/*.parquet'").to_arrow_table(),
    )


def assert_keeps(folder, before):
    """Plain readers find each of the rows once, with the values that it had."""
    for name, table in before.items():
        names = table.column_names
        for found in plain_reads(folder / name):
            assert found.select(names).sort_by(names[0]).equals(table)


def assert_one_schema(folder, schema):
    assert all(pq.read_schema(part).equals(schema) for part in list_parts(folder))
    assert all(found.column_names == schema.names for found in plain_reads(folder))


def assert_shows_new_columns(folder, before):
    dataset = Dataset(folder)
    for name, table in before.items():
        expected = [NEW_VALUES] * len(table)
        assert dataset.to_arrow(name, list(NEW_VALUES)).to_pylist() == expected
        found = dataset.query(f"from {name}")
        assert found.schema.equals(TABLES[name].schema)
        assert found.select(list(NEW_VALUES)).to_pylist() == expected


def table_files(folder):
    paths = (path for name in TABLES for path in (folder / name).glob("*"))
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


@pytest.mark.usefixtures("later")
@pytest.mark.parametrize("fatal", [None, 12], ids=["untouched", "killed in mid-migration"])
def test_reading_shows_new_columns_and_changes_nothing(sweep, old, tmp_path, fatal):
    before = sorted_tables(old)
    if fatal:
        assert killed_at(fatal, sweep, *STORED)
        assert len({len(pq.read_schema(part)) for part in list_parts(old / "markets")}) == 2
    paths = [old, *old.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    # Root may write anyway, so the times are compared as well.
    times = {path: path.stat().st_mtime_ns for path in paths}

    assert_shows_new_columns(old, before)
    assert Dataset(old).to_xarray("frontier").coords["shifts"] == 2
    assert hedgeray.status(old).tables["frontier"].done == 4
    assert "Shifts a day." in invoke("columns", "surface", "--dataset", old)
    assert "shifts=2" in hedgeray.write_report(old, tmp_path / "page.html").read_text()
    assert "To compute: 0" in invoke("run", *STORED, "--out", old, "--dry-run")
    assert {path: path.stat().st_mtime_ns for path in [old, *old.rglob("*")]} == times


@pytest.mark.usefixtures("later")
def test_a_refused_run_changes_nothing(sweep, old):
    before = snapshot(old)
    for change in ("sim.seed=5", "payoff=advertising"):
        with pytest.raises(HedgerayError, match="holds results for"):
            sweep("cell", change)
    assert snapshot(old) == before


def test_format_1_gets_its_roles():
    for name, table in open_tables(Dataset(DATA / "format-1")).items():
        assert table.declared.named(Role.INPUT) == TABLES[name].named(Role.INPUT)
        assert table.declared.named(Role.KEY) == TABLES[name].named(Role.KEY)
    stored = open_table(Dataset(DATA / "format-1-payoff"), "frontier").declared
    fresh = load_sweep("advertising").study.table
    assert [(c.name, c.role) for c in stored.columns] == [(c.name, c.role) for c in fresh.columns]


@pytest.mark.usefixtures("later")
def test_a_kill_at_any_step_loses_and_doubles_nothing(sweep, old, tmp_path):
    manifest = json.loads((old / "manifest.json").read_text())
    # Two tables have every kind of step, and one of them is not the run's.
    manifest["tables"] = {"markets": "market_id", "frontier": "cell_id", "surface": "cell_id"}
    (old / "manifest.json").write_text(json.dumps(manifest))
    before = {name: sorted_tables(old)[name] for name in ("frontier", "surface")}
    calm = Path(shutil.copytree(old, tmp_path / "calm"))
    sweep(*STORED, out=calm)
    assert_keeps(calm, before)
    for name in manifest["tables"]:
        assert_one_schema(calm / name, TABLES[name].schema)

    for fatal in itertools.count():
        out = Path(shutil.copytree(old, tmp_path / f"killed{fatal}"))
        if not killed_at(fatal, sweep, *STORED, out=out):
            break
        assert_keeps(out, before)
        assert Dataset(out).to_arrow("frontier").equals(Dataset(calm).to_arrow("frontier"))
        if table_files(out) != table_files(old):
            assert json.loads((out / "manifest.json").read_text())["format_version"] == 2
        assert sweep(*STORED, out=out).computed == 0
        assert table_files(out) == table_files(calm)
    assert fatal > 6 * 4


@pytest.mark.usefixtures("later")
def test_a_reader_follows_the_parts_that_a_migration_renames(sweep, old):
    table = open_table(Dataset(old), "frontier")
    before = [rows.to_pylist() for rows in table.pieces()]
    sweep(*STORED)
    assert not any(part.exists() for part in table.parts)
    assert [rows.to_pylist() for rows in table.pieces()] == before


@pytest.mark.usefixtures("later")
def test_a_query_starts_again_or_stops_when_its_parts_are_rewritten(sweep, old, monkeypatch):
    dataset = Dataset(old)
    stale = open_tables(dataset)
    sweep(*STORED)
    openings = iter([stale, open_tables(dataset)])
    with query.select(lambda: next(openings), "select sum(shifts)::int from frontier") as rows:
        assert rows.read_all()[0].to_pylist() == [8]

    monkeypatch.setattr(query, "_BATCH_ROWS", 1)
    with query.select(lambda: open_tables(dataset), "from frontier") as rows:
        rows.read_next_batch()
        part = list_parts(old / "frontier")[-1]
        rewrite(part, read_part(part).drop_columns("remark"))
        with pytest.raises(HedgerayError, match="while it was being read"):
            rows.read_all()


def test_a_later_release_continues_format_1(old, tmp_path):
    def run(*words):
        script = Path(__file__).with_name("later_release.py")
        command = [sys.executable, script, "run", *words, "--serial", "--out", old]
        done = subprocess.run(command, capture_output=True, text=True, timeout=240)
        assert done.returncode == 0, done.stderr
        return done.stderr

    before = sorted_tables(old)
    said = run(*STORED)
    assert "Bringing the columns" in said
    assert "Computed 0 of 4 cells" in said
    assert_keeps(old, before)
    for name, table in sorted_tables(old).items():
        assert table["shifts"].to_pylist() == [2] * len(table)
        assert table["carry"].null_count == len(table)
        assert_one_schema(old / name, table.schema)

    (tmp_path / "conf/asset").mkdir(parents=True)
    (tmp_path / "conf/asset/held.yaml").write_text("{model: carry, x0: 40, sigma: 0.3}")
    wider = "cell", "car=sport", "asset=wti,held", "asset.x0=40", "car.shifts=2,3"
    said = run(*wider, "--config-dir", tmp_path / "conf")
    assert "Bringing the columns" not in said
    assert "Computed 3 of 4 cells" in said
    rows = pd.read_parquet(old / "frontier")
    is_new = ~rows["cell_id"].isin(before["frontier"]["cell_id"].to_pylist())
    assert rows["twice_m"][~is_new].isna().all()
    assert rows["twice_m"][is_new].tolist() == (2 * rows["m"][is_new]).tolist()
    assert rows["carry"].dropna().tolist() == [0.05, 0.05]


def test_a_dataset_of_one_payoff_takes_a_second(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-1-payoff", tmp_path / "out"))
    before = sorted_tables(out)["frontier"]
    assert sweep("cell", "payoff=newsvendor").computed == 1
    assert sweep("cell", "payoff=substitutes", "sim.rtol=0.001,0.05", "asset.x0=40").computed == 2
    three = load_sweep("cell", ["payoff=advertising,newsvendor,substitutes"]).study.table
    assert_one_schema(out / "frontier", three.schema)

    rows = Dataset(out).query("from frontier where payoff = 'advertising' order by cell_id")
    assert rows.select(before.column_names).to_pylist() == before.to_pylist()
    assert rows["hedged_price_1"].null_count == len(rows)
    migrated = table_files(out)
    assert sweep("advertising", "car=compact", "asset.x0=40", "target.ratio=1").computed == 0
    assert table_files(out) == migrated


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"name": "Rent"}, "SQL cannot tell from this run's Rent"),
        ({"role": Role.RESULT}, "the input rent, which is this run's result"),
        ({"type": int}, "of type double, and this run's is int64"),
        ({"unit": "%"}, 'this run\'s means "The rent." (%)'),
        ({"meaning": "A share."}, 'this run\'s means "A share." (money)'),
    ],
)
def test_clashes_are_named(change, words):
    rent = Column("rent", "The rent.", "money", role=Role.INPUT)
    stored = Table("frontier", "", "cell_id", (rent,))
    assert not list(clashes(stored, stored, ["rent"]))
    (clash,) = clashes(stored, replace(stored, columns=(rent._replace(**change),)), ["rent"])
    assert words in clash


LIFTED = """
import hedgeray

class Lifted(hedgeray.Newsvendor):
    lift: float = hedgeray.parameter("Height of the crane.", "metres", 3.0)
"""


def test_a_second_payoff_may_not_give_a_column_another_meaning(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-1-payoff", tmp_path / "out"))
    (tmp_path / "lifted.py").write_text(LIFTED)
    before = snapshot(out)
    with pytest.raises(HedgerayError, match=r"column lift that means .*Height of the crane"):
        sweep("cell", "payoff._target_=lifted.Lifted", config_dirs=[tmp_path])
    assert snapshot(out) == before


def test_a_parameter_whose_name_a_release_has_taken_is_not_misread(sweep, tmp_path):
    out = Path(shutil.copytree(DATA / "format-1-payoff", tmp_path / "out"))
    (tmp_path / "seeded.py").write_text(LIFTED.replace("lift:", "seed:"))
    for part in list_parts(out / "frontier"):
        rows = read_part(part)
        place = rows.column_names.index("seed")
        field = rows.field(place).with_metadata({"meaning": "Height of the crane."})
        stored = encode("frontier", rows.set_column(place, field, rows[place]))
        part.unlink()
        part.with_name(stored.name(1, len(rows) + stored.checksum)).write_bytes(stored.data)
    with pytest.raises(HedgerayError, match=r"has payoff\.seed in the column seed"):
        sweep("cell", "payoff._target_=seeded.Lifted", config_dirs=[tmp_path])
