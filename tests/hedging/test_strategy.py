"""The strategy, against nested simulation and against what the theory promises."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import hedgeray
from hedgeray.core.records import null_rows, values_of
from hedgeray.hedging import outcomes, rules
from hedgeray.hedging.remainder import expected_shortfall
from hedgeray.hedging.rules import ContinuousRule
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.trading import Account, Traded, trade
from hedgeray.model.backtest import Backtest
from hedgeray.model.results.backtest import BACKTEST_COLUMNS
from tests.oracle import Oracle, paper_exponent
from tests.support import market

CELLS = [market(car, x0=x0) for car in ("sport", "compact") for x0 in (40, 70, 100)]
CELLS.append(market(asset="gbm"))
SPORT = CELLS[0]


class SignMended(ContinuousRule):
    """With +1/2 in a(τ), as the paper prints it."""

    def leverages(self, prices):
        return super().leverages(prices) + 1


class AsPrinted(SignMended):
    def leverages(self, prices):
        return -super().leverages(prices)


@cache
def solved(own):
    return vars(hedgeray.solve_cell(own))


def measure(*arguments):
    (row,) = null_rows(BACKTEST_COLUMNS, 1)
    outcomes.measure(*arguments, row)
    return {name: x for name, x in values_of(BACKTEST_COLUMNS, row).items() if x is not None}


def measured(own, truth=None, seed=0, **terms):
    """The measures of the optimal strategy, of mitigation only, and of no hedging."""
    names = "hedged_price", "hedged_vpq", "m", "hedged_investment_risk"
    strategy = Strategy(own, *(solved(own)[name] for name in names))
    found = trade(strategy, truth or own.asset, Backtest(**terms), seed)
    return [measure(traded, found.none.returns) for traded in found[:3]]


def delivers(own):
    found, cell = measured(own)[0], solved(own)
    mean, risk = found["mean"] / cell["m"], found["risk"] / cell["hedged_risk"]
    return abs(mean - 1) < 0.005 and abs(risk - 1) < 0.02


@pytest.mark.parametrize("own", CELLS)
def test_daily_trading_delivers_the_mean_and_the_risk(own):
    assert delivers(own)


@pytest.mark.parametrize("misprint", [AsPrinted, SignMended])
def test_the_misprinted_strategies_do_not(misprint, monkeypatch):
    monkeypatch.setattr(rules, "ContinuousRule", misprint)
    assert not delivers(SPORT)


def test_the_gap_shrinks_with_finer_rebalancing():
    risks = [measured(SPORT, rebalancings=count)[0]["risk"] for count in (1, 3, 21)]
    gaps = np.abs(np.array(risks) / solved(SPORT)["hedged_risk"] - 1)
    assert gaps[0] > 2 * gaps[1] > 4 * gaps[2]


def test_a_strong_reversion_delivers_too():
    """Here b(τ) is far from 1, which the paper's cells hardly test."""
    own = market(x0=66, kappa=6, sigma=0.5)
    found, cell = measured(own, paths=50_000, rebalancings=126)[0], solved(own)
    assert found["mean"] == pytest.approx(cell["m"], rel=0.005)
    assert found["risk"] == pytest.approx(cell["hedged_risk"], rel=0.02)


def test_the_bracket_follows_from_the_papers_weight():
    """By Theorem 1 it is η/σ less the slope in Y of f₀ + f₁Y + f₂Y²."""
    own, y, left = market(kappa=5), 4.5, 0.07
    asset = own.asset
    eta = asset.kappa / asset.sigma * (asset.alpha - y) + asset.sigma / 2
    rise = paper_exponent(asset, left, y + 0.5) - paper_exponent(asset, left, y - 0.5)
    leverage = ContinuousRule(own, 0, own.horizon - left).leverages(np.exp([y]))
    assert leverage == pytest.approx(eta / asset.sigma - rise)


