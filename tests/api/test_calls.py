"""An argument of the wrong type is shown the right call."""

import re

import numpy as np
import pandas as pd
import pytest

import hedgeray
from tests.support import market

NAMES = {name: getattr(hedgeray, name) for name in hedgeray.__all__} | {
    "market": market(),
    "firm": hedgeray.Newsvendor(**vars(hedgeray.load_car("sport"))),
    "table": pd.DataFrame({"x0": [40]}),
    "np": np,
}


@pytest.mark.parametrize(
    ("call", "shown"),
    [
        ("solve_cell(market, 0.95)", "solve_cell(market, Target(ratio=0.95))"),
        ("solve_cell(market, 0)", "Target(ratio=0)"),
        ("solve_cell(market.car, market.asset)", "solve_cell(Market(load_car("),
        ("solve_cell(market, sim=1e-4)", "sim=Sim(rtol=1e-4)"),
        ("hedge(market, np.float64(5e7))", "hedge(market, Target(m=50000000))"),
        ("hedge(market.asset)", "hedge(Market("),
        ("Market('sport', 'wti')", 'Market(load_car("sport")'),
        ("Market(market.car, 70)", 'load_asset("wti")'),
        ("Target(0.95)", "Target(ratio=0.95)"),
        ("GBM(70, 0.3, 0.05)", "GBM(x0=70"),
        ("solve_payoff(Advertising, market.asset)", "solve_payoff(Advertising(intercept="),
        ("solve_payoff(firm, market)", "solve_payoff(payoff, load_asset("),
        ("solve_payoff(firm, market.asset, 0.9)", "asset, Target(ratio=0.9))"),
        ("solve_payoff(firm, market.asset, demand=900)", "demand=rate"),
        ("solve_payoff(firm, market.asset, fixed=30)", 'fixed={"price": 30}'),
        ("run(market)", 'run("cell", {"car": car'),
        ("run('cell', [market.asset])", '{"asset": fit.asset'),
        ("run('cell', table)", '{"cases": table}'),
        ("run('cell', {'asset.x0': table})", 'table["x0"]'),
        ("run('cell', {'asset.x0': market.asset})", '"asset.x0": [40, 70]'),
        ("run('cell', {'car': market.asset})", '{"car": fit.car}'),
        ("run('cell', {'target': 0.9})", '{"target": Target('),
        ("run('cell', overwrite='no')", "overwrite=True"),
        ("run('cell', workers='2')", "workers=4"),
        ("run('cell', out=3)", 'out="results/mine"'),
        ("run('cell', config_dirs=3)", 'config_dirs=["conf"]'),
        ("run('replay', prices=[60, 61])", 'prices="wti.csv"'),
        ("calibrate_asset(np.ones(99))", "pd.Series(prices, index=dates)"),
        ("calibrate_car(table, asset=market.asset)", "asset=oil_prices"),
        ("calibrate_car(table, asset=table, fix=[12])", 'fix={"cost": 31000}'),
        ("load_car(market.car)", "dataclasses.replace"),
        ("status(table)", 'Dataset("results/frontier")'),
        ("figure(table, 'price')", 'Dataset("results/frontier")'),
    ],
)
def test_wrong_types(call, shown):
    with pytest.raises(hedgeray.InputError, match=re.escape(shown)) as refusal:
        eval(call, dict(NAMES))
    assert isinstance(refusal.value, TypeError)


def test_a_gap_in_an_axis():
    with pytest.raises(hedgeray.InputError, match="dropna"):
        hedgeray.run("cell", {"asset.x0": pd.Series([40, None])})
