"""How often the 90% intervals cover the truth, over simulated histories of WTI's model.

`python -m tests.uncertainty.histories` prints the rates that docs/uncertainty.md gives.
"""

import tempfile
import warnings
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from hedgeray import GBM, CaveatWarning, Market, load_asset, load_car, solve_cell
from hedgeray.analysis.bands import is_trend_in_doubt
from hedgeray.calibrate.config import config_text
from hedgeray.calibrate.estimators import NoReversion, Steps, fit_eou
from hedgeray.calibrate.records import asset_record
from hedgeray.config.sweep import load_sweep
from hedgeray.history.spacing import DAILY

WTI = load_asset("wti")
SPORT = load_car("sport")
RATES = ["kappa", "reduction", "quantity", "reduction_interval", "quantity_interval"]


def history(random, kappa=WTI.kappa, years=10):
    """Daily log prices by the exact transition, from a stationary start."""
    kept = np.exp(-kappa / 252)
    shocks = WTI.sigma / np.sqrt(2 * kappa) * random.standard_normal(252 * years + 1)
    shocks[1:] *= np.sqrt(1 - kept**2)
    logs = WTI.alpha + lfilter([1], [1, -kept], shocks)
    return Steps(logs[:-1], logs[1:], float(np.exp(logs[-1])), DAILY, [])


def drawn_markets(*sweep):
    """Those of the numbered draws."""
    for page in load_sweep("uncertainty", *sweep).design.pages():
        for (market, _), number in zip(page.markets(), page.values["draw"].ravel(), strict=True):
            if number > 0:
                yield market


def answers(market):
    cell = solve_cell(market)
    found = market.asset.real_world().kappa, cell.risk_reduction, cell.hedged_quantity
    return np.array(found, float)


def covers(steps, x0, draws, folder):
    """For sport at ratio=1. A history that cannot be fitted covers nothing."""
    try:
        fit = fit_eou(steps)
    except NoReversion:
        return [False] * len(RATES)
    (folder / "asset").mkdir(exist_ok=True)
    config = config_text(replace(fit.asset, fit=asset_record(fit.asset, fit.error)), [])
    (folder / "asset/mine.yaml").write_text(config)
    overrides = {"asset": "mine", "asset.x0": x0, "sample.count": draws}
    markets = list(drawn_markets(overrides, [folder]))
    ends = np.nanquantile(list(map(answers, markets)), [0.05, 0.95], axis=0)
    assets = pd.DataFrame(
        [asdict(m.asset) for m in markets], columns=[*asdict(WTI), "mu"], dtype=float
    )
    interval = ends
    if is_trend_in_doubt(assets):
        interval = np.vstack(
            [ends, answers(Market(SPORT, GBM(x0=x0, mu=0, sigma=fit.asset.sigma)))]
        )
    truth = answers(Market(SPORT, replace(WTI, x0=x0)))
    plain, widened = ((e.min(axis=0) <= truth) & (truth <= e.max(axis=0)) for e in (ends, interval))
    return [*plain, *widened[1:]]


def coverage(x0, histories, draws, folder):
    """An `x0` of None is each history's last price."""
    random = np.random.default_rng(0)
    every = (history(random) for _ in range(histories))
    hits = [covers(steps, x0 or steps.last_price, draws, folder) for steps in every]
    return pd.DataFrame(hits, columns=RATES).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", CaveatWarning)
    with tempfile.TemporaryDirectory() as folder:
        for x0 in (None, 40, 70, 75, 100):
            rates = coverage(x0, histories=200, draws=256, folder=Path(folder))
            print(f"x0 = {x0 or 'the last price'}:", rates.to_dict(), flush=True)
