import itertools

import pytest

import hedgeray
from tests.calibrate.simulated import daily_prices


@pytest.fixture(scope="session")
def daily():
    """Each weekday of 2011 to 2014."""
    return daily_prices(seed=1, years=4)


@pytest.fixture
def run(tmp_path, saved):
    """Replay some prices with the sport car, into a new folder unless one is named."""
    folders = itertools.count()

    def run(prices, *overrides, out=None, **reading):
        return hedgeray.run(
            "replay",
            [*overrides, "car=sport"],
            prices=saved(prices),
            out=tmp_path / (out or str(next(folders))),
            serial=True,
            progress=False,
            **reading,
        )

    return run


@pytest.fixture
def replay(run):
    """The same, for its rows by strategy and month."""

    def replay(*arguments, **options):
        rows = run(*arguments, **options).dataset.to_pandas("replay")
        assert rows.error.isna().all()
        return rows.set_index(["strategy", "month"]).sort_index()

    return replay
