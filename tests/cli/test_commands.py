import csv
import io
import json
import signal
import subprocess
import sys

import psutil
import pyarrow.parquet as pq
import pytest
import yaml
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app
from hedgeray.model.presets import shipped
from tests.support import COMMAND, cli, wait_until

NAME = "=cmd|'x' \"; drop table frontier --"


def invoke(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A dataset with awkward text in its path and in a car's name."""
    root = tmp_path_factory.mktemp("cli")
    (root / "car").mkdir()
    (root / "car" / f"{NAME}.yaml").write_text((shipped("conf") / "car/sport.yaml").read_text())
    out, overrides = root / "résumé [1]#x0=9'", {"car": [NAME, "compact"], "target.ratio": [1, 1.1]}
    hedgeray.run("paper", overrides, out=out, serial=True, progress=False, config_dirs=[root])
    return out


def test_a_small_sweep_prints_its_table_and_a_summary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = invoke("run", "-m", "paper", "--serial", "car=sport")
    header, _, *rows = result.stdout.splitlines()
    assert header.split()[:3] == ["x0", "m", "hedged_price"]
    assert [row.split()[0] for row in rows] == ["40", "70", "100"]
    assert "Computed 3 of 3 cells" in result.stderr
    again = invoke("run", "paper", "car=sport")
    assert again.stdout == result.stdout
    assert "3 were already stored" in again.stderr
    assert "frontier 3 0 0 0 3 ok" in " ".join(invoke("status", "results/paper").stdout.split())


def test_dry_run_counts_and_sizes_without_writing(sweep, tmp_path):
    out = tmp_path / "out"
    printed = invoke("run", "landscape", "--dry-run", "--out", out).stdout
    assert "asset.kappa: linspace(0.25,2,8)" in printed
    assert "Cells: 11,088\nAlready stored: 0" in printed
    assert not out.exists()
    sweep("landscape")
    assert (
        "Already stored: 5,544"
        in invoke("run", "landscape", "car=sport", "--dry-run", "--out", out).stdout
    )
    size = sum(path.stat().st_size for path in out.rglob("*.parquet"))
    assert float(printed.split()[-2]) * 1e6 == pytest.approx(size, rel=0.25)


@pytest.mark.parametrize("flag", [["--cfg"], ["--cfg", "job"]])
def test_cfg_prints_the_composed_config(flag):
    config = yaml.safe_load(invoke("run", "paper", *flag, "car=compact", "asset.kappa=2").stdout)
    assert (config["car"]["cost"], config["asset"]["kappa"]) == (20467.1, 2)
    assert config["axes"] == {"asset.x0": "40,70,100"}


def test_query_formats_agree(folder, tmp_path):
    sql = "select car, x0, unhedged_risk, corner from frontier order by car, x0, m"
    expected = hedgeray.Dataset(folder).query(sql).to_pylist()
    assert (len(expected), expected[0]["car"], expected[1]["unhedged_risk"]) == (12, NAME, None)
    assert json.loads(invoke("query", folder, sql, "--format", "json").stdout) == expected
    invoke("query", folder, sql, "--out", tmp_path / "rows.parquet")
    assert pq.read_table(tmp_path / "rows.parquet").to_pylist() == expected
    _, first, second, *_ = csv.reader(
        io.StringIO(invoke("query", folder, sql, "--format", "csv").stdout)
    )
    assert first == [f"'{NAME}", "40.0", repr(expected[0]["unhedged_risk"]), "false"]
    assert second[2] == ""
    assert f"{expected[0]['unhedged_risk']:,.0f}" in invoke("query", folder, sql).stdout


@pytest.mark.parametrize(
    ("sql", "lines"),
    [
        ("describe markets", 40),
        ("pivot (select car, x0, m from frontier) on x0 using max(m)", 4),
        ("from markets where false", 1),
    ],
)
def test_reading_statements_work(folder, sql, lines):
    assert len(invoke("query", folder, sql).stdout.splitlines()) >= lines


def test_a_query_changes_no_file(folder, tmp_path):
    part, kept = max((folder / "frontier").iterdir()), tmp_path / "kept.csv"
    before, quoted = part.read_bytes(), str(part).replace("'", "''")
    kept.write_text("earlier")
    for arguments in (
        [f"copy (select 1) to '{quoted}'"],
        [f"select 1; copy (select 1) to '{quoted}'"],
        [f"explain analyze copy (select 1) to '{quoted}'"],
        [f"copy (pivot (select 1 a, 2 b) on a using max(b)) to '{quoted}'"],
        [f"select write_log('x') from enable_logging(storage='file', storage_path='{quoted}.d')"],
        ["select 1", "--out", part],
        ["select 1", "--out", folder / ".lock"],
        ["select 1", "--out", folder / "manifest.json"],
        ["select error('late') from frontier", "--out", kept],
    ):
        with pytest.raises(hedgeray.InputError):
            invoke("query", folder, *arguments)
    assert (part.read_bytes(), kept.read_text()) == (before, "earlier")


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        (" -1+1", "' -1+1"),
        ("a\r=1", "a\n'=1"),
        ("a;@b", "a;'@b"),
        ("\tb", "'\tb"),
        ("a-b = c", "a-b = c"),
    ],
)
def test_csv_text_is_no_formula(folder, text, safe):
    printed = invoke("query", folder, f"select '{text}' a, -1 b", "--format", "csv").stdout
    assert list(csv.reader(io.StringIO(printed))) == [["a", "b"], [safe, "-1"]]


