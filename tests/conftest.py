import os

import pytest
from hypothesis import settings

import hedgeray

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the workers finish together."""
    longest = "test_cluster.py", "test_docs.py", "test_plugins.py", "test_private_ray.py"
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.fixture(autouse=True, scope="session")
def _no_cluster_of_the_users():
    os.environ.pop("RAY_ADDRESS", None)


@pytest.fixture
def sweep(tmp_path):
    """Run a sweep with no Ray, into this test's own folder unless told otherwise."""

    def run(name, *overrides, out=tmp_path / "out", **options):
        return hedgeray.run(name, overrides, out=out, serial=True, progress=False, **options)

    return run
