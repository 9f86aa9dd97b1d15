"""Prices and sales simulated from known parameters, with none of the fit's own code."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hedgeray import Market, load_asset, solve_cell

WTI = load_asset("wti")


def eou_prices(random, count, kappa=WTI.kappa, per_year=252):
    kept = 1 - kappa / per_year
    shocks = WTI.sigma / np.sqrt(per_year) * random.standard_normal(count)
    return np.exp(WTI.alpha + lfilter([1], [1, -kept], shocks))


def daily_prices(seed, years=9):
    days = pd.bdate_range("2011-01-01", f"{2010 + years}-12-31", name="Date")
    return pd.Series(eou_prices(np.random.default_rng(seed), len(days)), days, name="Close")


def expected_months(car, daily):
    """Each month's price by the project's own solver, and the demand at it without noise."""
    by_month = daily.resample("MS")
    markets = (Market(car, load_asset("wti", x0=x0)) for x0 in by_month.first())
    price = np.array([solve_cell(market).nv_price for market in markets], dtype=float)
    demand = car.intercept + car.asset_slope * by_month.mean() - car.price_slope * price
    return pd.DataFrame({"Price": price, "Sales": demand})


def observed_months(car, expected, seed, price_error=0.01, season=0.15):
    random = np.random.default_rng(seed)
    first, second = random.standard_normal((2, len(expected)))
    wave = season * expected["Sales"].mean() * np.cos(expected.index.month * np.pi / 6)
    return expected.assign(
        Price=expected["Price"] + price_error * expected["Price"].mean() * first,
        Sales=expected["Sales"] + wave.to_numpy() + car.noise / np.sqrt(12) * second,
    )
