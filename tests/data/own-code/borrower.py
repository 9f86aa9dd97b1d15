"""A user's payoffs that lean on hedgeray's own names and values. Their fingerprints are pinned."""

import hedgeray
from hedgeray import *
from hedgeray import Advertising, Newsvendor, Substitutes

NAMES = [
    globals()[name]
    for name in """EOU GBM Advertising AssetFit Car CarFit Dataset HedgerayError InputError Market
    Newsvendor Payoff Position RunResult Sim Solution Status Substitutes Target calibrate_asset
    calibrate_car figure hedge load_asset load_car parameter run solve_cell solve_payoff status
    write_report""".split()
]
MARKET = hedgeray.Market(hedgeray.load_car("sport"), hedgeray.load_asset("wti"))
SETTINGS = hedgeray.Target(ratio=0.9), hedgeray.Sim(seed=3), hedgeray.load_asset("gbm")
FIRM = Newsvendor(intercept=9, asset_slope=1, noise=1, price_slope=1, cost=2, salvage=0)


class FromNewsvendor(Newsvendor): ...


class FromSubstitutes(Substitutes): ...


class FromAdvertising(Advertising): ...


class ReadsNames(hedgeray.Payoff):
    def derived(self, q):
        return {"count": len(NAMES)}


class ReadsValues(hedgeray.Payoff):
    def derived(self, q):
        return {"cost": MARKET.car.cost + FIRM.cost, "count": len(SETTINGS)}
