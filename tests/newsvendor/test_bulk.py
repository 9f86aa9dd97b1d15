"""Solving many markets in one call gives the rows that solving them one by one does."""

import numpy as np
import pytest

from hedgeray.caveats.fit import fit_caveats
from hedgeray.config.sweep import load_sweep
from hedgeray.execute.plan import Plan
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.newsvendor.bulk import solve
from hedgeray.newsvendor.bulk.markets import pack
from hedgeray.studies import evaluate

MARKETS = (
    "sample.count=60",
    "asset.x0=interval(15,170)",
    "asset.kappa=interval(0,11)",
    "asset.sigma=interval(0.1,0.7)",
)
GRID = ("asset.x0=linspace(35,105,5)", "asset.alpha=4,4.2", "asset.kappa=0,0.3,0.6,2,5")


def rows_of(overrides):
    sweep = load_sweep("cell", overrides)
    batches = Plan(sweep.design, sweep.study, {}).batches()
    return [finished.rows for batch in batches for finished in evaluate.evaluate(batch)[1]]


@pytest.fixture
def solved(monkeypatch):
    """For each market that was tried in bulk, whether it was solved there."""
    found = []
    solve_ordinary = solve.solve_ordinary

    def watched(*arguments):
        is_solved = solve_ordinary(*arguments)
        found.extend(is_solved)
        return is_solved

    monkeypatch.setattr(solve, "solve_ordinary", watched)
    return found


@pytest.mark.parametrize(
    "overrides",
    [
        (*MARKETS, "target.ratio=0,0.6,1,1.2"),
        (*MARKETS, "car=compact", "target.max_risk=1e6,9e6", "sim.seed=3"),
        (*MARKETS, "target.risk_aversion=1e-8", "horizon=1/10", "car.period=1/12"),
        (*GRID, "target.m=5e7", "sim.rtol=1e-3,1e-4", "horizon=1/12,1/10"),
        (*GRID, "target.ratio=1", "trades=null,2"),
    ],
    ids=["ratio", "max_risk", "rescaled", "tolerances", "trades"],
)
def test_the_rows_are_the_same_to_the_last_bit(overrides, solved, monkeypatch):
    in_bulk = rows_of(overrides)
    assert 5 < sum(solved) < len(solved)
    monkeypatch.setattr(evaluate, "LEAST_IN_BULK", 10**9)
    assert in_bulk == rows_of(overrides)


def test_a_widened_sweep_keeps_its_markets_rows(sweep, solved, tmp_path):
    grid = "asset.x0=linspace(35,105,20)", "asset.kappa=linspace(0.2,2,10)"
    sweep("cell", "asset.x0=linspace(35,105,20)", "asset.kappa=0.2,2", "target.ratio=0.9")
    widened = sweep("cell", *grid, "target.ratio=0.9,1").dataset
    assert sum(solved) > 50
    whole = sweep("cell", *grid, "target.ratio=0.9,1", out=tmp_path / "whole").dataset
    for table in ("markets", "frontier"):
        assert widened.query(f"from {table} order by 1") == whole.query(f"from {table} order by 1")


@pytest.mark.parametrize(
    "overrides",
    [
        ("asset.kappa=interval(0,11)", "asset.alpha=interval(2,9)"),
        ("asset=gbm", "asset.mu=interval(-0.5,0.5)", "car.period=1/12"),
    ],
    ids=["eou", "gbm"],
)
def test_packed_markets_have_the_models_numbers_to_the_last_bit(overrides):
    """There are many, since Python and a kernel that square differently disagree only rarely."""
    sampled = "sample.count=8192", *MARKETS[1::2], "horizon=interval(0.07,0.1)", *overrides
    (page,) = load_sweep("cell", sampled).design.pages()
    packed = pack(ASSET_MODELS[page.labels.asset_model], page.values, page.slices)
    for row, (given, _) in zip(packed, page.markets(), strict=True):
        car, asset, horizon = given.rescaled().car, given.asset, given.horizon
        assert (row.drift, row.kappa, row.sigma) == asset.real_world()
        for name in ("intercept", "asset_slope", "price_slope"):
            assert row[name] == getattr(car, name)
        assert row.caveats == fit_caveats(given.car, asset, horizon)
        mean = asset.long_run_mean()
        expected = np.array([asset.sharpe(horizon), mean and mean - asset.x0], float)
        assert np.array_equal([row.sharpe, row.long_run_gap], expected, equal_nan=True)
    assert len(set(packed["caveats"])) > 1
