import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import InputError, Target
from hedgeray.cli.app import app
from hedgeray.config.sweep import load_sweep
from hedgeray.studies import searching
from tests.support import DATA, market

ONE = ("car=sport", "asset.x0=40", "asset.kappa=1")


def question(of, level, along, low, high):
    values = {"of": of, "level": level, "along": along, "low": low, "high": high}
    return [f"boundary.{key}={value}" for key, value in values.items()]


DELTA = question("hurting_factor", 0, "asset.alpha", 3.9, 4.6)


def rows_of(result):
    return result.dataset.to_pandas("boundary").sort_values(["level", "crossing"])


@pytest.mark.parametrize("row", list(pd.read_csv(DATA / "boundary.csv").itertuples()))
def test_the_reference(sweep, row):
    cell = f"car={row.car}", f"asset.x0={row.x0}", f"asset.kappa={row.kappa}"
    ends = f"boundary.low={row.low}", f"boundary.high={row.high}"
    (found,) = rows_of(sweep("boundary", *cell, *ends)).itertuples()
    assert found.root == pytest.approx(row.alpha, abs=0.005)
    assert (found.direction, found.status, found.caveats) == ("falling", "ok", "")
    assert np.isnan(found.alpha)
    assert found.evaluations <= 40


def test_the_named_sweep_has_one_root_in_each_cell(sweep):
    rows = rows_of(sweep("boundary", "asset.x0=40,100,110"))
    assert len(rows) == 18
    assert (rows.roots == 1).all()
    assert (rows.gaps == 1).all()
    assert rows.evaluations.max() <= 40


@pytest.mark.parametrize(
    "asked",
    [DELTA, question("hedged_production_mean", 1e8, "car.cost", 3e4, 4e4)],
    ids=["a stated error", "other seeds"],
)
def test_root_se_is_the_spread_over_seeds(sweep, asked):
    rows = rows_of(sweep("boundary", *ONE, *asked, "boundary.points=2", "sim.seed=range(40)"))
    assert len(rows) == 40
    assert 0.6 < rows.root.std() / np.sqrt((rows.root_se**2).mean()) < 1.3
    assert (abs(rows.root - rows.root.mean()) < 1.96 * rows.root_se).mean() >= 0.85


def test_a_closed_form_root_and_its_caveat(sweep):
    """A GBM's Sharpe ratio is √(exp(μ²T / σ²) − 1)."""
    asked = question("sharpe", 0.1, "horizon", 0.01, 2)
    (row,) = rows_of(
        sweep("boundary", "car=sport", "asset=gbm", "asset.x0=40", *asked)
    ).itertuples()
    assert row.root == pytest.approx(np.log(1.01) * (0.3327 / 0.05) ** 2, abs=3 * row.root_se)
    assert row.root_se < 1e-5
    assert (row.direction, row.caveats) == ("rising", "period,negative_demand")


@pytest.mark.parametrize("trades", ["null", 2])
def test_a_root_along_the_target_solves_its_cell(sweep, trades):
    asked = question("hedged_risk", 2e7, "target.m", 5e7, 2e8)
    result = sweep("boundary", *ONE, *asked, f"trades={trades}", "boundary.points=4")
    (row,) = rows_of(result).itertuples()
    own = market(x0=40, kappa=1, trades=None if trades == "null" else trades)
    assert hedgeray.solve_cell(own, Target(m=row.root)).hedged_risk == pytest.approx(2e7, rel=1e-4)
    assert row.target_kind == "m"
    assert np.isnan(row.target_value)


def test_none_or_several_are_stored_counted_and_resumed(sweep):
    asked = question("hurting_factor", "100,1000", "asset.alpha", 3.5, 4.6)
    first = sweep("boundary", *ONE, *asked)
    rows = rows_of(first)
    assert rows.direction.tolist()[:2] == ["rising", "falling"]
    assert rows[["crossing", "roots"]].to_numpy().tolist() == [[1, 2], [2, 2], [1, 0]]
    assert rows.root.isna().tolist() == [False, False, True]
    assert first.statuses == {"ok": 1, "no_root": 1}
    table = hedgeray.status(first.dataset.path).tables["boundary"]
    assert (table.done, table.missing, table.statuses) == (2, 0, first.statuses)

    assert sweep("boundary", *ONE, *asked, "boundary.level=0,100,1000").computed == 1
    assert sweep("boundary", *ONE, *asked, "boundary.of=r_circ").computed == 2


def test_a_result_that_is_never_defined_says_why(sweep):
    assert sweep("boundary", *ONE, "car.cost=90000").statuses == {"no_profit": 1}


def test_a_failed_search_is_tried_again(sweep, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(searching.CellProbe, "__call__", lambda *_: 1 / 0)
        assert sweep("boundary", *ONE).statuses == {"failed": 1}
    assert rows_of(sweep("boundary", *ONE)).status.tolist() == ["ok"]


def test_the_sweeps_own_axis_gives_way_to_the_search():
    loaded = load_sweep("boundary", question("hurting_factor", 0, "asset.x0", 30, 110))
    assert (loaded.design.cells, list(loaded.axes)) == (6, ["car", "asset.kappa"])


def test_a_run_ends_with_its_findings(tmp_path):
    words = ["run", "boundary", *ONE, "boundary.level=0,1000", "--serial", "--out", str(tmp_path)]
    printed = CliRunner().invoke(app, words).stdout
    for expected in ("4.4329", "one root in 1 cell, none in 1 cell", "below the level", "may miss"):
        assert expected in printed


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("boundary.along=trades", "whole numbers"),
        ("boundary.along=sim.rtol", "no input of the model"),
        ("boundary.along=alpha", "Did you mean 'asset.alpha'"),
        ("boundary.along=car.cost", "range is for asset.alpha"),
        ("boundary.along=target.ratio", "result of the market"),
        ("boundary.of=trend", "a number"),
        ("boundary.of=hurting", "Did you mean 'hurting_factor'"),
        ("boundary.low=3,7", "must be below"),
        ("asset.alpha=4", "the search sets asset.alpha"),
        ("boundary.along=asset.sigma boundary.low=0 boundary.high=1", "must be above 0"),
        ("boundary.along=car.salvage boundary.low=0 boundary.high=1e5", "below car.cost"),
        ("study=frontier boundary.of=m", "only the boundary study"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(InputError, match=words):
        load_sweep("boundary", overrides.split())
