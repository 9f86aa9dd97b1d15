"""Sweeps of built-in and users' payoffs: their keys, their columns, and edits to their code."""

import os
import re
import sys

import pandas as pd
import pytest

import hedgeray
from hedgeray import HedgerayError, InputError
from hedgeray.config.sweep import load_sweep
from tests.support import BENDS, FILES, assert_same_rows, cli

QUICK = "asset.x0=40", "sim.rtol=0.02"


def frame(result):
    return pd.read_parquet(result.dataset.path / "frontier")


@pytest.mark.parametrize(
    ("name", "overrides", "rows"),
    [("substitutes", (), 3), ("advertising", (), 6), ("frontier", ("payoff=sport_compact",), 63)],
)
def test_hedging_lowers_the_risk_in_every_row_of_the_presets(sweep, name, overrides, rows):
    assert load_sweep(name, overrides).design.cells == rows
    found = frame(sweep(name, *overrides, *["target.ratio=0.98,1"] * bool(overrides)))
    assert set(found["status"]) == {"ok"}
    assert found["converged"].all()
    assert (found["risk_reduction"] > 3 * found["risk_reduction_se"]).all()
    assert (found["hedged_risk"] < found["unhedged_risk"]).all()
    helped = found[(found["trend"] == "helps") & (found["m_ratio"] == 1)]
    assert len(helped) > 0 or overrides
    for column in helped.filter(regex=r"^best_(price|vpq|advertising)(_\d)?$"):
        assert (helped[column.replace("best", "hedged")] < helped[column]).all(), column


def test_the_docs_example_on_ray_from_a_folder_of_its_own(mine, sweep, tmp_path):
    assert len((FILES["capacity.py"] + FILES["capacity.yaml"]).splitlines()) < 40
    with open(mine / "capacity.py", "a") as code:
        code.write("with open(__file__ + '.imports', 'a') as log: log.write('once')\n")
    writing = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    done = cli("run", "capacity.yaml", "sim.rtol=0.02", "--workers", 2, cwd=mine, env=writing)
    assert done.returncode == 0, done.stderr
    assert (mine / "capacity.py.imports").read_text() == "once"
    assert "hedged_capacity" in done.stdout
    serial = sweep(mine / "capacity.yaml", "sim.rtol=0.02")
    assert serial.statuses == {"ok": 4}
    assert_same_rows(mine / "results/capacity", serial.dataset.path)
    assert "capacity" not in sys.modules
    assert not list(mine.rglob("*.pyc"))

    # Reading never imports the code.
    (mine / "capacity.py").write_text("open('imported', 'w')\nraise SystemExit(9)")
    for command in (("status",), ("query", "select rent from frontier"), ("report",)):
        done = cli(command[0], "results/capacity", *command[1:], cwd=mine)
        assert done.returncode == 0, done.stderr
    assert not (mine / "imported").exists()
    assert 'id="optimal_capacity"' in (mine / "results/capacity/report.html").read_text()


def test_edits_never_meet_old_rows(mine, sweep):
    def run(*overrides, **options):
        return sweep("cell", "demand=bent", *QUICK, *overrides, config_dirs=[mine], **options)

    before = frame(run())
    (mine / "bends.py").write_text(f"# A remark.\r\n\r\n{BENDS}\n\ndef unused(): ...\n")
    assert run("demand.sigma=1,0.9").computed == 1

    (mine / "bends.py").write_text(BENDS.replace("1.0", "0.9"))
    with pytest.raises(HedgerayError, match="The code of demand=bent has changed"):
        run()
    after = frame(run(overwrite=True))
    assert len(after) == 1
    assert after["m"][0] > 1.1 * before["m"][0]
    for column in ("cell_id", "market_id", "demand_code"):
        assert after[column][0] != before[column][0]


def test_choices_share_a_table_and_later_runs_keep_its_columns(mine, sweep):
    both = sweep("cell", "demand=linear,bent", *QUICK, config_dirs=[mine])
    found = frame(both).set_index("demand")
    # The asset has the name `sigma`.
    assert (found["sigma"] == 0.3327).all()
    assert found["demand_sigma"].isna().to_dict() == {"linear": True, "bent": False}
    assert found["hedged_risk"]["bent"] == pytest.approx(found["hedged_risk"]["linear"], rel=1e-6)

    wider = frame(sweep("cell", "demand=linear", *QUICK, "asset.x0=40,50"))
    assert (len(wider), wider["demand_sigma"].count()) == (3, 1)
    with pytest.raises(HedgerayError, match="holds results for a general payoff"):
        sweep("cell", *QUICK)
    assert hedgeray.status(both.dataset.path).tables["frontier"].missing == 0


