"""What the finer levels leave out changes no answer."""

import numpy as np
import pytest

from hedgeray import Market, Sim, Target, load_asset, load_car, solve_cell
from hedgeray.core.codes import TargetKind
from hedgeray.core.records import null_rows
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.solver import MarketCells
from hedgeray.newsvendor.hedges import ContinuousHedge
from hedgeray.newsvendor.simulate.engines import Paired
from hedgeray.newsvendor.solver import NewsvendorSolver

HARD = Market(
    load_car("sport", intercept=116718.26, asset_slope=-370.84),
    load_asset("wti", x0=30, alpha=3.85, kappa=5.356, sigma=3.327),
)
# Making nothing is best at the low ones.
RATIOS = np.linspace(0.5, 1.2, 29)


def frontier(ratios):
    rows = null_rows(FrontierResult.columns, len(ratios))
    cells = MarketCells(np.full(len(ratios), TargetKind.RATIO), ratios)
    NewsvendorSolver(HARD, Sim()).frontier(cells, rows)
    return rows


def test_searching_near_a_coarse_optimum_finds_the_global_one(monkeypatch):
    simulated = []
    sample_pair = Paired.sample_pair

    def counted(engine, at, hedged, vpqs, depths):
        simulated.append(len(vpqs) * at.chunks)
        return sample_pair(engine, at, hedged, vpqs, depths)

    monkeypatch.setattr(Paired, "sample_pair", counted)

    def solve():
        rows = frontier(RATIOS)
        simulated.clear()
        frontier(np.ones(1))
        return rows, sum(simulated)

    near, near_work = solve()
    monkeypatch.setattr(ContinuousHedge, "follow", lambda *arguments: None)
    whole, whole_work = solve()
    assert set(whole["corner"]) == {0, 1}
    for name in ("corner", "hedged_risk", "hedged_vpq", "hedged_price"):
        assert near[name] == pytest.approx(whole[name], rel=1e-8)
    assert near_work < whole_work / 2


def test_a_refined_cell_does_not_depend_on_its_neighbours():
    together = frontier(RATIOS)
    for index in range(0, len(RATIOS), 4):
        (alone,) = frontier(RATIOS[index : index + 1])
        assert np.array_equal(alone.item(), together[index].item(), equal_nan=True)


def test_a_risk_too_small_to_matter_is_not_refined_to_the_end_and_says_so():
    asset = load_asset("wti", x0=51, sigma=0.39, alpha=3.69, kappa=6.54)
    market = Market(load_car("sport", noise=72), asset, horizon=1)
    cell = solve_cell(market, Target(ratio=0.75))
    assert 1e-3 * cell.unhedged_risk < cell.unhedged_risk_se < 1e-12 * cell.m
    assert not cell.converged


def test_that_holds_for_a_target_of_next_to_nothing_too(monkeypatch):
    levels, sample_pair = [], Paired.sample_pair

    def watched(engine, at, *arguments):
        levels.append(at.level)
        return sample_pair(engine, at, *arguments)

    monkeypatch.setattr(Paired, "sample_pair", watched)
    market = Market(load_car("sport", noise=2000), load_asset("wti", x0=40, sigma=0.5))
    for target in (Target(ratio=0), Target(m=1e-20)):
        cell = solve_cell(market, target)
        assert 0 < cell.hedged_risk < 1e-16 * cell.nv_profit
        assert not cell.converged
    assert set(levels) == {0}
