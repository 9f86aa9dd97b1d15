"""Users' code keeps the fingerprints of the first release, so that their datasets continue."""

import shutil
import sys

import pytest

import hedgeray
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
