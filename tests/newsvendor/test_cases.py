"""The kinds of target, and the awkward cases that ordinary grids reach."""

import dataclasses
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hedgeray import HedgerayError, Sim, Target, solve_cell
from tests.oracle import Oracle
from tests.support import market

SPORT = market(x0=40)
STRONG = market(x0=30, kappa=4, alpha=4.5)


@pytest.mark.parametrize("where", [SPORT, STRONG, market(asset="gbm", mu=0)])
@pytest.mark.parametrize("ratio", [0.6, 0.95])
def test_the_four_targets_pick_the_same_point(where, ratio):
    cell = solve_cell(where, Target(ratio=ratio))
    # At the best m for γ, d(m − γ risk²)/dm = 0.
    aversion = 1 / (2 * cell.hedged_risk * cell.hedged_incremental_risk)
    for target in (
        Target(m=cell.m),
        Target(max_risk=cell.hedged_risk),
        Target(risk_aversion=aversion),
    ):
        other = solve_cell(where, target)
        for name in ("m", "m_ratio", "hedged_price", "hedged_vpq", "hedged_risk", "unhedged_risk"):
            assert getattr(other, name) == pytest.approx(getattr(cell, name), rel=1e-4), (
                target,
                name,
            )


def test_the_optimum_is_the_least_point_of_the_whole_surface(sweep):
    corners = []
    for kappa in (4, 5.5):
        cell = f"car=sport asset.x0=30 asset.alpha=4.5 asset.kappa={kappa} target.ratio=1".split()
        window = (
            "surface.price=linspace(34543.91,43000,150)",
            "surface.vpq=linspace(69778.6982,103000,300)",
        )
        sweep("frontier", *cell)
        dataset = sweep("surface", *cell, *window).dataset
        (best,) = dataset.query(f"from frontier where kappa = {kappa}").to_pylist()
        least = dataset.query(f"select sqrt(min(variance)) from surface where kappa = {kappa}")[0][
            0
        ].as_py()
        assert best["hedged_risk"] * (1 - 1e-9) <= least < best["hedged_risk"] * 1.01
        corners.append(best["corner"])
    assert corners == [False, True]


def test_the_corner_makes_nothing():
    cell = solve_cell(market(x0=30, kappa=6, alpha=4.5))
    assert (cell.corner, cell.hedged_price, cell.hedged_quantity) == (True, 34543.91, 0)
    assert cell.hedged_investment_risk == pytest.approx((cell.m - cell.v0) / cell.sharpe)


def test_no_profit():
    where = market(x0=200)
    cell = solve_cell(where)
    assert (cell.status, cell.m, cell.nv_profit, cell.hurting_factor) == (
        "no_profit",
        None,
        None,
        None,
    )
    assert not cell.assumption_2
    trading = solve_cell(where, Target(m=1e6))
    assert (trading.status, trading.corner, trading.above_maximum) == ("ok", True, True)
    assert trading.unhedged_risk is None


def test_a_profit_that_only_the_trend_brings():
    cell = solve_cell(market(x0=158, kappa=4, sigma=0.6))
    assert (cell.status, cell.rn_price, cell.corner) == ("ok", None, True)
    assert cell.nv_profit > 0


@pytest.mark.parametrize("kappa", [9.43, 60])
def test_past_a_quarter_of_pi_only_the_hedge_is_missing(kappa):
    where = market(x0=40, kappa=kappa)
    cell = solve_cell(where)
    assert (cell.status, cell.kappa_condition, cell.converged) == ("hedge_undefined", False, True)
    assert cell.sharpe is cell.hedged_risk is cell.risk_reduction is cell.theorem is None
    oracle = Oracle(where, steps=128)
    expected = oracle.payoff(cell.nv_price, cell.nv_vpq, neutral=False)
    assert (cell.m, cell.unhedged_risk) == pytest.approx(expected, rel=5e-4)
    delta = oracle.hurting_factor(cell.nv_price, cell.nv_vpq)
    assert cell.hurting_factor == pytest.approx(delta, abs=5e-5 * where.car.cost)
    assert solve_cell(where, Target(max_risk=1e7)).m is None


