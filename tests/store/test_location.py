import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import Dataset, InputError
from hedgeray.cli.app import app
from hedgeray.store.objects import client
from tests.support import DATA

STORED = DATA / "format-1"


@pytest.fixture(autouse=True)
def _in_a_folder_that_stays_empty(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Were a refusal to fail, no request could be made.
    monkeypatch.setattr(client, "_client", None)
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


@pytest.mark.parametrize(
    "place",
    [
        "hdfs://name/x",
        Path("s3://bucket/x"),
        "s3://",
        "s3://bucket//x",
        "s3://bucket/../x",
        "s3://key:hush@bucket/x",
        "s3://bucket/x?token=hush",
    ],
)
def test_nor_does_a_function(sweep, place):
    for use in (
        lambda: sweep("paper", out=place),
        lambda: Dataset(place),
        lambda: hedgeray.status(place),
        lambda: hedgeray.write_report(STORED, place),
    ):
        with pytest.raises(InputError, match="://") as caught:
            use()
        assert "hush" not in str(caught.value)


def test_a_folder_needs_no_client():
    script = (
        "import sys, hedgeray.cli.app, hedgeray.execute.runner;"
        "hedgeray.status(sys.argv[1]); hedgeray.Dataset(sys.argv[1]).query('from frontier');"
        "print('obstore' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, STORED], text=True) == "False\n"


def test_with_no_keys_and_no_leave_to_ask_for_them_no_client_is_made(monkeypatch):
    monkeypatch.setattr(os, "environ", {"AWS_EC2_METADATA_DISABLED": "true"})
    with pytest.raises(hedgeray.HedgerayError, match="No keys were found"):
        Dataset("s3://bucket/x")


def test_a_path_that_is_not_utf8_can_be_queried(tmp_path_factory):
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("latin") / os.fsdecode(b"caf\xe9"))
    assert Dataset(folder).query("select count(*) from frontier")[0].to_pylist() == [4]
