import numpy as np
import pytest

from hedgeray.newsvendor.simulate.paths import build_single_path
from hedgeray.newsvendor.simulate.resolution import resolve
from tests.support import market


def test_paths_have_the_moments_of_an_integrated_gbm():
    process = resolve(market(asset="gbm", mu=0.3, sigma=0.8, horizon=1), 1).process
    size, mean, load, *_ = build_single_path(process, process.real_world)
    covariance = load[:-2] @ load[:-2].T
    means = size / process.exposure * np.exp(mean + np.diag(covariance) / 2)
    mu = 0.3
    rate = mu + 0.8**2
    second = 2 / rate * (np.expm1(mu + rate) / (mu + rate) - np.expm1(mu) / mu)
    assert means.sum() == pytest.approx(np.expm1(mu) / mu, rel=1e-9)
    assert means @ np.exp(covariance) @ means == pytest.approx(second, rel=2e-5)
