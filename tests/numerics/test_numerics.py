import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import qmc

from hedgeray.newsvendor.simulate.aim import Linear
from hedgeray.newsvendor.simulate.paired import linear_pair
from hedgeray.newsvendor.simulate.paths import single_path
from hedgeray.newsvendor.simulate.resolution import resolve
from hedgeray.numerics.gauss import gauss_rules
from hedgeray.numerics.points import SCRAMBLES, Bank, sobol_directions
from hedgeray.numerics.special import exp, log_cdf, mills, probit
from tests.oracle import both_below
from tests.support import market


def test_exp():
    x = np.linspace(-700, 700, 2001) + 0.1 * np.sin(np.arange(2001)) ** 2
    assert [exp(value) for value in x[:-1]] == pytest.approx(np.exp(x[:-1]), rel=2e-11, abs=0)


def test_normal_tails():
    x = np.append(0, np.geomspace(1e-3, 1e4, 300))
    exact = special.erfcx(x / np.sqrt(2)) * np.sqrt(np.pi / 2)
    assert [mills(value) for value in x] == pytest.approx(exact, rel=1e-10, abs=0)
    z = np.linspace(-80, 5, 171)
    assert [log_cdf(value)[0] for value in z] == pytest.approx(special.log_ndtr(z), rel=1e-9)
    assert [probit(value) for value in special.log_ndtr(z)] == pytest.approx(z, abs=1e-8)


@pytest.mark.parametrize("order", [1, 2, 5, 16, 128])
def test_gauss_rules(order):
    assert gauss_rules()[order, :, :order] == pytest.approx(
        np.array(special.roots_sh_legendre(order))
    )


def test_sobol_points_are_scipys():
    bits = np.arange(2**13)[:, None, None] >> np.arange(13) & 1
    ours = np.bitwise_xor.reduce(bits * sobol_directions(), axis=2) / 2**13
    theirs = qmc.Sobol(16, scramble=False).random(2**13)
    assert np.array_equal(ours[ours[:, 0].argsort()], theirs[theirs[:, 0].argsort()])


def test_each_scramble_is_stratified_and_its_own():
    uniforms = special.ndtr(Bank(3).take(8, 40)).transpose(1, 0, 2).reshape(40, 64, SCRAMBLES)
    assert (np.sort(np.floor(uniforms * 64), axis=1) == np.arange(64)[:, None]).all()
    cells = np.floor(uniforms[0] * 8) * 8 + np.floor(uniforms[1] * 8)
    assert (np.sort(cells, axis=0) == np.arange(64)[:, None]).all()
    assert stats.kstest(uniforms[:, 0].ravel(), "uniform").pvalue > 0.01


def test_a_bank_keeps_its_numbers_as_it_grows():
    bank = Bank(0)
    small = bank.take(2, 8).copy()
    assert np.array_equal(bank.take(16, 24)[:2, :8], small)
    assert not np.array_equal(Bank(1).take(2, 8), small)


@pytest.mark.parametrize("heights", [(-1.0, -1.0), (-3.0, -2.2), (1.5, -0.5), (2.0, 3.0)])
@pytest.mark.parametrize("correlation", [0.02, 0.6, 0.999])
def test_linear_pair_is_the_bivariate_normal(heights, correlation):
    cos, sin = np.sqrt((1 + correlation) / 2), np.sqrt((1 - correlation) / 2)
    chance, density = linear_pair(Linear(heights, (1.0, 1.0), cos, sin, 0.0), 0.0, gauss_rules())
    low, exact, high = (both_below(*np.add(heights, d), correlation) for d in (-1e-4, 0, 1e-4))
    assert chance == pytest.approx(exact, rel=1e-7)
    assert density == pytest.approx((high - low) / 2e-4, rel=1e-6)


def test_paths_have_the_moments_of_an_integrated_gbm():
    process = resolve(market(asset="gbm", mu=0.3, sigma=0.8, horizon=1), 1).process
    size, mean, load, _, _ = single_path(process, process.real_world)
    covariance = load[:-2] @ load[:-2].T
    means = size / process.exposure * np.exp(mean + np.diag(covariance) / 2)
    mu, rate = 0.3, 0.3 + 0.8**2
    second = 2 / rate * (np.expm1(mu + rate) / (mu + rate) - np.expm1(mu) / mu)
    assert means.sum() == pytest.approx(np.expm1(mu) / mu, rel=1e-9)
    assert means @ np.exp(covariance) @ means == pytest.approx(second, rel=2e-5)
