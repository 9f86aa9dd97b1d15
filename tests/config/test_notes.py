"""Sweeps that run, but perhaps not as they were meant to."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray.cli.app import app
from hedgeray.config.catalogue import sweeps
from hedgeray.config.sweep import load_sweep
from tests.config.conftest import cells_of

OWN = [Path("conf")]


@pytest.fixture(autouse=True)
def _own_configs(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("x0: 65\nalpha: 4.1\nkappa: 1\nsigma: 0.3", "conf/asset/brent.yaml")
    write("defaults: [wti, _self_]\nsigma: 0.4", "conf/asset/wild.yaml")
    write("defaults: [sport, _self_]\nintercept: 120000", "conf/car/van.yaml")


def remedies(notes):
    return [word for note in notes for word in shlex.split(re.findall("`(.*?)`", note)[-1])]


@pytest.mark.parametrize(
    ("sweep", "choice", "kept"),
    [
        ("paper", "asset=brent", {"asset.x0": 65}),
        ("landscape", "asset=brent", {"asset.x0": 65, "asset.alpha": 4.1, "asset.kappa": 1}),
        ("hurting", "asset=wild", {"asset.sigma": 0.4}),
        ("hurting", "car=van", {"car.intercept": 120000}),
    ],
)
def test_a_replaced_value_is_noted_and_the_remedy_keeps_it(sweep, choice, kept):
    notes = load_sweep(sweep, [choice], OWN).notes
    for note, (key, value) in zip(notes, kept.items(), strict=True):
        assert f".yaml sets {key}={value}, but the shipped {sweep}.yaml replaces" in note
    mended = sweep, [choice, *remedies(notes)], OWN
    assert load_sweep(*mended).notes == ()
    assert cells_of(*mended)[list(kept)].drop_duplicates().to_dict("records") == [kept]


def test_a_sweep_that_builds_on_a_shipped_one(write):
    path = write("defaults: [paper, {car: van}, {asset: brent}]")
    assert remedies(load_sweep(path, [], OWN).notes) == ["~car", "~asset.x0"]
    assert set(cells_of(path, ["~car"], OWN).car) == {"van"}


def test_an_axis_of_one_target_replaces_another_kind(write):
    write("m: 2e7", "conf/target/budget.yaml")
    path = write("defaults: [frontier, {target: budget}]")
    assert remedies(load_sweep(path, [], OWN).notes) == ["~target.ratio"]
    assert set(cells_of(path, ["~target.ratio"], OWN)["target.m"]) == {2e7}


@pytest.mark.parametrize(
    ("overrides", "remedy"),
    [
        ("car.cost=34,543.91", "car.cost=34543.91"),
        ("car.cost=34.543,91", "car.cost=34543.91"),
        ("target.m=1,250,500", "target.m=1250500"),
        ("target.ratio=0,95", "target.ratio=0.95"),
    ],
)
def test_a_list_that_looks_like_one_number(overrides, remedy):
    assert remedies(load_sweep("cell", [overrides]).notes) == [remedy]


def test_a_key_that_is_given_twice():
    (note,) = load_sweep("cell", ["asset.x0=40", "asset.x0=70"]).notes
    assert "asset.x0 is given 2 times, and only the last counts" in note


def test_an_edited_copy_that_is_not_read(write):
    write("defaults: [compact]", "conf/car/sport.yaml")
    assert remedies(load_sweep("cell").notes) == ["--config-dir", "conf"]
    assert load_sweep("cell", [], OWN).notes == ()


@pytest.mark.parametrize(
    ("sweep", "overrides"),
    [
        ("cell", "asset=brent"),
        ("paper", "asset=wild car=van"),
        ("paper", "asset=brent asset.x0=60,70"),
        ("paper", "asset=brent cases=[{asset.x0:60}]"),
        ("mine.yaml", "asset=brent"),
        ("cell", "asset.x0=40 car=sport asset.x0=70"),
        ("paper", "asset.x0=40,100 asset.kappa=0,1 car.salvage=0,500 sim.seed=1,2 target.m=5,6"),
    ],
)
def test_what_the_user_asked_for_gets_no_note(write, sweep, overrides):
    write("defaults: [paper]\naxes: {asset.x0: [60, 70]}")
    assert load_sweep(sweep, overrides.split(), OWN).notes == ()


def test_no_shipped_sweep_has_a_note():
    assert not [name for name in sweeps(()) if load_sweep(name).notes]


def test_every_way_to_run_shows_a_note():
    overrides = ["asset=brent", "car=sport"]
    for flag in ("--dry-run", "--cfg", "--serial"):
        done = CliRunner().invoke(app, ["run", "paper", *overrides, "--config-dir", "conf", flag])
        assert done.exit_code == 0
        assert re.match("Note: .*brent.yaml sets asset.x0=65", done.stderr)
    with pytest.warns(UserWarning, match="To keep yours, add `'~asset.x0'`"):
        hedgeray.run("paper", overrides, config_dirs=OWN, serial=True, progress=False)
