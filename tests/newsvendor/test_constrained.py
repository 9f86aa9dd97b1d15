"""A fixed price or quantity, against brute force on closed forms and against the free optimum."""

import numpy as np
import pytest
from scipy import optimize

import hedgeray
from hedgeray import Sim, Target
from hedgeray.api.cell import solve_with
from hedgeray.model.decision import Decision
from tests.oracle import NoExposure
from tests.support import market


def row(own, target, **fixed):
    return vars(solve_with(own, target, Sim(), Decision(**fixed)))


@pytest.mark.parametrize("name", ["price", "quantity"])
@pytest.mark.parametrize(
    "target",
    [Target(ratio=0.9), Target(ratio=1.1), Target(risk_aversion=2e-8), Target(max_risk=2e7)],
)
def test_fixing_a_decision_at_its_optimum_changes_nothing(target, name):
    own = market(x0=40, salvage=9000)
    free = row(own, target)
    fixed = row(own, target, **{name: free[f"hedged_{name}"]})
    for column in ("m", "hedged_price", "hedged_vpq", "hedged_risk", "hedged_incremental_risk"):
        assert fixed[column] == pytest.approx(free[column], rel=1e-7)
    if target.ratio:
        # At a given m the risk is stationary in the decision, so even its error is the same.
        assert fixed["hedged_risk_se"] == pytest.approx(free["hedged_risk_se"], rel=0.05)


@pytest.mark.parametrize("fixed", [{"price": 43_000}, {"quantity": 17_000}])
def test_both_sides_match_brute_force(fixed):
    own, m = market(x0=40, asset_slope=0), 1.3e8
    exact, car, found = NoExposure(own), own.car, row(own, Target(m=m), **fixed)

    def price(vpq):
        return fixed.get("price") or (vpq - fixed["quantity"]) / car.price_slope

    def gap(vpq):
        return m - exact.mean(price(vpq), vpq)

    def variance(vpq):
        return gap(vpq) ** 2 / exact.excess + (car.noise * price(vpq)) ** 2 * exact.psi(vpq)

    hedged = optimize.minimize_scalar(variance, bounds=(95_000, 110_000), method="bounded")
    assert found["hedged_vpq"] == pytest.approx(hedged.x, abs=5)
    assert found["hedged_risk"] == pytest.approx(np.sqrt(hedged.fun), rel=3e-3)
    top = optimize.minimize_scalar(gap, bounds=(95_000, 110_000), method="bounded").x
    vpq = optimize.brentq(gap, 90_000, top)
    assert found["unhedged_vpq"] == pytest.approx(vpq, abs=1)
    risk = price(vpq) * np.sqrt(exact.moments(vpq)[1])
    assert found["unhedged_risk"] == pytest.approx(risk, rel=3e-3)
    ((name, value),) = fixed.items()
    assert found[f"hedged_{name}"] == found[f"unhedged_{name}"] == value


@pytest.mark.parametrize("name", ["sport", "compact"])
@pytest.mark.parametrize("x0", [30, 110])
def test_no_constraint_beats_the_free_decision(name, x0):
    """A quantity of next to nothing puts the whole line deep in demand's tail."""
    own, target = market(name, x0=x0, kappa=2), Target(ratio=0.8)
    free, cost = row(own, target), own.car.cost
    lines = [{"quantity": q} for q in (0, 1e-30, 1e-6, 3000)] + [{"price": cost}, {"price": 4e4}]
    for fixed in lines:
        found = row(own, target, **fixed)
        assert found["hedged_risk"] >= free["hedged_risk"] * (1 - 3e-3), fixed
        gap = (found["m"] - found["v0"]) / found["sharpe"]
        assert found["hedged_investment_risk"] == pytest.approx(gap, rel=1e-4, abs=1), fixed


def test_only_hedging_reaches_the_free_maximum_and_no_theorem_speaks():
    found = row(market(x0=40), Target(ratio=1), quantity=12_000)
    assert found["hedged_risk"] > hedgeray.solve_cell(market(x0=40)).hedged_risk
    assert found["status"] == "ok"
    assert found["unhedged_risk"] is found["theorem"] is found["theorem_holds"] is None


@pytest.mark.parametrize(
    ("own", "target", "fixed", "status"),
    [
        (market(), Target(ratio=0.9), {"price": 30_000}, "target_unreachable"),
        (market(), Target(max_risk=1e3), {"quantity": 40_000}, "target_unreachable"),
        (market(asset="gbm", mu=0), Target(ratio=1), {"quantity": 5000}, "target_unreachable"),
        (market(kappa=10), Target(ratio=0.5), {"price": 41_000}, "hedge_undefined"),
        (market(x0=200), Target(ratio=1), {"price": 41_000}, "no_profit"),
    ],
)
def test_a_target_that_cannot_be_met_has_a_status(own, target, fixed, status):
    found = row(own, target, **fixed)
    assert (found["status"], found["hedged_risk"]) == (status, None)


@pytest.mark.parametrize(
    ("fixed", "corner"),
    [({"quantity": 0}, True), ({"price": 60_000}, True), ({"quantity": 40_000}, False)],
)
def test_the_start_of_the_line_is_a_corner_only_if_nothing_is_made(fixed, corner):
    own = market(x0=40)
    found = row(own, Target(m=1e7), **fixed)
    assert (found["corner"], found["hedged_quantity"] == 0) == (corner, corner)
    assert found["hedged_price"] == pytest.approx(fixed.get("price", own.car.cost))


def test_with_no_reward_for_risk_a_loose_limit_gives_the_lines_maximum():
    own = market(asset="gbm", mu=0, asset_slope=0)
    found, exact = row(own, Target(max_risk=1e12), price=43_000), NoExposure(own)
    assert found["m"] == pytest.approx(exact.mean(43_000, np.arange(1e5, 1.2e5)).max(), rel=1e-5)
    assert found["unhedged_vpq"] == pytest.approx(found["hedged_vpq"])
