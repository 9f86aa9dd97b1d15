import numpy as np
import pytest

from hedgeray import Sim, Target, solve_cell
from tests.oracle import Oracle
from tests.support import market

RISKS = ("hedged_risk", "hedged_unhedgeable_risk", "unhedged_risk", "unhedged_unhedgeable_risk")


@pytest.mark.parametrize(
    "where", [market(x0=40), market("compact", x0=90, kappa=3, sigma=0.9)], ids=["paper", "strong"]
)
def test_the_engines_agree(where):
    paired, nested = (
        solve_cell(where, sim=Sim(engine=e, rtol=r))
        for e, r in (("paired", 1e-3), ("nested", 0.05))
    )
    assert nested.converged
    for name in (*RISKS, "m", "hedged_vpq"):
        error = getattr(nested, f"{name}_se")
        assert 0 < error < 0.05 * getattr(paired, name)
        assert getattr(nested, name) == pytest.approx(getattr(paired, name), abs=3 * error)


@pytest.mark.parametrize(
    ("where", "ratio"),
    [
        (market("compact", x0=60, kappa=3, sigma=1.5), 0.9),
        (market(x0=45, alpha=4.6, kappa=2, sigma=0.6, noise=2000), 0.97),
        (market("compact", "gbm", 1, mu=-0.2, noise=2500, salvage=15000), 1),
        # A hundred units, of which the noise is a large part.
        (market(intercept=260, asset_slope=-0.9, price_slope=1, cost=40, noise=70, x0=50), 0.8),
    ],
    ids=["volatile", "little noise", "a year", "small"],
)
def test_risks_match_brute_force(where, ratio):
    cell, oracle, car = solve_cell(where, Target(ratio=ratio)), Oracle(where), where.car
    profit, risk = oracle.payoff(cell.nv_price, cell.nv_vpq, neutral=False)
    assert (cell.nv_profit, cell.nv_risk) == pytest.approx((profit, risk), rel=5e-4)
    assert cell.sharpe == pytest.approx(oracle.sharpe)
    v0 = oracle.payoff(cell.hedged_price, cell.hedged_vpq, neutral=True)[0]
    assert cell.v0 == pytest.approx(v0, rel=5e-4)
    mean, risk = oracle.payoff(cell.unhedged_price, cell.unhedged_vpq, neutral=False)
    assert cell.m == pytest.approx(mean, rel=5e-4)
    assert cell.unhedged_risk == pytest.approx(risk, rel=4e-3)
    for side in ("hedged", "unhedged"):
        price, vpq = getattr(cell, f"{side}_price"), getattr(cell, f"{side}_vpq")
        exposure = oracle.exposure(vpq, hedged=side == "hedged")
        expected = car.noise * (price - car.salvage) * np.sqrt(exposure)
        assert getattr(cell, f"{side}_unhedgeable_risk") == pytest.approx(expected, rel=4e-3)


@pytest.mark.parametrize(
    ("where", "ratio"),
    [
        (market(x0=40), 1),
        (market("compact", x0=110, alpha=4.2, kappa=1), 0.8),
        (market("compact", x0=90), 0.55),
        (market(x0=60, kappa=3, sigma=1), 0.9),
    ],
    ids=["paper", "tail", "far tail", "volatile"],
)
def test_intervals_cover_95_percent(where, ratio):
    exact = solve_cell(where, Target(ratio=ratio), Sim(rtol=2e-5, seed=10**6))
    cells = [solve_cell(where, Target(ratio=ratio), Sim(seed=seed)) for seed in range(300)]
    for name in (*RISKS, "risk_reduction", "nv_risk"):
        values, errors = (np.array([getattr(c, n) for c in cells]) for n in (name, f"{name}_se"))
        covered = np.mean(abs(values - getattr(exact, name)) < 1.96 * errors)
        # Three binomial deviations below 95%; and errors that are not simply too large.
        assert covered > 0.912, name
        assert 0.85 < errors.mean() / values.std() < 1.5, name


def test_the_sample_grows_until_the_tolerance_holds():
    where = market("compact", x0=110, kappa=1)
    for rtol in (1e-3, 1e-4, 1e-5):
        cell = solve_cell(where, Target(ratio=0.8), Sim(rtol=rtol))
        assert cell.converged
        assert rtol / 20 < cell.hedged_risk_se / cell.hedged_risk <= rtol


def test_past_the_last_level_the_row_says_so():
    cell = solve_cell(market(x0=40), sim=Sim(rtol=1e-10))
    assert cell.status == "ok"
    assert not cell.converged
    assert 1e-10 < cell.hedged_risk_se / cell.hedged_risk < 1e-5
