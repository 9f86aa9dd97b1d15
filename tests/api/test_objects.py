"""A cell that is given by objects is the cell that its config gives."""

import copy
import pickle
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import EOU, GBM, Car, InputError, Market, Sim, Target, load_asset, load_car
from hedgeray.cli.app import app
from hedgeray.config.sweep import load_sweep
from hedgeray.store.runs import design_ids
from tests.support import assert_same_rows

VAN = {"intercept": 3800, "asset_slope": -4, "price_slope": 125, "cost": 12, "noise": 350}
INLINE = [f"car.{key}={value}" for key, value in VAN.items()]
FIRM = VAN | {"salvage": 1}
RATE = "def bent(x, intercept, asset_slope, power=1.0): return intercept + asset_slope * x**power"


def ids(overrides, sweep="cell", config_dirs=()):
    return design_ids(load_sweep(sweep, overrides, config_dirs).design, "cell_id").tolist()


def run(sweep, overrides, out, **options):
    return hedgeray.run(sweep, overrides, out=out, serial=True, progress=False, **options)


@pytest.mark.parametrize(
    ("objects", "words"),
    [
        ({"car": load_car("compact", cost=2e4)}, ["car=compact", "car.cost=2e4"]),
        ({"car": Car(**asdict(load_car("compact")))}, ["car=compact"]),
        ({"car": Car(**VAN, name="van")}, [*INLINE, "car.name=van"]),
        ({"car": {"van": Car(**VAN)}}, [*INLINE, "car.name=van"]),
        ({"car": {**VAN, "name": "van"}}, [*INLINE, "car.name=van"]),
        ({"car": Car(**VAN)}, [*INLINE, "car.name=custom"]),
        ({"asset": (load_asset("gbm"), "wti")}, ["asset=gbm,wti"]),
        (
            {"asset": GBM(x0=70, sigma=0.3327, mu=0.1, name="tin")},
            ["asset=gbm", "asset.mu=0.1", "asset.name=tin"],
        ),
        (
            {"target": [Target(m=5e7), Target(ratio=0.9)]},
            ["cases=[{target.m:5e7},{target.ratio:0.9}]"],
        ),
        ({"sim": Sim(seed=3, rtol=0.01)}, ["sim.seed=3", "sim.rtol=0.01"]),
        ({"asset.x0": pd.Series([40, 70.5], index=[7, 3])}, ["asset.x0=40,70.5"]),
        (
            {"asset.x0": pd.Index([40, 70]), "sim.seed": np.int8(2)},
            ["asset.x0=40,70", "sim.seed=2"],
        ),
        ({"asset.x0": {70, 40}, "sim.seed": range(2)}, ["asset.x0=40,70", "sim.seed=0,1"]),
        ({"horizon": pd.Series(["0.5", "1/4"])}, ["horizon=0.5,0.25"]),
        ({"trades": pd.Series([4, None], dtype="Int64")}, ["trades=4,null"]),
        ({"car": np.array(["sport", "compact"])}, ["car=sport,compact"]),
        (pd.Series({"car": "compact", "asset.x0": 40}), ["car=compact", "asset.x0=40"]),
        (
            {"cases": pd.DataFrame({"car": [load_car("compact"), None], "asset.x0": [None, 40]})},
            ["cases=[{car:compact},{asset.x0:40}]"],
        ),
        (
            {"car": [load_car("sport"), "compact"], "horizon": [1, 2], "zip": ("car", "horizon")},
            ["car=sport,compact", "horizon=1,2", "zip=[car,horizon]"],
        ),
        ({"payoff": hedgeray.Newsvendor}, ["payoff=newsvendor"]),
    ],
)
def test_the_ids_of_the_same_config(objects, words):
    assert ids(objects) == ids(words) != ids([])


def test_a_payoff_with_its_parameters():
    Path("own.yaml").write_text(f"defaults: [payoff: newsvendor]\npayoff: {FIRM}")
    assert ids({"payoff": hedgeray.Newsvendor(**FIRM)}) == ids([], "own.yaml")


def test_a_function_is_a_demand_rate(monkeypatch):
    monkeypatch.setattr("hedgeray.config.plugins.Plugins.check_code", lambda self: None)
    Path("curves.py").write_text(RATE)
    space = {"__name__": "curves"}
    exec(RATE, space)
    Path("rate.yaml").write_text("demand: {_target_: curves.bent, power: 1.1}")
    assert ids({"demand": partial(space["bent"], power=1.1)}) == ids([], "rate.yaml")


def test_a_notebooks_class_is_known_by_its_code(monkeypatch):
    monkeypatch.setattr("hedgeray.config.plugins.Plugins.check_code", lambda self: None)

    def defined(rent):
        space = {"__name__": "__main__", "Newsvendor": hedgeray.Newsvendor}
        exec(f"class Rented(Newsvendor):\n def derived(self, q): return {{'rent': {rent}}}", space)
        return space["Rented"]

    before, after = (ids({"payoff": defined(rent)}) for rent in (1, 2))
    assert before == ids({"payoff": defined(1)}) != after
    assert ids({"payoff": [defined(1), defined(2)]}) == sorted(before + after)


