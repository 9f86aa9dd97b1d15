import pytest

from hedgeray import load_car
from tests.calibrate.simulated import daily_prices, expected_months, observed_months


@pytest.fixture(scope="session")
def daily():
    """A path between 30 and 120, much as WTI was in the paper's years."""
    return daily_prices(seed=1)


@pytest.fixture(scope="session")
def expected(daily):
    return expected_months(load_car("sport"), daily)


@pytest.fixture
def months(expected):
    return observed_months(load_car("sport"), expected, seed=0)


@pytest.fixture
def oil(saved, daily):
    return saved(daily, "oil.csv")