def test_the_main_models_dataset_refuses_a_general_payoff(sweep):
    sweep("cell")
    with pytest.raises(HedgerayError, match="holds results for the main model"):
        sweep("advertising")


def test_a_row_is_what_python_gives_whatever_else_is_swept(sweep):
    axes = "payoff.lift=0.02,0.01", "target.ratio=0.9,1", "decision.advertising=null,2"
    found = frame(sweep("advertising", "car=compact", "asset.x0=40", *axes))
    assert set(found["hedged_advertising"][found["decision_advertising"] == 2]) == {2}
    row = found.query("lift == 0.01 and m_ratio == 1 and decision_advertising.isna()").iloc[0]
    firm = hedgeray.Advertising(**{name: row[name] for name in _fields(hedgeray.Advertising)})
    alone = hedgeray.solve_payoff(firm, hedgeray.load_asset("wti", x0=40))
    for name, value in vars(alone).items():
        assert pd.isna(row[name]) if value is None else row[name] == value, name


def _fields(kind):
    return kind.__dataclass_fields__.keys() - {"correlation"}


def test_list_entries_are_axes_and_columns(sweep):
    result = sweep("substitutes", *QUICK, "payoff.price_slope_1_2=-0.4,-20", "payoff.cost_2=24000")
    found = frame(result).set_index("price_slope_1_2")
    assert found["status"].to_dict() == {-0.4: "ok", -20: "unbounded"}
    assert set(found["cost_2"]) == {24000}
    assert found["car"].isna().all()
    assert "hedged_price_2" in hedgeray.figure(result.dataset, "optimal_price_2").to_json()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("payoff.rnt=3", "Did you mean 'payoff.rent'"),
        ("payoff.cost=3", "Did you mean 'car.cost'"),
        ("payoff.rent=5,-1", "payoff.rent=-1: must be above 0"),
        ("~payoff.rent", "payoff.rent has no value"),
        ("decision.capacty=3", "Did you mean 'decision.capacity'"),
        ("payoff._target_=capacity.Capacty", "Did you mean 'Capacity'"),
        ("payoff._target_=capacity.py", "write it as MODULE.NAME"),
        ("payoff._target_=absent.Thing", "there is no module absent"),
        ("payoff._target_=broken.Thing", r"broken\.py, line 2: "),
        ("payoff._target_=needy.Thing", r"needy\.py, line 1: ModuleNotFoundError"),
        ("payoff._target_=calendar.Thing", "Rename your file"),
        ("payoff._target_=curves.rate", "not a subclass of hedgeray.Payoff"),
        ("demand._target_=capacity.Capacity", "is no demand rate"),
        ("study=surface", "is for the main model"),
        ("sim=nested", "for the main model alone"),
    ],
)
def test_bad_configs_leave_nothing_behind(mine, sweep, tmp_path, override, message):
    for name, text in {"broken": "\nx = (", "needy": "import absent", "calendar": ""}.items():
        (mine / f"{name}.py").write_text(text)
    with pytest.raises(InputError, match=message):
        sweep(mine / "capacity.yaml", override)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("car=sport", "uses no car"),
        ("payoff.salvage_1=0,1e6", "must be below the cost"),
        ("payoff.correlation=0,1.5", "must be at most 1"),
    ],
)
def test_bad_products(override, message):
    with pytest.raises(InputError, match=message):
        load_sweep("substitutes", [override])


def test_a_wrong_gradient_stops_the_command_before_the_sweep(mine):
    (mine / "capacity.py").write_text(FILES["capacity.py"].replace("demand <", "demand >"))
    done = cli("run", "capacity.yaml", cwd=mine)
    assert done.returncode == 2
    assert re.fullmatch(
        r"Error: Capacity.gradient \(.*capacity.py, line 19\) disagrees.*\n", done.stderr
    )
    assert not (mine / "results").exists()
