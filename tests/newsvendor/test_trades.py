"""The frontier with N trades: the reference values, its limit, its errors and its strategy."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import hedgeray
from hedgeray import Sim, Target, solve_cell
from hedgeray.api.cell import solve_with
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.trading import trade
from hedgeray.model.backtest import Backtest
from hedgeray.model.decision import Decision
from tests.support import DATA, market

REFERENCE = list(csv.DictReader((DATA / "traded.csv").read_text().splitlines()))
TARGETS = [Target(ratio=0.9), Target(m=7.5e7), Target(risk_aversion=5e-8), Target(max_risk=1e7)]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['overrides']} {row['trades']}")
def test_the_reference_values(sweep, row):
    words = *row["overrides"].split(), f"trades={row['trades']}", f"target.m={row['m']}"
    (found,) = (
        sweep("cell", *words)
        .dataset.query(
            "from frontier join (select market_id, sharpe from markets) using (market_id)"
        )
        .to_pylist()
    )
    assert (found["trades"], found["converged"], found["theorem"]) == (
        int(row["trades"]),
        True,
        None,
    )
    tolerances = {"sharpe": 1e-3, "hedged_price": 3e-4, "hedged_vpq": 3e-4, "hedged_risk": 5e-3}
    for name, tolerance in tolerances.items():
        assert found[name] == pytest.approx(float(row[name]), rel=tolerance), name


@pytest.mark.parametrize(
    "own", [market(x0=40), market(x0=66, kappa=4), market("compact", "gbm", noise=3000)]
)
def test_the_risk_falls_to_the_continuous_one_as_trades_double(own):
    always = solve_cell(own)
    cells = [solve_cell(replace(own, trades=2**power)) for power in range(7)]
    gaps = np.array([cell.hedged_risk for cell in cells]) / always.hedged_risk - 1
    assert (np.diff(gaps) < 0).all()
    # The gap goes as 1 / N.
    assert abs(2 * gaps[-1] - gaps[-2]) < 1e-3
    third, second, last = (cell.sharpe for cell in cells[-3:])
    assert (8 * last - 6 * second + third) / 3 == pytest.approx(always.sharpe, rel=1e-3)
    assert cells[0].unhedged_risk == pytest.approx(always.unhedged_risk, rel=1e-3)


@pytest.mark.parametrize(
    ("own", "ratio"),
    [
        (market(x0=40, trades=21), 0.45),
        (market(x0=80, sigma=0.5, noise=1500, trades=5), 0.93),
        (market("compact", x0=60, kappa=16, trades=1), 0.7),
    ],
)
def test_the_errors_bound_the_change_on_a_finer_grid(own, ratio):
    target = Target(m=solve_cell(own, Target(ratio=ratio)).m)
    rough, fine = (solve_cell(own, target, Sim(rtol=rtol)) for rtol in (1e-2, 4e-4))
    assert fine.converged
    assert fine.hedged_risk_se < 4e-4 * fine.hedged_risk
    for name in ("hedged_risk", "hedged_price", "hedged_vpq"):
        assert abs(getattr(rough, name) - getattr(fine, name)) <= getattr(rough, f"{name}_se")


def test_a_risk_too_deep_for_the_grid_is_not_called_converged():
    cell = solve_cell(market(x0=40, noise=1000, trades=5), Target(ratio=0.3))
    assert (cell.status, cell.converged) == ("ok", False)
    assert cell.hedged_risk < 1e-16 * cell.m
    assert cell.hedged_risk_se > cell.hedged_risk


def least_on_the_surface(sweep, words, m, prices, vpqs):
    grid = {"surface.price": prices, "surface.vpq": vpqs, "target.m": m}
    words = [
        *words,
        *(f"{key}={np.asarray(x).tolist()}".replace(" ", "") for key, x in grid.items()),
    ]
    rows = sweep("cell", "study=surface", *words, overwrite=True).dataset.to_pandas("surface")
    return rows.variance.min() ** 0.5


@pytest.mark.parametrize("target", TARGETS)
def test_every_kind_of_target_lies_on_one_frontier(sweep, target):
    own = market(x0=66, kappa=12, trades=21)
    cell = solve_cell(own, target)
    assert cell.hedged_risk == pytest.approx(
        solve_cell(own, Target(m=cell.m)).hedged_risk, rel=1e-4
    )
    if target.max_risk:
        assert cell.hedged_risk == pytest.approx(target.max_risk)
    if target.risk_aversion:
        slope = 2 * cell.hedged_risk * cell.hedged_incremental_risk
        assert slope == pytest.approx(1 / target.risk_aversion)
    near = 1 + np.linspace(-0.02, 0.02, 21)
    words = "asset.x0=66", "asset.kappa=12", "trades=21"
    least = least_on_the_surface(
        sweep, words, cell.m, cell.hedged_price * near, cell.hedged_vpq * near
    )
    assert least == pytest.approx(cell.hedged_risk, rel=1e-3)


@pytest.mark.parametrize("name", ["price", "quantity"])
def test_fixing_a_decision_at_its_optimum_changes_nothing(name):
    own = market(x0=66, kappa=12, trades=5)
    free = solve_cell(own)
    best = getattr(free, f"hedged_{name}")
    same, other = (
        solve_with(own, Target(ratio=1), Sim(), Decision(**{name: best * share}))
        for share in (1, 1.02)
    )
    assert (same.hedged_vpq, same.hedged_risk) == pytest.approx(
        (free.hedged_vpq, free.hedged_risk), rel=1e-5
    )
    assert other.hedged_risk > free.hedged_risk


def test_with_a_vast_sharpe_ratio_it_is_best_to_only_trade():
    cell = solve_cell(market("compact", x0=30, kappa=14, noise=30_000, trades=21), Target(m=1e6))
    assert (cell.corner, cell.hedged_quantity) == (True, 0)
    assert cell.hedged_investment_risk == pytest.approx((1e6 - cell.v0) / cell.sharpe)


def test_with_no_reward_for_risk_the_maximum_is_met_and_no_more():
    own = market(asset="gbm", mu=0, trades=5)
    top = solve_cell(own)
    assert (top.sharpe, top.hedged_investment_risk, top.hedged_vpq) == (0, 0, top.nv_vpq)
    assert solve_cell(replace(own, trades=None)).hedged_risk < top.hedged_risk < top.nv_risk
    assert solve_cell(own, Target(ratio=1.001)).status == "target_unreachable"


def test_where_trading_error_falls_with_the_vpq_the_optimum_is_still_found(sweep):
    """With so little noise and so high a margin, making more than the top of V₀ lowers the risk."""
    changes = {"x0": 100, "sigma": 0.6, "noise": 200, "salvage": 33_500}
    own = market(**changes, trades=5)
    cell = solve_cell(own, Target(ratio=0.99), Sim(rtol=0.01))
    assert cell.hedged_vpq > cell.rn_vpq
    words = "asset.x0=100", "asset.sigma=0.6", "car.noise=200", "car.salvage=33500", "trades=5"
    prices = cell.hedged_price + np.linspace(-200, 200, 41)
    vpqs = cell.rn_vpq + np.linspace(-3000, 3000, 121)
    least = least_on_the_surface(sweep, [*words, "sim.rtol=0.01"], cell.m, prices, vpqs)
    assert cell.hedged_risk <= least < 1.01 * cell.hedged_risk


def random_traded_market(seed):
    """With κT up to 1.5, and noise down to a tenth of the paper's."""
    random = np.random.default_rng(seed)
    name, x0 = str(random.choice(["sport", "compact"])), random.uniform(35, 105)
    return market(
        name,
        x0=x0,
        alpha=np.log(x0) + random.uniform(-0.25, 0.25),
        kappa=random.uniform(0, 18),
        sigma=random.uniform(0.2, 0.6),
        noise=hedgeray.load_car(name).noise * 10 ** random.uniform(-1, 0),
        trades=int(random.choice([1, 3, 10, 21])),
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_strategy_delivers_the_mean_and_the_risk(seed):
    own = random_traded_market(seed)
    cell = solve_cell(own)
    plan = cell.hedged_price, cell.hedged_vpq, cell.m, cell.hedged_investment_risk
    returns = trade(Strategy(own, *plan), own.asset, Backtest(paths=50_000), seed).optimal.returns
    squares = (returns - cell.m) ** 2
    assert abs(returns.mean() - cell.m) < 4 * returns.std() / 50_000**0.5
    assert abs(squares.mean() - cell.hedged_risk**2) < 4 * squares.std() / 50_000**0.5


def test_a_grid_that_would_take_too_long_is_refused_at_once():
    with pytest.raises(hedgeray.HedgerayError, match="Give fewer trades"):
        solve_cell(market(noise=1, sigma=1.5, trades=512))
