"""Helpers that several test modules share."""

import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import hedgeray
from hedgeray import Market, load_asset, load_car

DATA = Path(__file__).parent / "data"
COMMAND = [sys.executable, "-m", "hedgeray"]


def market(car="sport", asset="wti", horizon=1 / 12, trades=None, **changes):
    """A preset market, with any field of the car or the asset changed."""
    of_car = {key: changes.pop(key) for key in hedgeray.Car.declared() if key in changes}
    return Market(load_car(car, **of_car), load_asset(asset, **changes), horizon, trades)


def random_market(seed):
    """A profitable market, from nearly trendless to strongly trending."""
    random = np.random.default_rng(seed)
    name = str(random.choice(["sport", "compact"]))
    car = load_car(name)
    return market(
        name,
        x0=random.uniform(30, 110),
        alpha=random.uniform(3.5, 4.8),
        kappa=random.uniform(0.05, 3),
        sigma=random.uniform(0.2, 0.7),
        noise=car.noise * random.uniform(0.5, 1.1),
        salvage=car.cost * random.uniform(0, 0.7),
    )


def cli(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def sorted_tables(folder):
    """Every table as plain pyarrow reads it, in the order of its ids."""
    tables = {name: pq.read_table(folder / name) for name in hedgeray.Dataset(folder).tables}
    return {name: table.sort_by(table.column_names[0]) for name, table in tables.items()}


def assert_same_rows(folder, expected):
    ours, theirs = sorted_tables(folder), sorted_tables(expected)
    assert ours.keys() == theirs.keys()
    for name, table in ours.items():
        assert len(table) == len(theirs[name]) > 0, name
        assert table.equals(theirs[name]), name


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.05)
    return found


def part_count(folder):
    return len(list((folder / "frontier").glob("part-*")))


_PAYOFFS_PAGE = (Path(__file__).parents[1] / "docs/payoffs.md").read_text()
FILES = dict(re.findall(r"^```\w+\n# (\S+\.\w+)\n(.*?)^```", _PAYOFFS_PAGE, re.S | re.M))
RATES = """
from bends import bent


def rate(x, intercept, asset_slope, sigma=1.0):
    return intercept + asset_slope * bent(x) * sigma
"""
BENDS = "POWER = 1.0\n\n\ndef bent(x):\n    return x**POWER\n"
