"""Each caveat is raised where an answer would mislead, and not where it would not."""

import json
import re
import warnings
from dataclasses import asdict, replace

import numpy as np
import pytest

import hedgeray
from hedgeray import CaveatWarning, Market, Target, hedge, load_asset, load_car, solve_cell
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.trading import trade
from hedgeray.model.backtest import Backtest
from tests.oracle import Oracle
from tests.support import cli, market

OWN_CAR = hedgeray.Car(intercept=1000, asset_slope=-5, price_slope=20, cost=20, noise=100)


@pytest.mark.parametrize(
    ("own", "target", "caveats"),
    [
        (market(horizon=0.25), None, "period"),
        (market("compact", x0=100, horizon=1 / 52), None, "period"),
        (market(horizon=30 / 365), None, ""),
        (market(horizon=0.25, period=1 / 12), None, ""),
        (Market(OWN_CAR, load_asset("gbm", x0=3), 0.25), None, ""),
        (market(asset="gbm", x0=3), None, "outside_fit"),
        (market(x0=900), None, "outside_fit"),
        (market("compact", "gbm", x0=900, sigma=0.02, mu=0), None, "outside_fit"),
        (market(alpha=65), None, "outside_fit"),
        (Market(OWN_CAR, load_asset("wti", x0=9, alpha=9, kappa=0.01)), None, "outside_fit"),
        (market(x0=120), None, ""),
        (market(x0=66, kappa=9), None, "untradeable"),
        (market(noise=500), None, "untradeable"),
        (market(x0=66, kappa=9, trades=21), None, ""),
        (market(x0=40), Target(ratio=95), "leverage"),
        (market(x0=40, trades=5), Target(m=1e9), "leverage"),
        (market(x0=40), Target(ratio=1.1), ""),
        (market(horizon=1, period=1), Target(risk_aversion=1e-7), "negative_demand"),
        (market(x0=40, noise=45_000), None, "leverage,negative_demand"),
        (market(x0=100), Target(ratio=0), ""),
    ],
)
def test_each_kind(own, target, caveats):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert solve_cell(own, target).caveats == caveats
    assert [(each.category, each.filename) for each in caught] == [
        (CaveatWarning, __file__)
    ] * bool(caveats)
    advised = [line.split(":")[0] for each in caught for line in str(each.message).splitlines()]
    assert ",".join(advised) == caveats


def test_the_papers_cells_have_none_and_every_table_has_a_markets(sweep):
    small = {
        "surface": ["surface.vpq_offset=0", "surface.price_offset=0"],
        "backtest": ["backtest.paths=100"],
    }
    for study in ("frontier", "unhedged", "surface", "backtest"):
        words = f"study={study}", "horizon=1/12,1/11", *small.get(study, ())
        dataset = sweep("paper", *words).dataset
    for table in dataset.tables:
        found = dataset.query(f"select distinct caveats from {table} order by horizon")
        assert found["caveats"].to_pylist() == ["", "period"], table


def daily_over_promised(own, target=None):
    cell = solve_cell(own, target)
    plan = cell.hedged_price, cell.hedged_vpq, cell.m, cell.hedged_investment_risk
    returns = trade(Strategy(own, *plan), own.asset, Backtest(paths=60_000), 0).optimal.returns
    return returns.std() / cell.hedged_risk, "untradeable" in cell.caveats


@pytest.mark.parametrize(
    ("harmless", "harmful"),
    [
        (market(x0=40, kappa=1.2), market(x0=40, kappa=4)),
        (market(x0=66, kappa=4), market(x0=66, kappa=8)),
        (market(noise=6000), market(noise=200)),
    ],
)
def test_untradeable_agrees_with_daily_trading(harmless, harmful):
    ratio, is_flagged = daily_over_promised(harmless)
    assert (ratio < 1.03, is_flagged) == (True, False)
    ratio, is_flagged = daily_over_promised(harmful)
    assert (ratio > 1.1, is_flagged) == (True, True)


@pytest.mark.parametrize("noise", [15_000, 22_000, 45_000])
def test_negative_demand_is_flagged_where_cutting_it_off_moves_the_risk(noise):
    own = market(x0=40, noise=noise)
    cell, oracle = solve_cell(own), Oracle(own, points=2**10)
    sizes = oracle.sizes[False][:, None] + oracle.scale * np.random.default_rng(0).normal(size=4000)
    demands = sizes - own.car.price_slope * cell.nv_price
    whole, cut = (np.minimum(d, cell.nv_quantity).var() for d in (demands, demands.clip(0)))
    assert ("negative_demand" in cell.caveats) == (cut < 0.95 * whole) == (noise > 30_000)


def test_a_position_has_its_cells_caveats_and_its_own():
    greedy = market(x0=40), Target(ratio=95)
    with pytest.warns(CaveatWarning, match="^leverage: "):
        assert hedge(*greedy).caveats == "leverage"
    assert hedge(*greedy, position_limit=2).caveats == ""
    behind = {"elapsed": 0.04, "asset_price": 35, "demand": 8000, "gains": -1e9}
    assert hedge(market(x0=40), **behind).caveats == "leverage"
    with pytest.raises(hedgeray.InputError, match=r"(?s)no_profit.*outside_fit: .*logarithm"):
        hedge(market(alpha=65))