def nested_errors(own, share):
    """The largest errors in the shortfall, over sd(A_T), and in its slope, over |B|τ/T."""
    car, left = own.car, own.horizon * share
    rest = replace(car, intercept=car.intercept * share, asset_slope=car.asset_slope * share)
    oracle = Oracle(hedgeray.Market(rest, own.asset, left), points=2**15, steps=32)
    sizes, x = oracle.sizes[True], own.asset.x0
    spread = np.hypot(sizes.std(), oracle.scale)
    rooms = sizes.mean() + spread * np.linspace(-3, 3, 13)
    z = (rooms[:, None] - sizes) / oracle.scale
    shortfalls = oracle.scale * (z * norm.cdf(z) + norm.pdf(z)).mean(axis=1)
    slopes = -(norm.cdf(z) * (sizes - rest.intercept) / x).mean(axis=1)
    ours = expected_shortfall(own, 1e5, left, np.full(13, x), 1e5 - rooms)
    return abs(ours[0] - shortfalls).max() / spread, abs(
        (ours[1] - slopes) / rest.asset_slope
    ).max()


@pytest.mark.parametrize(
    ("own", "share", "tolerance"),
    [
        (market(x0=100), 1.0, 1e-5),
        (market("compact", x0=100), 0.3, 1e-5),
        (market("compact", x0=100, noise=300), 1.0, 1e-4),
        (market("compact", x0=250, sigma=3.327), 1.0, 3e-4),
    ],
)
def test_the_value_and_its_slope_match_nested_simulation(own, share, tolerance):
    assert max(nested_errors(own, share)) < tolerance


def test_the_paths_follow_the_true_asset():
    truth, cell = replace(SPORT.asset, x0=45, alpha=3, kappa=2, sigma=0.8), solved(SPORT)
    found = measured(SPORT, truth=truth, rebalancings=1)[2]
    oracle = Oracle(replace(SPORT, asset=truth), points=2**12, steps=24)
    mean, risk = oracle.payoff(cell["hedged_price"], cell["hedged_vpq"], neutral=False)
    assert abs(found["mean"] - mean) < 4 * found["mean_se"]
    assert abs(found["risk"] - risk) < 4 * found["risk_se"]


def test_one_trade_costs_its_opening_and_its_closing():
    own, cost = CELLS[-1], 0.01
    free, costly = (measured(own, paths=20_000, rebalancings=1, trading_cost=c) for c in (0, cost))
    held, growth = hedgeray.hedge(own), np.exp(own.asset.mu * own.horizon)
    for strategy, money in enumerate((held.money, held.mitigation_money, 0.0)):
        found = costly[strategy]
        assert found["largest_position"] == pytest.approx(abs(money))
        assert found["turnover"] == pytest.approx(abs(money) * (1 + growth), rel=2e-3)
        assert free[strategy]["mean"] - found["mean"] == pytest.approx(cost * found["turnover"])


def test_the_tail_measures_of_a_normal_law():
    returns = 3 + 2 * norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    found = measure(Traded(returns, Account.opened(1), 1.0), 2 * returns)
    expected = {
        "risk": 2,
        "risk_reduction": 0.5,
        "mean_gain": -3,
        "loss_chance": norm.cdf(-1.5),
        "value_at_risk": -norm.ppf(0.05, 3, 2),
        "expected_shortfall": 2 * norm.pdf(norm.ppf(0.05)) / 0.05 - 3,
        "percentile_90": norm.ppf(0.9, 3, 2),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=2e-4)


def test_standard_errors_match_the_spread_over_seeds():
    runs = [measured(SPORT, seed=seed, paths=5000, rebalancings=3)[0] for seed in range(100)]
    for name in (name for name in runs[0] if f"{name}_se" in runs[0]):
        values, errors = np.array([(run[name], run[f"{name}_se"]) for run in runs]).T
        assert 0.7 < values.std() / np.sqrt(np.mean(errors**2)) < 1.3, name