def test_counts_decimals_and_lists_are_readable_and_exact_in_files(folder):
    sql = "select 1260000 n, 2019 as y, 1.23456789 d, [2 / 3, 'nan'::double] l"
    shown = invoke("query", folder, sql).stdout.splitlines()[-1]
    assert shown.split() == ["1,260,000", "2019", "1.23457", "[0.666667,", "nan]"]
    (row,) = json.loads(invoke("query", folder, sql, "--format", "json").stdout)
    assert row == {"n": 1260000, "y": 2019, "d": 1.23456789, "l": [2 / 3, None]}


@pytest.mark.parametrize(
    ("sql", "name", "message"),
    [
        ("select if(range < 900000, 1, error('late')) from range(1000000)", "a.csv", "^Invalid"),
        ("select 1", "a.xlsx", "give --format"),
        ("select 1 a, 2 a", "a.parquet", "distinct column names"),
    ],
)
def test_a_refused_export_names_its_cause(folder, tmp_path, sql, name, message):
    with pytest.raises(hedgeray.InputError, match=message):
        invoke("query", folder, sql, "--out", tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_output_can_be_cut_short(folder):
    command = [*COMMAND, "query", folder, "from range(100000000)"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"range"
        process.stdout.close()
        assert process.stderr.read() == b""


def test_an_abandoned_query_stops():
    # Whether DuckDB is at work just then is a race, so it is run many times.
    script = """
import time
from hedgeray.store.query import select
for _ in range(20):
    with select(dict, "from range(1000000000000) where range < 500000 or hash(range) = 1") as rows:
        rows.read_next_batch()
        time.sleep(0.02)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=30).returncode == 0


@pytest.mark.parametrize(
    "sql",
    [
        "select sum(hash(range)) from range(1000000000000)",
        "from range(1000000000000) where range < 2000000 or hash(range) = 1",
    ],
    ids=["before any row", "between rows"],
)
def test_a_long_query_can_be_interrupted(folder, tmp_path, sql):
    command = [*COMMAND, "query", folder, sql, "--out", tmp_path / "a.csv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        wait_until(lambda: list(tmp_path.iterdir()))
        spent = psutil.Process(process.pid).cpu_times
        started = spent().user
        wait_until(lambda: spent().user > started + 0.5)
        process.send_signal(signal.SIGTERM)
        try:
            _, message = process.communicate(timeout=20)
        finally:
            if process.poll() is None:
                process.kill()
    assert (message, process.returncode) == (b"Interrupted.\n", 130)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["run", "papr"], 2, "Did you mean 'paper'?"),
        (["run", "paper", "asset.x0=-1"], 2, "asset.x0=-1: must be above 0"),
        (["run", "paper", "--serial", "--address", "auto"], 2, "not both"),
        (["run", "paper", "--workers", "0"], 2, "must be at least 1"),
        (["status", "."], 1, "is not a hedgeray dataset"),
        (["query", "{}", "select hedged_rsk from frontier"], 2, "hedged_risk"),
    ],
)
def test_errors_are_short_and_leave_nothing(tmp_path, folder, arguments, code, message):
    done = cli(*(argument.format(folder) for argument in arguments), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (code, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_failed_cells_show_at_once_and_in_the_exit_status(tmp_path):
    done = cli("run", "paper", "--serial", "car=sport", "asset.x0=40,1e300", "--out", tmp_path)
    assert done.returncode == 1
    assert done.stderr.index("Some cells failed: ") < done.stderr.index("(1 ok, 1 failed)")
    assert "1 failed in frontier: " in invoke("status", tmp_path).stdout
