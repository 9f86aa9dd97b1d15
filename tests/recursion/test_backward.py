"""The recursion's curves, against closed forms and brute force."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.interpolate import CubicSpline
from scipy.stats import lognorm, norm, qmc

from hedgeray.recursion import backward
from hedgeray.recursion.backward import curves_on, date_of, dates_forward, sharpe_of
from hedgeray.recursion.grid import fineness_at, plan_grid
from tests.support import market


def at(own, vpqs, level=0):
    """V and e at some ascending VPQs."""
    curves = curves_on(own, plan_grid(own, (vpqs[0], vpqs[-1]), fineness_at(own, level)))
    log_variances = CubicSpline(curves.vpqs, np.log(curves.variances))
    return CubicSpline(curves.vpqs, curves.shortfalls)(vpqs), np.exp(log_variances(vpqs))


def shortfall(room, spread):
    return room * norm.cdf(room / spread) + spread * norm.pdf(room / spread)


def shortfall_square(room, spread):
    return room * shortfall(room, spread) + spread**2 * norm.cdf(room / spread)


def test_where_the_asset_moves_no_demand_each_step_leaves_its_own_noise():
    """Then V is the normal's shortfall, and e sums each step's variance of V, weighted by L."""
    own = market(asset="gbm", mu=1.0, asset_slope=0, trades=4)
    scale, step = own.noise_scale, own.horizon / 4
    rooms = scale * np.array([-8, -4, -1, 0, 2.0])
    growth = np.exp(own.asset.mu * step)
    kept = 1 - (growth - 1) ** 2 / (growth**2 * np.exp(own.asset.sigma**2 * step) - 2 * growth + 1)
    normals = np.linspace(-14, 14, 2001)
    chances = norm.pdf(normals) / norm.pdf(normals).sum()
    squares = [
        shortfall(rooms[:, None] - scale * t**0.5 * normals, scale * (1 - t) ** 0.5) ** 2 @ chances
        for t in (0, 0.25, 0.5, 0.75)
    ] + [shortfall_square(rooms, scale)]
    expected = kept ** np.arange(3, -1, -1) @ np.diff(squares, axis=0)
    shortfalls, variances = at(own, own.car.intercept + rooms)
    assert shortfalls[2:] == pytest.approx(shortfall(rooms, scale)[2:], rel=1e-4)
    assert variances == pytest.approx(expected, rel=1e-4)
    assert sharpe_of(own) == pytest.approx(np.sqrt(kept**-4 - 1), rel=1e-9)


def test_one_trade_is_a_regression_on_the_assets_return():
    own = market(x0=90, kappa=14, sigma=0.6, noise=2000, trades=1)
    asset, car, steps = own.asset, own.car, 64
    times = np.arange(1, steps + 1) * own.horizon / steps
    decay = np.exp(-asset.kappa * times)
    covariance = np.exp(-asset.kappa * abs(times - times[:, None])) - np.outer(decay, decay)
    variances, axes = np.linalg.eigh(covariance * asset.sigma**2 / (2 * asset.kappa))
    normals = norm.ppf(qmc.Sobol(steps, seed=0).random(2**15))
    logs = asset.alpha + (np.log(asset.x0) - asset.alpha) * decay
    prices = np.exp(logs + normals @ (axes * np.sqrt(variances)).T[::-1])
    means = (prices.sum(axis=1) + (asset.x0 - prices[:, -1]) / 2) / steps
    returns = prices[:, -1] / asset.x0 - 1
    sizes = car.intercept + car.asset_slope * means
    vpqs = sizes.mean() + sizes.std() * np.array([-1.5, 0, 1])
    first = shortfall(vpqs[:, None] - sizes, own.noise_scale)
    second = shortfall_square(vpqs[:, None] - sizes, own.noise_scale).mean(axis=1)
    slopes = (first * (returns - returns.mean())).mean(axis=1) / returns.var()

    shortfalls, unhedgeable = at(own, vpqs, level=2)
    assert shortfalls == pytest.approx(first.mean(axis=1) - slopes * returns.mean(), abs=0.5)
    residual = second - first.mean(axis=1) ** 2 - slopes**2 * returns.var()
    assert unhedgeable == pytest.approx(residual, rel=3e-3)
    last = lognorm(
        np.sqrt(covariance[-1, -1] * asset.sigma**2 / (2 * asset.kappa)), scale=np.exp(logs[-1])
    )
    assert sharpe_of(own) == pytest.approx(abs(last.mean() - 90) / last.std(), rel=1e-8)


def test_the_sharpe_ratio_of_two_trades_by_quadrature():
    own = market(x0=50, kappa=15, trades=2)
    asset, (normals, weights) = own.asset, hermegauss(60)
    decay, weights = np.exp(-asset.kappa * own.horizon / 2), weights / weights.sum()
    spread = asset.sigma * np.sqrt((1 - decay**2) / (2 * asset.kappa))

    def weight(y, left):
        later = asset.alpha + (y - asset.alpha) * decay + spread * normals
        chances = weights * ([weight(each, left - 1) for each in later] if left > 1 else 1)
        returns = np.expm1(later - y)
        return chances.sum() - (chances @ returns) ** 2 / (chances @ returns**2)

    assert sharpe_of(own) == pytest.approx(np.sqrt(1 / weight(np.log(50), 2) - 1), rel=1e-7)


@pytest.mark.parametrize("held", [0, np.inf])
@pytest.mark.parametrize("trades", [1, 2, 7, 10])
def test_going_forward_gives_the_dates_of_one_pass_backward(trades, held, monkeypatch):
    monkeypatch.setattr(backward, "_NODES_HELD", held)
    own = market(trades=trades)
    grid = plan_grid(own, (95_000, 95_000), fineness_at(own, -1))
    dates = list(dates_forward(grid))
    assert [date.number for date in dates] == list(range(trades))
    for date in dates:
        assert np.array_equal(date.stakes, date_of(grid, date.number).stakes)