def test_without_a_sharpe_ratio_the_target_must_be_v0():
    where = market(asset="gbm", mu=0)
    for ratio in (0.8, 1):
        cell = solve_cell(where, Target(ratio=ratio))
        assert (cell.sharpe, cell.hedged_investment_risk) == (0, 0)
        assert cell.v0 == pytest.approx(cell.m, rel=1e-9)
        nearly = solve_cell(market(asset="gbm", mu=1e-9), Target(ratio=ratio))
        assert cell.hedged_risk == pytest.approx(nearly.hedged_risk, rel=1e-3)
    assert solve_cell(where, Target(ratio=1.01)).status == "target_unreachable"
    assert solve_cell(where, Target(max_risk=1e12)).m == pytest.approx(cell.nv_profit)


def test_no_reversion_is_a_gbm():
    flat, gbm = solve_cell(market(kappa=0)), solve_cell(market(asset="gbm", mu=0.3327**2 / 2))
    assert (flat.hedged_risk, flat.nv_profit) == pytest.approx(
        (gbm.hedged_risk, gbm.nv_profit), rel=1e-9
    )


def test_above_the_maximum_only_hedging_can_reach():
    cell = solve_cell(SPORT, Target(ratio=1.0001))
    assert (cell.status, cell.above_maximum, cell.unhedged_risk) == ("ok", True, None)
    assert not solve_cell(SPORT).above_maximum


def test_a_risk_limit_below_the_corners_risk_is_unreachable():
    assert solve_cell(market(noise=25_000), Target(max_risk=1)).status == "target_unreachable"


def test_distribution_functions_that_cross_are_mixed():
    where = market(x0=66, kappa=3, sigma=0.8, alpha=4.1)
    assert solve_cell(where).trend == "mixed"
    sizes = Oracle(where).sizes
    assert sizes[False].min() > sizes[True].min()
    assert sizes[False].max() < sizes[True].max()


def test_financial_variance_can_be_negative():
    cell = solve_cell(market("compact", x0=40), Target(ratio=0.9), Sim(rtol=5e-5))
    assert cell.unhedged_financial_variance < 0
    assert cell.unhedged_unhedgeable_risk > cell.unhedged_risk


@pytest.mark.parametrize("ratio", [0.5, 1, 1.2])
def test_units_do_not_matter(ratio):
    car = SPORT.car
    small = market(
        x0=40,
        intercept=car.intercept / 1000,
        asset_slope=car.asset_slope / 1000,
        price_slope=car.price_slope / 10,
        noise=car.noise / 1000,
        cost=car.cost / 100,
    )
    ours, large = solve_cell(small, Target(ratio=ratio)), solve_cell(SPORT, Target(ratio=ratio))
    assert ours.hedged_risk * 1e5 == pytest.approx(large.hedged_risk, rel=1e-7)
    assert ours.hedged_quantity * 1e3 == pytest.approx(large.hedged_quantity, rel=1e-7)


def test_a_market_beyond_floating_point_is_an_error():
    with pytest.raises(HedgerayError, match="too extreme"):
        solve_cell(market(asset="gbm", mu=1e5))


@given(
    car=st.sampled_from(["sport", "compact"]),
    x0=st.floats(1, 300),
    alpha=st.floats(2, 6),
    kappa=st.floats(0, 12),
    sigma=st.floats(0.05, 1.5),
    noise=st.floats(100, 50_000),
    target=st.one_of(
        st.builds(Target, ratio=st.floats(0, 2)),
        st.builds(Target, m=st.floats(0, 1e9)),
        st.builds(Target, risk_aversion=st.floats(1e-10, 1e-4)),
        st.builds(Target, max_risk=st.floats(1, 1e9)),
    ),
)
def test_any_market_gets_an_answer_or_a_status(car, target, **fields):
    where = market(car, **fields)
    cell = solve_cell(where, target, Sim(rtol=0.1))
    assert all(math.isfinite(v) for v in dataclasses.astuple(cell) if isinstance(v, float))
    assert (cell.status == "ok") == (cell.hedged_risk is not None)
    if cell.status == "ok":
        assert cell.hedged_price >= where.car.cost * (1 - 1e-9)
        assert cell.hedged_quantity >= 0
    if cell.m is not None and cell.nv_profit is not None and cell.assumption_3:
        assert (cell.unhedged_risk is not None) == (cell.m >= 0 and not cell.above_maximum)
