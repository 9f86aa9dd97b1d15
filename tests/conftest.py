import os
from pathlib import Path

import pytest
from hypothesis import settings

import hedgeray
from tests.support import BENDS, FILES, RATES

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the workers finish together."""
    longest = (
        "test_bucket.py",
        "test_cluster.py",
        "test_docs.py",
        "test_plugins.py",
        "test_private_ray.py",
    )
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.fixture(autouse=True, scope="session")
def _no_cluster_of_the_users():
    os.environ.pop("RAY_ADDRESS", None)


@pytest.fixture(scope="session")
def real():
    """The folder of series downloaded from FRED and EIA."""
    folder = os.environ.get("HEDGERAY_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HEDGERAY_TEST_DATA does not name the folder of downloaded series")
    return Path(folder)


@pytest.fixture
def sweep(tmp_path):
    """Run a sweep with no Ray, into this test's own folder unless told otherwise."""

    def run(name, *overrides, out=tmp_path / "out", **options):
        return hedgeray.run(name, overrides, out=out, serial=True, progress=False, **options)

    return run


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's folder with the docs' example, and a rate that spans two files."""
    folder = tmp_path / "mine"
    (folder / "demand").mkdir(parents=True)
    own = {"demand/bent.yaml": "_target_: curves.rate", "curves.py": RATES, "bends.py": BENDS}
    for name, text in (FILES | own).items():
        (folder / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.fixture
def saved(tmp_path):
    """Save a table, or text, in this test's folder."""

    def save(content, name="data.csv", encoding="utf-8"):
        text = content if isinstance(content, str) else content.to_csv()
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save
