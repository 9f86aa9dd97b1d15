"""The searches find the best of several optima. Independent products give the truth."""

import math
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
from scipy import optimize

from hedgeray import (
    Car,
    Market,
    Newsvendor,
    Payoff,
    Sim,
    Substitutes,
    Target,
    load_asset,
    load_car,
    solve_cell,
    solve_payoff,
)
from tests.support import market

QUICK = Sim(rtol=0.02)
PROFIT_ALONE = Target(risk_aversion=1e-20)


def unrelated(cars):
    names = "intercept", "asset_slope", "noise", "cost", "salvage"
    lists = {name: [getattr(car, name) for car in cars] for name in names}
    return Substitutes(**lists, price_slope=np.diag([car.price_slope for car in cars]))


def test_a_thin_product_is_not_dropped():
    cars = load_car("sport", noise=23901), load_car("compact", noise=10494)
    found = solve_payoff(unrelated(cars), load_asset("wti", x0=107))
    assert found.max_profit == pytest.approx(38_006_135, abs=4 * found.max_profit_se)
    assert found.converged


def test_a_tiny_profit_is_found():
    main = market(asset="gbm", x0=24, sigma=0.56, mu=-0.13, noise=57540)
    found = solve_payoff(Newsvendor(**asdict(main.car)), main.asset)
    assert found.max_profit == pytest.approx(246_492, rel=1e-3)


def test_a_small_product_is_resolved_beside_a_large_risk():
    """Its whole profit is a five-thousandth of the other's risk."""
    large = Car(intercept=337_700, asset_slope=-370, price_slope=7.96, cost=27_185, noise=114_000)
    small = Car(intercept=3374, asset_slope=-2, price_slope=2.14, cost=1244, salvage=472, noise=86)
    asset = load_asset("wti", x0=117, kappa=2.35)
    found = solve_payoff(unrelated([large, small]), asset, sim=QUICK)
    alone = solve_cell(Market(small, asset))
    assert found.best_price_2 == pytest.approx(alone.nv_price, rel=1e-3)
    assert found.best_quantity_2 == pytest.approx(alone.nv_quantity, rel=5e-3)


def test_a_little_of_a_product_can_be_safer_than_none():
    first = Car(
        intercept=559_600,
        asset_slope=373,
        price_slope=10.76,
        cost=50_060,
        salvage=39_830,
        noise=51_800,
    )
    second = Car(intercept=110_800, asset_slope=-112, price_slope=10.38, cost=5146, noise=10_150)
    asset = load_asset("wti", x0=84, sigma=0.4, alpha=4.48, kappa=2.03)
    solve = partial(solve_payoff, unrelated([first, second]), asset, Target(ratio=0.71), QUICK)
    found = solve()
    without = solve(fixed={"price_1": first.cost, "quantity_1": 0})
    assert found.unhedged_quantity_1 > 0
    assert found.unhedged_risk < 0.9 * without.unhedged_risk


def random_asset(random):
    common = {"x0": random.uniform(20, 120), "sigma": random.uniform(0.15, 0.8)}
    if random.random() < 0.5:
        return load_asset("gbm", mu=random.uniform(-0.4, 0.4), **common)
    return load_asset(
        "wti", alpha=random.uniform(3.3, 4.9), kappa=random.uniform(0.05, 3), **common
    )


def random_car(random, asset):
    """Its noise is about as large as it can be for a profit, and sometimes larger."""
    cost = random.uniform(1e4, 5e4)
    price_slope = random.uniform(1, 8)
    demand_at_cost = price_slope * cost * random.uniform(0.1, 0.6)
    asset_slope = random.uniform(-0.6, 0.6) * demand_at_cost / asset.x0
    return Car(
        intercept=price_slope * cost + demand_at_cost - asset_slope * asset.x0,
        asset_slope=asset_slope,
        price_slope=price_slope,
        cost=cost,
        salvage=cost * random.uniform(0, 0.6),
        noise=demand_at_cost * random.uniform(0.1, 0.45) * math.sqrt(12),
    )