def test_objects_in_a_shipped_sweep():
    assert ids({"car": load_car("sport")}, "hurting") == ids(["car=sport"], "hurting")
    assert ids({"target": Target(ratio=0.9)}, "trading") == ids(["target.ratio=0.9"], "trading")
    mine = {"asset": load_asset("wti", x0=55)}
    (note,) = load_sweep("paper", mine).notes
    assert 'replaces asset.x0=55, which your object has. To keep yours, add "~asset.x0"' in note
    assert ids(mine | {"~asset.x0": None}, "paper") == ids(["asset.x0=55"], "paper")


def test_a_fit_is_drawn_from_as_its_config_is(oil):
    oil.to_csv("oil.csv")
    CliRunner().invoke(app, ["calibrate", "asset", "oil.csv", "--out", "conf/asset/fitted.yaml"])
    small = {"sample.count": 4, "target.ratio": 0.95, "backtest.paths": 200, "asset.x0": 60}
    run("uncertainty", {"asset": "fitted", **small}, "config", config_dirs="conf")
    run("uncertainty", {"asset": hedgeray.calibrate_asset(oil), **small}, "object")
    assert_same_rows(Path("object"), Path("config"))
    assert hedgeray.Dataset("object").to_pandas("frontier")["sigma"].nunique() == 5
    for given in (Path("conf/asset/fitted.yaml"), load_asset("conf/asset/fitted.yaml")):
        assert run("uncertainty", {"asset": given, **small}, "config").computed == 0


def test_a_cars_record_gives_the_caveats_of_one_cell():
    car = Car(**VAN, fitted_period=1 / 4, fitted_low=5, fitted_high=9)
    (row,) = run("cell", {"car": car}, "out").dataset.to_arrow("frontier").to_pylist()
    cell = hedgeray.solve_cell(Market(car, load_asset("wti")))
    assert (row["hedged_risk"], row["caveats"]) == (cell.hedged_risk, "period,outside_fit")


def test_the_name_and_record_travel_but_are_no_fields(fit):
    asset = fit.asset
    for twin in (replace(asset, x0=9), copy.deepcopy(asset), pickle.loads(pickle.dumps(asset))):
        assert (twin.name, twin.fit["steps"]) == ("fitted", fit.rows_used - 1)
    assert EOU(**vars(asset)) == EOU(**asdict(asset)) == asset
    assert EOU(**vars(asset)).fit is None
    assert Market(load_car("sport"), fit).asset is asset


def test_a_users_yaml_is_read_as_a_sweep_reads_it():
    Path("car").mkdir()
    Path("car/base.yaml").write_text("defaults: [compact]\nperiod: 1/12\n")
    Path("car/van.yaml").write_text("defaults: [base]\ncost: 2e4\n", encoding="utf-16")
    expected = load_car("compact", period=1 / 12, cost=2e4, salvage=5)
    for van in (load_car("car/van.yaml", salvage=5), load_car("van", config_dirs=".", salvage=5)):
        assert (van, van.name, van.fitted_low) == (expected, "van", 26.19)
    Path("tin.yml").write_text("{x0: 9, mu: 0.1, sigma: 0.2}")
    assert load_asset(Path("tin.yml")) == GBM(x0=9, mu=0.1, sigma=0.2)
    Path("tin.yml").write_text("{x0: 9, mu: 0.1}")
    with pytest.raises(InputError, match=r"asset\.sigma has no value"):
        load_asset("tin.yml")


def test_an_inline_product_is_stored_under_its_name():
    Path("van.yaml").write_text(f"defaults: [paper]\ncar: {VAN | {'name': 'Van 2'}}")
    assert not load_sweep("van.yaml").notes
    rows = run("van.yaml", (), "out").dataset.to_pandas("frontier")
    assert rows["car"].tolist() == ["Van 2"] * 3
    (note,) = load_sweep("cell", [*INLINE[:-1], "car.name=van"]).notes
    assert "takes car.noise=11577.37 from car=sport" in note


def test_cells_stored_before_it_had_a_name_are_recognised():
    with pytest.warns(UserWarning, match=r"goes by the name car=sport.*car\.name=NAME"):
        run("cell", INLINE, "out")
    named = [*INLINE, "car.name=van", "asset.x0=70,80"]
    with pytest.warns(UserWarning, match="already holds cells of van as car=sport"):
        result = run("cell", named, "out")
    assert result.computed == 1
    assert set(result.dataset.to_pandas("frontier")["car"]) == {"sport"}
    assert set(run("cell", named, "out", overwrite=True).dataset.to_pandas("frontier")["car"]) == {
        "van"
    }
