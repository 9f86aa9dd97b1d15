"""The general solver, against the reference values, closed forms and the paper's corollaries."""

import csv
import gc
import math
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
from scipy import integrate, optimize
from scipy.stats import norm

from hedgeray import (
    Advertising,
    HedgerayError,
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
from hedgeray.payoffs.simulate.sizes import Sample
from tests.oracle import both_below
from tests.support import DATA, market, random_market

WTI = load_asset("wti", x0=40)
MONTH = 1 / 12


class Sampled(Newsvendor):
    """The main model as a user might write it, with no expectation over the noise."""

    expected = Payoff.expected


def solve(main, target=None, sim=None, kind=Newsvendor, **options):
    payoff = kind(**asdict(main.car))
    return solve_payoff(payoff, main.asset, target, sim, horizon=main.horizon, **options)


def reference_rows():
    with open(DATA / "frontier.csv") as file:
        for row in csv.DictReader(file):
            words = (word.rpartition("=") for word in row["overrides"].split())
            given = {k.split(".")[-1]: v if v.isalpha() else float(v) for k, _, v in words}
            if given.get("sigma", 0) < 1 and float(row["m_ratio"]) >= 0.9:
                yield pytest.param(market(**given), row, id=f"{row['overrides']} {row['m_ratio']}")


@pytest.mark.parametrize("kind", [Newsvendor, Sampled])
@pytest.mark.parametrize(("main", "expected"), list(reference_rows()))
def test_the_newsvendor_matches_the_reference(kind, main, expected):
    sim = Sim(rtol=1e-3 if kind is Newsvendor else 3e-3)
    found = solve(main, Target(ratio=float(expected["m_ratio"])), sim, kind)
    assert (found.status, found.converged) == ("ok", True)
    assert found.max_profit == pytest.approx(float(expected["nv_profit"]), rel=5e-4)
    for side in ("hedged", "unhedged"):
        for name, allowed in (("risk", 1e-2), ("unhedgeable_risk", 2e-2), ("vpq", 1e-3)):
            text = expected[f"{side}_{name}"]
            wanted = pytest.approx(float(text), rel=allowed) if text else None
            assert getattr(found, f"{side}_{name}") == wanted, (side, name)


@pytest.mark.parametrize(
    "target", [Target(m=8e7), Target(risk_aversion=1e-7), Target(max_risk=2e7), Target(ratio=1)]
)
@pytest.mark.parametrize(
    "main",
    [
        market(x0=40),
        market(asset="gbm", mu=0),
        market(kappa=10),
        market(x0=260, alpha=6),
        market(x0=60, alpha=4.9, kappa=1.8),
    ],
    ids=["ordinary", "S = 0", "no hedge", "no profit", "large S"],
)
def test_every_target_and_special_case_agrees_with_the_main_solver(main, target):
    found, wanted = solve(main, target), solve_cell(main, target)
    assert (found.status, found.trend) == (wanted.status, wanted.trend)
    assert found.corner == wanted.corner
    for name in ("m", "hedged_risk", "unhedged_risk", "hedged_vpq", "v0", "sharpe"):
        value = getattr(wanted, name)
        assert getattr(found, name) == (value and pytest.approx(value, rel=5e-3)), name


WILD = {"intercept": 116718.26, "asset_slope": -370.84, "x0": 30, "kappa": 5.356, "sigma": 3.327}


@pytest.mark.parametrize(
    ("main", "target", "corner"),
    [
        (market(x0=100, alpha=3, kappa=2.5), Target(m=1e8), False),
        (market(**WILD, alpha=3.85), Target(ratio=1), False),
        (market(**WILD, alpha=4.2), Target(ratio=1), True),
    ],
)
def test_the_lower_of_two_minima_wins(main, target, corner):
    """Making nothing is a local minimum in each of these markets."""
    found, wanted = solve(main, target, Sim(rtol=1e-2)), solve_cell(main, target)
    assert (found.corner, wanted.corner) == (corner, corner)
    assert found.hedged_risk == pytest.approx(wanted.hedged_risk, abs=4 * found.hedged_risk_se)


def test_a_risk_from_beyond_every_sample_is_not_called_known():
    main, target = market(x0=100, alpha=3, kappa=4), Target(m=2e6)
    found, wanted = solve(main, target), solve_cell(main, target)
    assert not found.converged
    assert found.hedged_risk == pytest.approx(wanted.hedged_risk, abs=2 * found.hedged_risk_se)


def test_a_markets_samples_are_freed_without_the_garbage_collector():
    def samples():
        return sum(type(thing) is Sample for thing in gc.get_objects())

    gc.collect()
    before = samples()  # The tracebacks of earlier tests' errors can hold some.
    solve(market())
    gc.collect()
    gc.disable()
    try:
        solve(market(), Target(ratio=0.9))
        after = samples()
    finally:
        gc.enable()
    assert after == before


def test_standard_errors_cover():
    main, names = market(x0=40), ("m", "hedged_risk", "unhedged_risk", "hedged_vpq")
    truth = solve_cell(main, sim=Sim(rtol=1e-5, seed=1000))
    cells = [solve(main, sim=Sim(seed=seed, rtol=1)) for seed in range(60)]
    for name in names:
        errors = [
            (getattr(c, name) - getattr(truth, name)) / getattr(c, f"{name}_se") for c in cells
        ]
        assert np.mean(np.abs(errors) < 1.96) >= 0.85, name
        assert np.std(errors) > 0.4, name


def two_cars(correlation=0.0, cross=0.0, **changes):
    cars = [asdict(load_car(name)) for name in ("sport", "compact")]
    lists = {name: [car[name] for car in cars] for name in cars[0]}
    slopes = np.diag(lists.pop("price_slope")) - cross * (1 - np.eye(2))
    return Substitutes(**lists | changes, price_slope=slopes, correlation=correlation)


DECISION = {"price_1": 41600, "price_2": 21850, "quantity_1": 14700, "quantity_2": 9200}


def test_psi_of_two_unrelated_products_is_the_sum_of_their_own(sweep):
    both = solve_payoff(two_cars(), WTI, Target(m=1.1e8), Sim(rtol=1e-4), fixed=DECISION)
    psi = v0 = 0
    for j, car in enumerate(("sport", "compact"), 1):
        price, vpq = DECISION[f"price_{j}"], getattr(both, f"hedged_vpq_{j}")
        at = f"car={car}", f"surface.price={price}", f"surface.vpq={vpq}"
        dataset = sweep("surface", "asset.x0=40", *at, "sim.rtol=1e-4").dataset
        (row,) = dataset.query(f"from surface where car = '{car}'").to_pylist()
        psi, v0 = psi + row["unhedgeable_variance"], v0 + row["v0"]
    assert both.hedged_unhedgeable_risk**2 == pytest.approx(psi, rel=1e-3)
    assert both.v0 == pytest.approx(v0, rel=1e-5)
    assert both.hedged_risk**2 == pytest.approx((1.1e8 - v0) ** 2 / both.sharpe**2 + psi, rel=1e-3)


@pytest.mark.parametrize("correlation", [-0.8, 0.6])
def test_psi_with_correlated_noise_matches_its_closed_form(correlation):
    """With no asset in the demand, each term is a bivariate normal, and a GBM's w_t is certain."""
    cars = two_cars(correlation, 0.1, intercept=[101500, 153500], asset_slope=[0, 0])
    asset = load_asset("gbm", mu=0.6)
    found = solve_payoff(cars, asset, Target(m=1e8), Sim(rtol=1e-4), fixed=DECISION)
    prices, quantities = np.reshape([*DECISION.values()], (2, 2))
    noise = np.array(cars.noise)
    heights = (quantities + cars.price_slope @ prices - cars.intercept) / (noise * MONTH**0.5)

    def integrand(time, i, j):
        rho = 1.0 if i == j else correlation
        chance = both_below(heights[i], heights[j], rho * time / MONTH)
        weight = math.exp(-((asset.mu / asset.sigma) ** 2) * (MONTH - time))
        return weight * prices[i] * prices[j] * noise[i] * noise[j] * rho * chance

    psi = sum(integrate.quad(integrand, 0, MONTH, (i, j))[0] for i in (0, 1) for j in (0, 1))
    assert found.hedged_unhedgeable_risk == pytest.approx(psi**0.5, rel=5e-4)


def power_rate(x, intercept, asset_slope, power=1.0):
    return intercept + asset_slope * 70 * (x / 70) ** power


@pytest.mark.parametrize("power", [-1.5, 3])
def test_a_nonlinear_rate_has_its_closed_form_moments(power):
    """X to a power is a GBM too, and this payoff is linear in the market size."""
    asset, horizon = load_asset("gbm", mu=0.2, sigma=0.5), 0.25
    firm = Advertising(
        intercept=1e5, asset_slope=300, noise=500, price_slope=2, cost=0, lift=0, advertising_cost=1
    )
    rate = partial(power_rate, power=power)
    found = solve_payoff(firm, asset, sim=Sim(rtol=2e-4), horizon=horizon, demand=rate)

    def growth(mu):
        return power * mu + power * (power - 1) * asset.sigma**2 / 2

    def mean(mu):
        return math.expm1(growth(mu) * horizon) / (growth(mu) * horizon)

    def product(s, t):
        return math.exp(growth(asset.mu) * (s + t) + (power * asset.sigma) ** 2 * s)

    square = 2 * integrate.dblquad(product, 0, horizon, 0, lambda t: t)[0] / horizon**2
    size, neutral = (1e5 + 300 * 70 * mean(mu) for mu in (asset.mu, 0))
    variance = (300 * 70) ** 2 * (square - mean(asset.mu) ** 2) + 500**2 * horizon
    assert found.best_price == pytest.approx(size / 4, rel=2e-5)
    assert found.unhedged_risk == pytest.approx(size / 4 * variance**0.5, rel=1e-3)
    price = found.hedged_price
    assert found.v0 == pytest.approx(price * (neutral - 2 * price), rel=5e-5)


def test_advertising_matches_a_direct_minimisation():
    """Under a GBM every term of B has a closed form."""
    asset, car = load_asset("gbm", mu=0.15), load_car("compact")
    found = solve_payoff(advertiser(car, 0.01, 1e6), asset, Target(ratio=0.97))
    squared = (asset.mu / asset.sigma) ** 2

    def risk(x):
        margin, lift = 1000 * x[0], 1 + 0.01 * math.log1p(x[1])
        demand = (car.intercept + car.asset_slope * 70) * lift - 6.59 * (car.cost + margin)
        psi = (margin * lift * car.noise) ** 2 * -math.expm1(-squared * MONTH) / squared
        return (
            (found.m - margin * demand + 1e6 * x[1]) ** 2 / math.expm1(squared * MONTH) + psi
        ) ** 0.5

    best = optimize.minimize(risk, [2, 2], method="Nelder-Mead", options={"xatol": 1e-7})
    assert found.hedged_risk == pytest.approx(best.fun, rel=2e-4)
    assert found.hedged_price - car.cost == pytest.approx(1000 * best.x[0], rel=1e-3)
    assert found.hedged_advertising == pytest.approx(best.x[1], rel=1e-3)


def advertiser(car, lift, cost):
    own = {name: value for name, value in asdict(car).items() if name != "salvage"}
    return Advertising(**own, lift=lift, advertising_cost=cost)


def rising_asset(random):
    return load_asset(
        "wti",
        x0=random.uniform(30, 50),
        alpha=random.uniform(4.3, 4.8),
        kappa=random.uniform(0.3, 2),
        sigma=random.uniform(0.2, 0.5),
    )


def assert_hedging_lowers(found, names):
    assert (found.status, found.converged, found.trend) == ("ok", True, "helps")
    for name in names:
        best, hedged = (getattr(found, f"{side}_{name}") for side in ("best", "hedged"))
        assert hedged < best - 2 * getattr(found, f"hedged_{name}_se"), name
    assert found.hedged_risk < found.unhedged_risk


@pytest.mark.parametrize("seed", range(12))
def test_the_corollary_on_substitutes(seed):
    random, count = np.random.default_rng(seed), 2 + seed // 9
    draw = partial(random.uniform, size=count)
    slopes = np.diag(draw(3, 7)) - (1 - np.eye(count)) * random.uniform(0.05, 0.4, (count, count))
    cost = draw(15e3, 30e3)
    products = Substitutes(
        intercept=slopes @ cost + draw(20e3, 35e3),
        asset_slope=draw(80, 200),
        noise=draw(5e3, 1e4),
        correlation=random.uniform(0, 0.8),
        price_slope=slopes,
        cost=cost,
        salvage=cost * draw(0, 0.6),
    )
    names = [f"{name}_{j + 1}" for name in ("price", "vpq") for j in range(count)]
    assert_hedging_lowers(solve_payoff(products, rising_asset(random)), names)


@pytest.mark.parametrize("seed", range(12))
def test_the_corollary_on_advertising(seed):
    random = np.random.default_rng(seed)
    car = load_car("compact", asset_slope=random.uniform(100, 250), noise=random.uniform(5e3, 1e4))
    firm = advertiser(car, random.uniform(0.008, 0.02), random.uniform(3e5, 1e6))
    assert_hedging_lowers(solve_payoff(firm, rising_asset(random)), ("price", "advertising"))


@pytest.mark.parametrize("seed", range(8))
def test_random_markets_agree_with_the_main_solver(seed):
    main, target = random_market(seed), Target(ratio=(0.9, 1)[seed % 2])
    found, wanted = solve(main, target), solve_cell(main, target, Sim(rtol=1e-4))
    for name in ("hedged_risk", "unhedged_risk", "hedged_price", "hedged_vpq", "risk_reduction"):
        error = math.hypot(getattr(found, f"{name}_se"), getattr(wanted, f"{name}_se"))
        assert getattr(found, name) == pytest.approx(getattr(wanted, name), abs=4 * error), name


class Stock(Payoff):
    """A newsvendor in any unit, who pays more beyond `regular`, and may be undefined in places."""

    unit: float = 1.0
    regular: float = 1e9
    edge: float = 1e300
    least: float = -1e9
    limit: float = 1e300

    def decisions(self):
        return {"stock": (0, self.limit * self.unit)}

    def value(self, q, sizes):
        stock = q.stock / self.unit
        cost = 2 * stock + 6 * max(stock - self.regular, 0)
        undefined = stock > self.edge or (stock > 0 and sizes[0] < self.least)
        return math.nan if undefined else 10 * min(sizes[0], stock) - cost

    def gradient(self, q, sizes):
        return 10 * (sizes[0] < q.stock / self.unit)


def stocked(**changes):
    payoff = Stock(intercept=140, asset_slope=0, noise=20 / MONTH**0.5, **{"limit": 1e6} | changes)
    return solve_payoff(payoff, WTI, sim=Sim(rtol=5e-3))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
def test_the_critical_fractile_is_found_at_any_scale(unit):
    found = stocked(unit=unit)
    assert (found.status, found.converged, found.corner) == ("ok", True, False)
    assert found.best_stock / unit == pytest.approx(140 + 20 * norm.ppf(0.8), rel=2e-4)


def test_a_bound_that_holds():
    found = stocked(limit=120)
    assert (found.best_stock, found.best_stock_se, found.converged) == (120, 0, True)


def test_an_optimum_on_a_kink_in_the_decisions_is_flagged():
    found = stocked(regular=135)
    assert found.best_stock == pytest.approx(135, abs=0.1)
    assert (found.status, found.converged) == ("ok", False)


def test_a_maximum_that_is_never_attained_is_a_status():
    found = stocked(edge=130)
    assert (found.status, found.converged, found.hedged_risk) == ("not_converged", False, None)


@pytest.mark.parametrize("changes", [{"least": 80}, {"least": 110}])
def test_a_payoff_that_is_undefined_where_it_matters_fails(changes):
    with pytest.raises(HedgerayError, match="NaN near its best decision"):
        stocked(**changes)


def test_an_unbounded_profit_is_a_status():
    """Each price alone has a best value. Raised together, they have none."""
    found = solve_payoff(two_cars(cross=4), WTI)
    assert (found.status, found.max_profit, found.hedged_risk) == ("unbounded", None, None)


def test_a_fixed_decision_outside_its_bounds_is_unreachable():
    assert solve(market(), fixed={"price": 10}).status == "target_unreachable"
