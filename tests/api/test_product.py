"""A product gives back the figures that it was described by."""

import json
import shlex
import warnings
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

import hedgeray
from hedgeray import CaveatWarning, InputError, Market, describe_product
from hedgeray.cli.app import app

TYRE = {
    "price": 20,
    "demand": 1000,
    "cost": 12,
    "elasticity": 2.5,
    "asset_elasticity": -0.3,
    "spread": 100,
    "period": "month",
}


def command(*words):
    return CliRunner().invoke(app, words, catch_exceptions=False)


def simulated_demand(market, price, asset_price):
    """The model's demand over the horizon, day by day, while the asset stands still."""
    car = market.rescaled().car
    days = np.random.default_rng(0).normal(0, np.sqrt(market.horizon / 10), (100_000, 10))
    size = car.intercept + car.asset_slope * asset_price + car.noise * days.sum(axis=1)
    return size - car.price_slope * price


@pytest.mark.parametrize(("period", "years"), [("week", 1 / 52), (0.5, 0.5)])
def test_simulation_recovers_the_figures(period, years):
    product = describe_product(**TYRE | {"period": period, "elasticity": -2.5}, asset_price=55)
    assert (product.market.horizon, product.market.asset.x0) == (years, 55)
    usual = simulated_demand(product.market, 20, 55)
    assert (usual.mean(), usual.std()) == pytest.approx((1000, 100), abs=1)
    dearer = simulated_demand(product.market, 20.2, 55)
    dearer_oil = simulated_demand(product.market, 20, 55.55)
    percents = [100 * (each.mean() / usual.mean() - 1) for each in (dearer, dearer_oil)]
    assert percents == pytest.approx([-2.5, -0.3], rel=2e-3)
    four = simulated_demand(Market(product, product.market.asset, 4 * years), 20, 55)
    assert (four.mean(), four.std()) == pytest.approx((4000, 200), abs=2)


def test_the_optimum_is_the_textbook_newsvendors():
    def profit(price):
        mean = 1000 * (1 - 2.5 * (price / 20 - 1))
        fractile = stats.norm.ppf((price - 12) / (price - 4))
        return (price - 12) * mean - (price - 4) * 100 * stats.norm.pdf(fractile)

    best = optimize.minimize_scalar(lambda price: -profit(price), bounds=(13, 27))
    with warnings.catch_warnings(action="error", category=CaveatWarning):
        found = describe_product(**TYRE | {"asset_elasticity": 0}, salvage=4).optimum
    assert (found.nv_price, found.nv_profit) == pytest.approx((best.x, -best.fun), rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"elasticity": 1.2}, r"disagree.*about 2\.5, not 1\.2"),
        ({"cost": 19, "elasticity": 5, "spread": 10}, r"disagree.*about 20, not 5"),
        ({"spread": 900}, "suits the margin"),
        ({"spread": 5000}, "No price makes a profit"),
        ({"spread": 0.15}, "It is in units"),
        ({"asset_elasticity": -30}, "moves demand by -300%"),
        ({"asset_price": 9000}, "outside_fit"),
    ],
)
def test_warnings(changes, words):
    with pytest.warns(CaveatWarning, match=words) as caught:
        product = describe_product(**TYRE | changes)
    assert str(caught[0].message) in repr(product)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cost": 20}, "must be below price=20"),
        ({"salvage": 12}, "must be below cost=12"),
        ({"elasticity": 0}, "elasticity=0: must be above 0"),
        ({"spread": "10%"}, "spread='10%': must be a number"),
        ({"period": "monthly"}, "Did you mean 'month'"),
        ({"asset": 70}, "asset_price=70"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(InputError, match=words):
        describe_product(**TYRE | changes)


def test_the_command_writes_a_config_that_its_own_advice_runs():
    Path("tin.yaml").write_text("{x0: 9000, mu: 0.02, sigma: 0.2}")
    figures = TYRE | {"period": "1/4", "asset": "tin.yaml"}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in figures.items()]
    done = command("product", *flags, "--out", "conf/car/tyre.yaml")
    product = describe_product(**figures | {"period": "quarter"})
    assert f"{product.optimum.nv_profit:,.6g}" in done.stdout
    assert hedgeray.load_car("conf/car/tyre.yaml") == product.car
    _, *advised = shlex.split(done.stderr.splitlines()[-1])
    held = json.loads(command(*advised, "--format", "json").stdout)
    assert held["risk"] == product.optimum.hedged_risk


def test_hedge_takes_a_sweeps_file():
    text = "car: {cost: 3e4}\ntarget: {m: 6e7}\ndecision: {price: 4e4}\naxes: {asset.x0: '%s'}"
    Path("mine.yaml").write_text(text % "40,70")
    with pytest.raises(InputError, match=r"mine\.yaml has 2\. Give one value for asset\.x0"):
        command("hedge", "mine.yaml")
    market = Market(hedgeray.load_car("sport", cost=3e4), hedgeray.load_asset("wti", x0=40))
    expected = hedgeray.hedge(market, hedgeray.Target(m=6e7), price=4e4)
    done = command("hedge", "mine.yaml", "asset.x0=40", "--format", "json")
    assert json.loads(done.stdout) == vars(expected)
    Path("mine.yaml").write_text(text % "40")
    assert hedgeray.hedge("mine.yaml") == expected
    with pytest.raises(InputError, match="Add study=frontier"):
        command("hedge", "backtest")