def test_the_hedge_command_gives_each_caveat_once():
    done = cli("hedge", "asset.x0=40", "target.ratio=95", "--format=json")
    assert json.loads(done.stdout)["caveats"] == "leverage"
    assert done.stderr.count("leverage: ") == 1


def test_a_general_payoff_is_checked_too():
    firm = hedgeray.Newsvendor(**asdict(load_car("sport")))
    with pytest.warns(CaveatWarning, match="^untradeable: "):
        assert (
            hedgeray.solve_payoff(firm, load_asset("wti", x0=66, kappa=9)).caveats == "untradeable"
        )
    assert hedgeray.solve_payoff(firm, load_asset("wti"), Target(ratio=9)).caveats == "leverage"
    with pytest.raises(hedgeray.InputError, match="takes no period"):
        hedgeray.Newsvendor(**asdict(load_car("sport", period=1)))


def test_a_period_rescales_as_a_user_would_by_hand(sweep):
    rows = sweep("cell", "asset.x0=40", "horizon=0.25", "car.period=null,1/12").dataset
    stated, scaled = rows.query("from frontier order by period nulls first").to_pylist()
    assert scaled["m"] == pytest.approx(349.5e6, abs=0.05e6)
    assert scaled["intercept"] == stated["intercept"]
    car = load_car("sport")
    tripled = {name: 3 * getattr(car, name) for name in ("intercept", "asset_slope", "price_slope")}
    by_hand = Market(replace(car, **tripled), load_asset("wti", x0=40), 0.25)
    assert solve_cell(by_hand).hedged_risk == pytest.approx(scaled["hedged_risk"], rel=1e-9)
    midway = {"elapsed": 0.1, "asset_price": 43, "demand": 20_000, "gains": 0}
    ours = hedge(market(x0=40, horizon=0.25, period=1 / 12), **midway)
    assert ours.money == pytest.approx(hedge(by_hand, **midway).money, rel=1e-6)


def test_a_cars_record_is_in_no_id_and_no_column(sweep):
    assert "fitted_low" not in sweep("cell").dataset.to_arrow("frontier").column_names
    assert sweep("cell", "car.fitted_low=1,2", "asset.x0=70,71").computed == 1
    assert load_car("sport", fitted_low=1) == load_car("sport")


@pytest.mark.filterwarnings("ignore:This product")
def test_a_car_with_all_its_demand_replaced_loses_the_record(sweep):
    tripled = {"intercept": 445_000, "asset_slope": -1250, "price_slope": 6.06}
    words = [f"car.{name}={value}" for name, value in tripled.items()]

    def caveats(*words):
        done = sweep("cell", "horizon=0.25", *words, overwrite=True)
        return set(done.dataset.to_arrow("frontier")["caveats"].to_pylist())

    assert caveats(*words) == {""}
    assert caveats(*words, "car.fitted_period=1") == {"period"}
    assert caveats("car.intercept=140000") == {"period"}
    assert solve_cell(market(horizon=0.25, **tripled)).caveats == ""


def test_a_run_counts_the_doubts_of_its_own_cells_whoever_computed_them(tmp_path):
    def run(*words):
        return cli("run", "cell", "asset.x0=66", *words, "--serial", "--out", tmp_path)

    assert "Caveat" not in run().stderr
    for done in (run("asset.kappa=1,8,9,12"), run("asset.kappa=1,8,9,12")):
        assert "Caveat untradeable, in 2 cells: " in done.stderr
        assert re.search("Status hedge_undefined, in 1 cell: .*trades=21", done.stderr)
        assert done.stdout.count("untradeable") == 2
    again = run()
    assert "caveat" not in (again.stdout + again.stderr).lower()
    assert hedgeray.status(tmp_path).tables["frontier"].caveats == {"untradeable": 2}


def test_python_is_warned_of_a_sweeps_doubts(sweep):
    with warnings.catch_warnings(action="error"):
        sweep("paper")
    wild = "car=sport", "asset.x0=40", "asset.kappa=5.356,18", "backtest.paths=1000"
    with pytest.warns(CaveatWarning) as caught:
        heavy = sweep("backtest", *wild).dataset.query("from backtest where heavy_tails")
    (warning,) = caught
    assert warning.filename == sweep.__code__.co_filename
    assert f"Marked heavy_tails, in {len(heavy)} row" in str(warning.message)
    assert "Marked at_unhedged_decision, in 2 rows: " in str(warning.message)


def test_the_hedge_command_says_what_it_takes_on_trust():
    said = cli("hedge").stderr
    assert all(words in said for words in ("simulation error", "fitted trend", "spot price"))


def test_a_run_counts_the_caveats_that_its_stored_rows_have(sweep):
    grid = "asset.x0=3,40,900", "asset.kappa=0.5,5.356,12", "horizon=1/12,1/4"
    fresh = sweep("cell", *grid)
    again = sweep("cell", *grid)
    assert (fresh.computed, again.computed) == (18, 0)
    assert len(fresh.doubts) > 4
    assert sorted(fresh.doubts) == sorted(again.doubts)
