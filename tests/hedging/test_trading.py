"""What a backtest records of its trades."""

import numpy as np
import pytest

import hedgeray
from hedgeray.hedging.paths import Paths
from hedgeray.hedging.rules import rule_at, rules_over
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.tails import Compounding
from hedgeray.hedging.trading import trade
from hedgeray.model.backtest import Backtest
from tests.support import market


def test_the_drawdown_of_one_position_that_is_held_throughout():
    own = market(x0=40, trades=1)
    held, cell = hedgeray.hedge(own), hedgeray.solve_cell(own)
    strategy = Strategy(own, held.price, held.vpq, held.m, cell.hedged_investment_risk)
    found = trade(strategy, own.asset, Backtest(paths=100), seed=3).optimal.account.drawdown
    paths, gains = Paths(own, own.asset, 1, 100, seed=3), [np.zeros(100)]
    for _ in range(paths.steps_between):
        paths.advance()
        gains.append(held.units * (paths.prices - 40))
    assert found == pytest.approx((np.maximum.accumulate(gains) - gains).max(axis=0), rel=1e-6)


@pytest.mark.parametrize(("date", "price"), [(3, 60.0), (9, 75.0)])
def test_a_backtests_rule_is_that_of_solving_afresh_in_the_state(date, price):
    own = market(x0=66, kappa=12, noise=3000, trades=10)
    rule = list(rules_over(own, 98_000, 10, own.asset))[date]
    prices, sizes = np.array([price]), np.array([9900.0 * date])
    afresh = rule_at(own, 98_000, own.horizon * date / 10, price, sizes[0])
    assert rule.leverages(prices) == pytest.approx(afresh.leverages(prices), rel=1e-3)
    ours, theirs = (np.ravel(each.shortfalls(prices, sizes)) for each in (rule, afresh))
    assert ours == pytest.approx(theirs, rel=0.01, abs=0.5)


def test_the_kurtosis_of_a_constant_leverage():
    own = market(asset="gbm", mu=1.5, trades=6)
    compounding = Compounding(own.asset, own.horizon, 6)
    for date, rule in enumerate(rules_over(own, 95_000, 6, own.asset)):
        compounding.follow(date, rule)
    step, sigma = own.horizon / 6, own.asset.sigma
    normals, weights = np.polynomial.hermite_e.hermegauss(40)
    returns = np.expm1((1.5 - sigma**2 / 2) * step + sigma * step**0.5 * normals)
    factors = 1 - (weights @ returns) / (weights @ returns**2) * returns
    each = weights.sum() * (weights @ factors**4) / (weights @ factors**2) ** 2
    assert compounding.kurtosis(np.inf, 1.0) == pytest.approx(each**6, rel=1e-2)
