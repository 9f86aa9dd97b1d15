from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import Dataset, InputError
from hedgeray.cli.app import app
from tests.support import DATA

STORED = DATA / "format-1"


@pytest.fixture(autouse=True)
def _in_a_folder_that_stays_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "words",
    [
        ["run", "paper", "--serial", "--out", "hdfs://name/x"],
        ["run", "paper", "--dry-run", "--out", "file:///x"],
        ["status", "hdfs://name/x"],
        ["query", "hdfs://name/x", "select 1"],
        ["report", "hdfs://name/x"],
        ["columns", "--dataset", "hdfs://name/x"],
        ["query", STORED, "select 1", "--out", "s3://bucket/x.csv"],
        ["report", STORED, "--out", "s3://bucket/x.html"],
        ["copy", "frontier", "s3://bucket/x.yaml"],
        ["calibrate", "asset", "prices.csv", "--out", "s3://bucket/x.yaml"],
    ],
    ids=lambda words: f"{words[0]} {words[-1]}",
)
def test_a_command_takes_no_url_for_a_folder(words):
    with pytest.raises(InputError, match="://"):
        CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize("place", ["hdfs://name/x", Path("s3://bucket/x")])
def test_nor_does_a_function(sweep, place):
    for use in (
        lambda: sweep("paper", out=place),
        lambda: Dataset(place),
        lambda: hedgeray.status(place),
        lambda: hedgeray.write_report(STORED, place),
    ):
        with pytest.raises(InputError, match="://"):
            use()
