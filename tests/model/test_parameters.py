import math

import numpy as np
import pytest

from hedgeray import EOU, GBM, InputError, Market, Sim, Target, load_asset, load_car
from hedgeray.model.asset import weight_exponent
from tests.oracle import paper_exponent


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: load_asset("wti", x0=0), "asset.x0=0: must be above 0"),
        (lambda: load_asset("wti", kappa=-1), "asset.kappa=-1: must be at least 0"),
        (lambda: load_asset("wti", alpha=math.nan), "asset.alpha=nan: must be a finite"),
        (lambda: load_asset("gbm", mu=10**400), "asset.mu=inf: must be a finite"),
        (lambda: load_asset("wti", x0="40"), "asset.x0='40': must be a number"),
        (lambda: load_asset("wti", kapa=1), "Did you mean 'kappa'"),
        (lambda: load_car("sprot"), "Did you mean 'sport'"),
        (lambda: load_car("sport", salvage=34543.91), "car.salvage=34543.91: must be below"),
        (lambda: load_car("sport", noise=True), "car.noise=True: must be a number"),
        (lambda: Market(load_car("sport"), load_asset("wti"), 0), "horizon=0: must be above 0"),
        (lambda: Target(), "exactly one"),
        (lambda: Target(ratio=1, m=1), "exactly one"),
        (lambda: Sim(engine="nest"), "Did you mean 'nested'"),
        (lambda: Sim(seed=0.5), "sim.seed=0.5: must be a whole number"),
    ],
)
def test_bad_values_are_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("kappa", "sigma", "left"), [(0.5356, 0.3327, 1 / 12), (5.356, 3.327, 0.14)]
)
def test_weight_is_the_papers(kappa, sigma, left):
    asset, y = EOU(x0=40, alpha=4.2, kappa=kappa, sigma=sigma), np.linspace(3, 5, 7)
    eta = kappa / sigma * (asset.alpha - y) + sigma / 2
    ours = np.polyval(weight_exponent(kappa, sigma, left)[::-1], eta)
    assert ours == pytest.approx(paper_exponent(asset, left, y), rel=1e-9)


@pytest.mark.parametrize("kappa", [0, 1e-12])
def test_without_reversion_the_price_is_a_gbm(kappa):
    flat, gbm = EOU(x0=40, alpha=4, kappa=kappa, sigma=0.4), GBM(x0=40, mu=0.08, sigma=0.4)
    assert flat.sharpe(0.5) == pytest.approx(math.sqrt(math.expm1(0.2**2 * 0.5)))
    assert gbm.sharpe(0.5) == pytest.approx(flat.sharpe(0.5))


def test_the_hedge_ends_at_a_quarter_of_pi():
    asset = load_asset("wti", kappa=1)
    assert asset.sharpe(0.78) > 0
    assert asset.sharpe(math.pi / 4) is None


def test_long_run_mean_has_four_kappa_where_the_paper_has_two():
    assert load_asset("wti").long_run_mean() == pytest.approx(69.156, abs=1e-3)
    assert load_asset("gbm").long_run_mean() is None
