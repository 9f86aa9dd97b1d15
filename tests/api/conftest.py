import pytest

import hedgeray
from tests.calibrate.simulated import daily_prices


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def oil():
    return daily_prices(seed=1, years=3)


@pytest.fixture(scope="session")
def fit(oil):
    return hedgeray.calibrate_asset(oil)