def random_products(seed, count):
    random = np.random.default_rng(seed)
    asset = random_asset(random)
    return [random_car(random, asset) for _ in range(count)], asset


def profit_bounds(main):
    """The main solver gives no maximum that is a loss, but it finds a decision that is near it."""
    cell = solve_cell(main, PROFIT_ALONE)
    return (cell.nv_profit,) * 2 if cell.nv_profit else (cell.hedged_production_mean, 0)


def utility(cell, aversion):
    """What a hedged decision maximises. Over independent products it is a sum."""
    return cell.v0 - aversion * cell.hedged_unhedgeable_risk**2


def utility_error(cell, aversion):
    return 2 * aversion * cell.hedged_unhedgeable_risk * cell.hedged_unhedgeable_risk_se


@pytest.mark.parametrize(("seed", "count"), [*((seed, 2) for seed in range(8)), (8, 3), (9, 3)])
def test_independent_products_are_each_at_their_own_best(seed, count):
    cars, asset = random_products(seed, count)
    mains = [Market(car, asset) for car in cars]
    least, most = np.transpose([profit_bounds(main) for main in mains])
    size = np.abs(least).sum()
    aversion = 0.2 / size
    target = Target(risk_aversion=aversion)
    found = solve_payoff(unrelated(cars), asset, target, QUICK)
    assert least.sum() - 1e-3 * size < found.max_profit < most.sum() + 1e-3 * size

    own = [solve_cell(main, target) for main in mains]
    wanted = sum(utility(cell, aversion) for cell in own)
    error = math.hypot(*(utility_error(cell, aversion) for cell in (found, *own)))
    assert utility(found, aversion) == pytest.approx(wanted, abs=4 * error + 1e-3 * size)
    made = [getattr(found, f"hedged_quantity_{j + 1}") > 0 for j in range(count)]
    assert made == [cell.hedged_quantity > 0 for cell in own]


@pytest.mark.parametrize("seed", range(20))
def test_a_noisy_newsvendor_agrees_with_the_main_solver(seed):
    (car,), asset = random_products(seed, 1)
    target = Target(ratio=(0.8, 1)[seed % 2])
    found = solve_payoff(Newsvendor(**asdict(car)), asset, target, QUICK)
    wanted = solve_cell(Market(car, asset), target)
    assert found.status == wanted.status
    for name in ("m", "hedged_risk", "unhedged_risk") if wanted.status == "ok" else ():
        error = math.hypot(getattr(found, f"{name}_se"), getattr(wanted, f"{name}_se"))
        assert getattr(found, name) == pytest.approx(getattr(wanted, name), abs=4 * error), name


def hill(x, centre, width):
    return math.exp(-(((x - centre) / width) ** 2))


def sales(site):
    return hill(site, 20, 15) + 1.2 * hill(site, 77, 2)


def riskiness(site):
    return 0.1 + hill(site, 77, 20)


class Shop(Payoff):
    """A wide, safe hill of sales, and far from it a narrow, risky one that is higher."""

    def decisions(self):
        return {"site": (0, 100)}

    def value(self, q, sizes):
        return 1000 * sales(q.site) + riskiness(q.site) * sizes[0]

    def gradient(self, q, sizes):
        return riskiness(q.site)

    def expected(self, q, sizes, covariance):
        return 1000 * sales(q.site) + riskiness(q.site) * sizes[0]


def test_a_users_maximum_and_frontiers_lie_under_different_peaks():
    shop = Shop(intercept=0, asset_slope=0, noise=100 * math.sqrt(12))
    found = solve_payoff(shop, load_asset("gbm", mu=0.02), Target(m=900))
    assert (found.status, found.converged) == ("ok", True)
    assert found.max_profit == pytest.approx(1200, rel=1e-4)
    safest = optimize.brentq(lambda site: 1000 * sales(site) - 900, 0, 20)
    assert found.unhedged_site == pytest.approx(safest, rel=1e-3)
    assert found.hedged_site == pytest.approx(safest, rel=1e-2)
    assert found.unhedged_risk == pytest.approx(100 * riskiness(safest), rel=5e-3)
