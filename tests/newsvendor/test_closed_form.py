"""With `asset_slope=0` the market size is normal, and everything has a closed form."""

import numpy as np
import pytest
from scipy import optimize
from scipy.stats import norm

from hedgeray import Target, solve_cell
from tests.oracle import NoExposure
from tests.support import market

FLAT = {"asset_slope": 0, "intercept": 100_000}
MARKETS = [
    market(x0=40, **FLAT),
    market(x0=30, kappa=4, sigma=0.9, salvage=20_000, **FLAT),
    market(asset="gbm", mu=0.3, horizon=0.1, **FLAT),
]


@pytest.mark.parametrize("where", MARKETS)
def test_newsvendor(where):
    cell, exact = solve_cell(where), NoExposure(where)
    price, vpq = exact.newsvendor()
    risk = (price - where.car.salvage) * np.sqrt(exact.moments(vpq)[1])
    ours = cell.nv_price, cell.nv_vpq, cell.nv_profit, cell.nv_risk, cell.rn_price, cell.rn_vpq
    assert ours == pytest.approx((price, vpq, exact.mean(price, vpq), risk, price, vpq), rel=3e-6)
    assert (cell.trend, cell.r_circ, cell.hurting_factor) == ("none", 1, 0)
    # All of the unhedged risk is the noise's.
    assert cell.unhedged_unhedgeable_risk == pytest.approx(risk, rel=5e-5)


@pytest.mark.parametrize("where", MARKETS)
@pytest.mark.parametrize("ratio", [0.5, 0.9, 1, 1.2])
def test_hedged_optimum(where, ratio):
    cell, exact = solve_cell(where, Target(ratio=ratio)), NoExposure(where)
    grid = np.linspace(where.least_vpq + 3000, cell.rn_vpq, 25)
    best = int(np.argmin([exact.least_variance(cell.m, vpq)[0] for vpq in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, 24)]
    found = optimize.minimize_scalar(
        lambda vpq: exact.least_variance(cell.m, vpq)[0], bounds=bounds
    )
    assert cell.hedged_risk == pytest.approx(np.sqrt(found.fun), rel=1e-4)
    decision = found.x, exact.least_variance(cell.m, found.x)[1]
    assert (cell.hedged_vpq, cell.hedged_price) == pytest.approx(decision, rel=1e-5)
    assert cell.hedged_service_level == pytest.approx(
        norm.cdf(cell.hedged_vpq, 100_000, exact.scale), rel=1e-4
    )


@pytest.mark.parametrize("ratio", [0.5, 0.9, 0.99])
def test_unhedged_frontiers(sweep, ratio):
    flat = "car=sport", "asset.x0=40", "car.asset_slope=0", "car.intercept=100000"
    (row,) = (
        sweep("unhedged", *flat, f"target.ratio={ratio}").dataset.to_arrow("unhedged").to_pylist()
    )
    exact, m, cost = NoExposure(MARKETS[0]), row["m"], MARKETS[0].car.cost
    top_price, top_vpq = exact.newsvendor()

    def risk(price, vpq):
        return price * np.sqrt(exact.moments(vpq)[1])

    def best_vpq(price):
        return norm.ppf(1 - cost / price, 100_000, exact.scale)

    def least_price(vpq):
        return optimize.brentq(lambda p: exact.mean(p, vpq) - m, cost, exact.best_price(vpq))

    price = optimize.brentq(lambda p: exact.mean(p, best_vpq(p)) - m, cost + 1, top_price)
    assert row["price_only_price"] == pytest.approx(price, rel=1e-6)
    assert row["price_only_risk"] == pytest.approx(risk(price, best_vpq(price)), rel=1e-5)
    vpq = optimize.brentq(lambda r: exact.mean(exact.best_price(r), r) - m, 70_000, top_vpq)
    assert row["vpq_only_vpq"] == pytest.approx(vpq, rel=1e-6)
    assert row["vpq_only_risk"] == pytest.approx(risk(exact.best_price(vpq), vpq), rel=1e-5)
    both = optimize.minimize_scalar(lambda r: risk(least_price(r), r), bounds=(vpq + 1e-6, top_vpq))
    assert row["unhedged_risk"] == pytest.approx(both.fun, rel=1e-5)


def test_the_one_lever_frontiers_end_where_the_profit_is_zero(sweep):
    # Much noise, so that the ends are well above the cost.
    thin = (
        "car=sport",
        "asset.x0=40",
        "car.asset_slope=0",
        "car.intercept=100000",
        "car.noise=27000",
    )
    (row,) = sweep("unhedged", *thin, "target.ratio=1").dataset.to_arrow("unhedged").to_pylist()
    exact, price, vpq = (
        NoExposure(market(noise=27_000, **FLAT)),
        row["lowest_price"],
        row["lowest_vpq"],
    )
    assert price > row["cost"] + 1
    assert vpq > row["cost"] * row["price_slope"] + 100
    best_vpq = norm.ppf(1 - row["cost"] / price, 100_000, exact.scale)
    assert exact.mean(price, best_vpq) == pytest.approx(0, abs=1e-7 * row["m"])
    assert exact.mean(exact.best_price(vpq), vpq) == pytest.approx(0, abs=1e-7 * row["m"])
