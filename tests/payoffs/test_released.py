"""Users' code keeps the fingerprints of the first release, so that their datasets continue."""

import shutil
import sys

import pytest

import hedgeray
from hedgeray.cli.status import print_status
from hedgeray.payoffs.usercode.fingerprint import fingerprint
from tests.support import DATA, sorted_tables

OWN_CODE = DATA / "own-code"
pytestmark = pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="the fingerprints are of Python 3.11's bytecode"
)


@pytest.mark.parametrize(
    "pinned",
    [
        "rental.Rental@b7274bdd4a4a",
        "rates.saturating@3f9f0feb4168",
        "borrower.FromNewsvendor@efcf119e5eb4",
        "borrower.FromSubstitutes@21fa0ca3789b",
        "borrower.FromAdvertising@f0cf49dbcb33",
        "borrower.ReadsNames@b03c1958a650",
        "borrower.ReadsValues@cc8e1213ec68",
    ],
)
def test_fingerprints_stay(pinned):
    module, name = pinned.partition("@")[0].split(".")
    space = {"__name__": module}
    exec((OWN_CODE / f"{module}.py").read_text(), space)
    assert fingerprint(space[name]) == pinned


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("format-1-own-payoff", ["payoff._target_=rental.Rental", "asset.x0=40,70"]),
        (
            "format-1-own-rate",
            ["demand._target_=rates.saturating", "demand.power=0.5,1", "asset.x0=40"],
        ),
    ],
)
def test_a_dataset_of_users_code_continues(sweep, tmp_path, name, overrides):
    out = shutil.copytree(DATA / name, tmp_path / "out")
    before = sorted_tables(out)["frontier"]
    overrides = "cell", *overrides, "sim.rtol=0.02"
    assert sweep(*overrides, config_dirs=[OWN_CODE]).computed == 0
    assert sweep(*overrides, "target.ratio=0.95,1", config_dirs=[OWN_CODE]).computed == 2
    after = hedgeray.Dataset(out).query("from frontier where m_ratio = 1 order by cell_id")
    assert after.select(before.column_names).to_pylist() == before.to_pylist()


def test_rows_of_the_first_search_are_called_doubtful_until_they_are_redone(tmp_path, capsys):
    out = shutil.copytree(DATA / "format-1-payoff", tmp_path / "out")
    stored = "advertising", ["car=compact", "asset.x0=40", "target.ratio=0.9,1"]
    print_status(out)
    assert "local optimum" in capsys.readouterr().out
    assert hedgeray.run(*stored, out=out, serial=True).computed == 0
    assert "local optimum" in capsys.readouterr().err
    assert hedgeray.run(*stored, out=out, serial=True, redo=True).computed == 2
    assert "local optimum" not in capsys.readouterr().err
