"""A month's compiled trading and measures, against NumPy doing the same date by date."""

import numpy as np
import pytest
from scipy.special import ndtri

from hedgeray.core.records import null_rows
from hedgeray.hedging.historical import Historical, draw_demand
from hedgeray.hedging.paths import stratified_normals
from hedgeray.hedging.rules import ContinuousRule
from hedgeray.hedging.strategy import Strategy
from hedgeray.hedging.trading import Account
from hedgeray.hedging.weighted import measure_month
from hedgeray.model.results.replay import ReplayResult
from tests.support import market


@pytest.mark.parametrize("noise", [300, 11_000])
def test_a_month_holds_what_the_strategy_says_on_each_date(noise):
    own, random = market(x0=60, noise=noise), np.random.default_rng(0)
    prices = 60 * np.exp(np.append(0, random.normal(0, 0.03, 9).cumsum()))
    demand = draw_demand(own, prices, 101, random)
    strategy = Strategy(own, 40_000, demand.sizes[-1].mean(), 7e7, 1e6, limit=2e7)
    gains = np.zeros(101)
    for date, change in enumerate(np.diff(prices)):
        rule = ContinuousRule(own, strategy.vpq, own.horizon * date / 9)
        held = strategy.holdings(rule, np.full(101, prices[date]), demand.sizes[date], gains)
        gains += (held.mitigation + held.investment) * change
    optimal, _ = Historical(own, prices, demand).follow(strategy, 0.0)
    assert optimal.cash == pytest.approx(gains, abs=1e-3)


@pytest.mark.parametrize("distinct", [1, 3, 50, 10**9])
def test_the_measures_of_weighted_paths(distinct):
    random = np.random.default_rng(distinct)
    for _ in range(20):
        sizes, *fields = random.integers(distinct, size=(7, 5000)).astype(float)
        account, weights = Account(*fields), random.dirichlet(np.full(5000, 0.5))
        rows = null_rows(ReplayResult.columns, 1)
        rows[["m", "price", "vpq", "quantity"]] = 2, 5, 30, 20
        measure_month(3.0, 1.0, sizes, weights, (account, account), rows)
        returns = 40 - 4 * np.maximum(30 - sizes, 0) + account.cash
        assert rows["mean"] == pytest.approx(weights @ returns)
        assert rows["miss"] == pytest.approx(np.sqrt(weights @ (returns - 2) ** 2))
        rare = np.quantile(-account.largest, 1e-3, weights=weights, method="inverted_cdf")
        assert rows["largest_position"] == -rare


def test_stratified_normals_lie_at_their_ranks():
    ranks = (np.arange(10_000) + np.random.default_rng(1).random(10_000)) / 10_000
    found = stratified_normals(10_000, np.random.default_rng(1))
    assert found == pytest.approx(ndtri(ranks), abs=1e-9)
