"""Time the default car fit as a whole command, picture included, on 108 simulated months."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.tools import HEDGERAY, command_seconds, median
from hedgeray import Market, load_asset, load_car, solve_cell


def simulated_oil(days: pd.DatetimeIndex, random: np.random.Generator) -> pd.Series:
    """A path of the shipped WTI."""
    wti = load_asset("wti")
    drift, kappa, sigma = wti.real_world()
    shocks = drift / 252 + sigma / np.sqrt(252) * random.standard_normal(len(days))
    logs = lfilter([1], [1, kappa / 252 - 1], shocks)
    return pd.Series(wti.x0 * np.exp(logs), days, name="Close")


def write_inputs(folder: Path) -> None:
    """Nine years of WTI, and the sport car's prices and seasonal sales under them."""
    random, car = np.random.default_rng(1), load_car("sport")
    oil = simulated_oil(pd.bdate_range("2011-01-01", "2019-12-31", name="Date"), random)
    by_month = oil.resample("MS")
    markets = [Market(car, load_asset("wti", x0=x0)) for x0 in by_month.first()]
    price = np.array([solve_cell(market).nv_price for market in markets])
    sales = car.intercept + car.asset_slope * by_month.mean() - car.price_slope * price
    sales += random.normal(0, markets[0].noise_scale, len(sales))
    sales += 2000 * np.cos(np.arange(len(sales)) * np.pi / 6)
    price += random.normal(0, 400, len(price))
    oil.to_csv(folder / "oil.csv")
    pd.DataFrame({"Sales": sales, "Price": price}).to_csv(folder / "car.csv")


def measure() -> float:
    """The median seconds from starting the command to its exit."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        files = [folder / "car.csv", "--asset", folder / "oil.csv", "--picture", folder / "fit.png"]
        return median(lambda: command_seconds([*HEDGERAY, "calibrate", "car", *map(str, files)]))
