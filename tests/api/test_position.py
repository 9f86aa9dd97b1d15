"""Today's position, from Python and from the command line."""

import json
import math
from dataclasses import asdict

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import InputError, Target, hedge
from hedgeray.cli.app import app
from tests.support import market

SPORT = market(x0=40)
MIDWAY = {"elapsed": 0.04, "asset_price": 43.0, "demand": 8000.0, "gains": 1.5e6}


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_at_the_start_it_is_the_solved_cell():
    held, cell = hedge(SPORT), hedgeray.solve_cell(SPORT)
    assert (held.price, held.quantity) == (cell.hedged_price, cell.hedged_quantity)
    assert held.value == pytest.approx(cell.v0, rel=2e-5)
    z = 1 + cell.sharpe**2
    assert held.lambda_m == pytest.approx((cell.m * z - cell.v0) / (z - 1))
    assert held.money == pytest.approx(40 * (held.mitigation_units + held.investment_units))


def test_in_mid_period_it_offsets_the_value_and_invests_the_gap():
    own = market(asset="gbm", x0=40)
    held = hedge(own, **MIDWAY)
    up, down = (hedge(own, **MIDWAY | {"asset_price": x}).value for x in (43.01, 42.99))
    assert held.mitigation_units == pytest.approx(-(up - down) / 0.02, rel=1e-5)
    gap = held.lambda_m - held.value - MIDWAY["gains"]
    assert held.investment_money == pytest.approx(own.asset.mu / own.asset.sigma**2 * gap)


@pytest.mark.parametrize("demand", [12_000, 20_000])
def test_at_the_last_moment_the_value_is_the_profit_on_the_demand(demand):
    held = hedge(SPORT, **MIDWAY | {"elapsed": SPORT.horizon - 1e-12, "demand": demand})
    profit = held.price * min(demand, held.quantity) - SPORT.car.cost * held.quantity
    assert held.value == pytest.approx(profit)


def test_with_trades_it_is_the_solved_cell_and_nears_the_continuous_position():
    own = market(x0=66, kappa=12, trades=21)
    held, cell = hedge(own), hedgeray.solve_cell(own)
    assert held.value == pytest.approx(cell.v0, rel=1e-5)
    assert held.lambda_m == pytest.approx(cell.m + (cell.m - cell.v0) / cell.sharpe**2)
    often, always = hedge(market(x0=40, trades=100), **MIDWAY), hedge(SPORT, **MIDWAY)
    for name in ("value", "mitigation_money", "investment_money"):
        assert getattr(often, name) == pytest.approx(getattr(always, name), rel=0.02), name


def test_a_limit_caps_the_investment_long_or_short():
    for own in (SPORT, market(x0=100, trades=5)):
        free, held = hedge(own), hedge(own, position_limit=0.5)
        cap = 0.5 * hedgeray.solve_cell(own).nv_profit
        assert held.investment_money == pytest.approx(math.copysign(cap, free.investment_money))
        assert (held.mitigation_money, held.limited) == (free.mitigation_money, True)
        assert hedge(own, position_limit=1e3) == free
    printed = invoke("hedge", "asset.x0=40", "--position-limit", "1/2", "--format=json")
    assert json.loads(printed) == asdict(hedge(SPORT, position_limit=0.5))


def test_with_no_reward_for_risk_nothing_is_invested():
    held = hedge(market(asset="gbm", mu=0), Target(ratio=0.9))
    assert (held.lambda_m, held.investment_units) == (None, 0)
    assert held.units == held.mitigation_units > 0


@pytest.mark.parametrize(
    ("own", "options", "message"),
    [
        (SPORT, MIDWAY | {"elapsed": 1 / 12}, "below the horizon, 0.0833"),
        (SPORT, {"elapsed": -0.01}, "at least 0"),
        (SPORT, {"elapsed": 0.01, "demand": 1}, "give also the asset price, the gains"),
        (SPORT, MIDWAY | {"asset_price": 0}, "asset_price=0: must be above 0"),
        (SPORT, MIDWAY | {"gains": float("nan")}, "gains=nan: must be a finite"),
        (SPORT, MIDWAY | {"gains": 1e308}, "overflows"),
        (SPORT, {"price": 41_000, "quantity": 1}, "only one of"),
        (SPORT, {"price": 1}, "below car.cost"),
        (market(kappa=10), {}, "hedge_undefined.*trades=21"),
        (SPORT, {"position_limit": -1}, "position_limit=-1: must be at least 0"),
        (market(x0=200), {"target": Target(m=1e6), "position_limit": 1}, "Leave the limit out"),
        (market(x0=200), {}, "no_profit.*target.m"),
        (market(asset="gbm", mu=0), {"target": Target(ratio=1.1)}, "target.ratio=1.1. Lower"),
    ],
)
def test_refusals_say_what_to_change(own, options, message):
    with pytest.raises(InputError, match=message):
        hedge(own, **options)


def test_the_command_prints_what_python_returns(tmp_path):
    (tmp_path / "asset").mkdir()
    (tmp_path / "asset" / "mine.yaml").write_text("{x0: 40, mu: 0.05, sigma: 0.3327}")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in MIDWAY.items()]
    words = "hedge", "asset=mine", "target.m=9e7", "decision.price=42000", "--config-dir", tmp_path
    held = hedge(market(asset="gbm", x0=40), Target(m=9e7), price=42_000, **MIDWAY)
    assert json.loads(invoke(*words, *flags, "--format=json")) == asdict(held)
    assert invoke(*words, *flags).split()[-1] == f"{held.money:,.0f}"


def test_the_command_takes_one_cell():
    with pytest.raises(InputError, match=r"make 2\. Give one value for asset\.x0"):
        invoke("hedge", "asset.x0=40,70")


def test_a_small_backtest_prints_every_strategy_and_counts_cells(tmp_path):
    words = "run", "backtest", "car=sport", "backtest.paths=100", "--out", tmp_path, "--serial"
    lines = invoke(*words, "asset.x0=40", "backtest.truth.kappa=1,0.2").splitlines()
    assert [line.split()[:2] for line in lines if "-" * 5 not in line] == [
        ["truth_kappa", "strategy"],
        *([kappa, name] for kappa in ("1", "0.2") for name in ("optimal", "mitigation", "none")),
    ]
    planned = invoke(*words, "backtest.truth.kappa=1,2", "--dry-run")
    assert "Cells: 6\nAlready stored: 1\nTo compute: 5" in planned
