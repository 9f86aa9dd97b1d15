import json
import os
import resource
import shlex
import subprocess
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from hedgeray import InputError
from hedgeray.cli.app import app
from tests.support import COMMAND, cli

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def follow(advice):
    """Run the command that ends a message, and return the markets that it stores."""
    command = next(line for line in advice.splitlines() if line.startswith("  hedgeray run"))
    assert invoke(*shlex.split(command)[1:], "--serial").exit_code == 0
    return pq.read_table("results/mine/markets").to_pydict()


@pytest.mark.parametrize(("model", "field"), [("eou", "kappa"), ("gbm", "mu")])
def test_a_fitted_asset_runs_as_advised(oil, model, field):
    flags = ("--model", model, "--format", "json", "--out", "conf/asset/mine.yaml")
    done = invoke("calibrate", "asset", oil, *flags)
    fit, markets = json.loads(done.stdout), follow(done.stderr)
    for name in ("x0", "sigma", field):
        assert markets[name] == [fit[name]] * 2


def test_a_fitted_car_runs_as_advised_and_is_drawn(saved, months, oil):
    flags = ("--format", "json", "--out", "conf/car/mine.yaml", "--picture", "fit.svg")
    done = invoke("calibrate", "car", saved(months), "--asset", oil, *flags)
    assert follow(done.stderr)["cost"] == [json.loads(done.stdout)["cost"]] * 3
    assert "4 of 4" in done.stderr
    assert Path("fit.svg").read_text().count('aria-roledescription="point"') == 4 * len(months)


def test_tables_go_to_standard_output_and_warnings_do_not(saved, months, oil):
    asset = invoke("calibrate", "asset", oil, "--start", "2018")
    assert "522 daily prices" in asset.stdout
    assert "not significant" in asset.stderr
    flags = ("--asset", oil, "--fix", "cost=34000", "--no-picture")
    car = invoke("calibrate", "car", saved(months), *flags)
    assert ["cost", "34,000", "fixed", "money"] in map(str.split, car.stdout.splitlines())
    assert "Warning" not in asset.stdout + car.stdout
    assert not Path("results").exists()


def test_files_are_written_even_if_nobody_reads_the_table(saved, months, oil, tmp_path):
    config, picture = tmp_path / "car/mine.yaml", tmp_path / "fit.svg"
    flags = ("--asset", oil, "--out", config, "--picture", picture)
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "calibrate", "car", saved(months), *flags]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert b"Error" not in done.stderr
    assert "cost:" in config.read_text()
    assert "<svg" in picture.read_text()


def test_an_input_is_never_overwritten(oil):
    Path("link.yaml").symlink_to(oil)
    for out in ("oil.csv", "link.yaml"):
        with pytest.raises(InputError, match="would overwrite"):
            invoke("calibrate", "asset", oil, "--out", out)


def test_a_failed_write_keeps_the_earlier_file(oil, tmp_path):
    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))

    Path("mine.yaml").write_text("earlier")
    done = cli(
        "calibrate",
        "asset",
        oil,
        "--out",
        tmp_path / "mine.yaml",
        preexec_fn=fill_the_disk,
        cwd=ROOT,
    )
    assert "Cannot write" in done.stderr
    assert Path("mine.yaml").read_text() == "earlier"
