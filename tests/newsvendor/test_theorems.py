"""The paper's results, on seeded random markets."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from hedgeray import Sim, Target, solve_cell
from hedgeray.core.codes import Trend
from hedgeray.core.records import null_rows, values_of
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.newsvendor.theory.theorems import judge
from tests.oracle import Oracle
from tests.support import market, random_market

RATIOS = (0.5, 0.7, 0.85, 0.95, 0.99, 1)


def test_theorems_2_and_3():
    hard = {"x0": 250, "kappa": 5.356, "sigma": 3.327}
    markets = [*map(random_market, range(150)), market("compact", alpha=3.3, **hard)]
    parts = set()
    for where in markets:
        cell = solve_cell(where, sim=Sim(rtol=3e-3))
        assert cell.assumption_1
        assert cell.assumption_3
        if cell.trend == "mixed":
            assert cell.theorem is None
            continue
        assert cell.hedged_price <= cell.nv_price
        if cell.trend == "helps":
            part = "2"
            assert cell.hedged_vpq <= cell.rn_vpq <= cell.nv_vpq
            assert cell.rn_price <= cell.nv_price
        else:
            part = "3(ii)" if cell.hurting_factor >= 0 else "3(iii)"
            assert cell.r_circ >= 1
            assert cell.rn_price >= cell.nv_price
            assert cell.hedged_vpq <= (cell.vpq_bound or cell.nv_vpq)
            assert cell.nv_vpq <= (cell.vpq_bound or cell.nv_vpq) <= cell.rn_vpq
        assert (cell.theorem, cell.theorem_holds) == (part, True)
        parts.add(part)
    assert parts == {"2", "3(ii)", "3(iii)"}


def verdict(hedged_vpq, assumption_3=True):
    market, cell = (null_rows(record.columns, 1)[0] for record in (MarketResult, FrontierResult))
    market.assumption_1, market.assumption_2, market.assumption_3 = True, True, assumption_3
    market.trend, market.nv_price, market.nv_vpq = Trend.HELPS, 10, 20
    market.nv_price_se = market.nv_vpq_se = 0
    cell.hedged_price, cell.hedged_vpq = 9, hedged_vpq
    cell.hedged_price_se = cell.hedged_vpq_se = 0.1
    judge(market, cell)
    found = values_of(FrontierResult.columns, cell)
    return found["theorem"], found["theorem_holds"]


def test_a_violation_would_be_reported():
    assert verdict(20.1) == ("2", True)
    assert verdict(20.3) == ("2", False)
    assert verdict(20.3, assumption_3=False) == (None, None)


@pytest.mark.parametrize("seed", range(20))
def test_both_frontiers_are_efficient_and_hedging_helps(seed):
    cells = [solve_cell(random_market(seed), Target(ratio=ratio)) for ratio in RATIOS]
    assert all(np.diff([cell.hedged_risk for cell in cells]) > 0)
    assert all(np.diff([cell.unhedged_risk for cell in cells]) > 0)
    for cell in cells:
        assert cell.hedged_risk < cell.unhedged_risk + 3 * cell.hedged_risk_se
        assert cell.v0 <= cell.m * (1 + 1e-9)
        assert cell.hedged_price <= cell.rn_price
        assert cell.hedged_vpq <= cell.rn_vpq
        parts = cell.hedged_investment_risk, cell.hedged_unhedgeable_risk
        assert math.hypot(*parts) == pytest.approx(cell.hedged_risk)
    top = cells[-1]
    assert (top.unhedged_price, top.unhedged_vpq) == pytest.approx(
        (top.nv_price, top.nv_vpq), rel=1e-5
    )
    assert top.unhedged_incremental_risk is None


def test_the_one_lever_frontiers_are_efficient(sweep):
    sampled = "asset.x0=interval(30,110)", "asset.kappa=interval(0.1,3)", "sample.count=8"
    rows = sweep("unhedged", *sampled, "target.ratio=linspace(0.1,1,10)").dataset.to_pandas(
        "unhedged"
    )
    assert rows.market_id.nunique() == 16
    for _, frontier in rows.sort_values("m").groupby("market_id"):
        rising = frontier.filter(regex="_only_(price|vpq|risk)$")
        assert (rising.diff().iloc[1:] > 0).all(axis=None)
        least = frontier[["price_only_risk", "vpq_only_risk"]].min(axis=1)
        assert (frontier.unhedged_risk <= least * (1 + 1e-6)).all()


@pytest.mark.parametrize("ratio", [0.6, 0.95, 1.1])
def test_incremental_risk_is_the_slope(ratio):
    below, cell, above = (
        solve_cell(market(x0=40), Target(ratio=ratio + d)) for d in (-1e-4, 0, 1e-4)
    )
    for side in ("hedged", "unhedged")[: 1 + (ratio < 1)]:
        rise = getattr(above, f"{side}_risk") - getattr(below, f"{side}_risk")
        slope = getattr(cell, f"{side}_incremental_risk")
        assert slope == pytest.approx(rise / (above.m - below.m), rel=1e-5)


def test_conditions_match_brute_force():
    seen = set()
    for where in (market(x0=40), market(x0=100), market(x0=100, salvage=34_543, noise=40_000)):
        cell, oracle, car = solve_cell(where), Oracle(where), where.car
        sizes, least, loss = oracle.sizes[False], where.least_vpq, car.cost - car.salvage
        assert cell.mean_size == pytest.approx(sizes.mean(), rel=1e-6)
        assert cell.rn_mean_size == pytest.approx(car.intercept + car.asset_slope * where.asset.x0)
        b, spread = car.price_slope, math.hypot(sizes.std(), oracle.scale)
        third = oracle.moments(least, False)[0] <= 2 * min(b * loss, math.sqrt(b * cell.nv_profit))
        room = (sizes.mean() - least - spread / 2) ** 2 - 2 * b * loss * spread
        tail = least * norm.cdf(least, sizes, oracle.scale).mean() + oracle.moments(0, False)[0]
        sufficient = room > 0 and tail <= min(2 * b * loss, math.sqrt(room))
        assert (cell.assumption_3, cell.sufficient_condition) == (third, sufficient)
        seen.add((third, sufficient))
    assert len(seen) == 3


def test_trends_and_the_mann_whitney_test():
    sim = Sim(mann_whitney=20_000)
    cells = {
        (c, x0): solve_cell(market(c, x0=x0), sim=sim)
        for c in ("sport", "compact")
        for x0 in (40, 100)
    }
    assert [cell.trend for cell in cells.values()] == ["hurts", "helps", "helps", "hurts"]
    assert all(cell.mann_whitney_p < 1e-10 for cell in cells.values())
    # The cars share their paths, so only the direction differs.
    assert cells["sport", 100].mann_whitney_p == pytest.approx(
        cells["compact", 100].mann_whitney_p, rel=1e-6, abs=0
    )
    assert solve_cell(market(asset="gbm", mu=1e-4), sim=sim).mann_whitney_p > 1e-3
    assert solve_cell(market()).mann_whitney_p is None


def test_the_hurting_factor_crosses_zero_for_sport(sweep):
    result = sweep("hurting", "car=sport", "asset.alpha=3.7,3.9", "sim.rtol=0.01")
    rows = result.dataset.to_pandas("markets").sort_values("alpha")
    assert rows.x0.tolist() == [30, 30]
    assert np.sign(rows.hurting_factor).tolist() == [-1, 1]
    assert rows.vpq_bound.notna().tolist() == [True, False]
