import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from hedgeray import InputError, calibrate_asset
from hedgeray.calibrate.estimators import Steps, fit_eou, fit_gbm
from hedgeray.history.spacing import DAILY
from tests.calibrate.simulated import WTI, eou_prices


def steps(logs):
    return Steps(logs[:-1], logs[1:], 1.0, DAILY, [])


@pytest.mark.parametrize(
    "name",
    [
        *("wti_fred_old.csv", "wti_fred_new.csv", "wti_fred_excel_mdy.csv"),
        *("wti_eia_title_rows.csv", "wti_eia_RWTCd.xls"),
    ],
)
def test_every_download_of_wti_gives_the_same_fit(real, name):
    fit = calibrate_asset(real / name, start="2010", end="2019")
    found = (fit.asset.kappa, fit.asset.alpha, fit.asset.sigma)
    assert found == pytest.approx((0.5428, 4.1809, 0.3329), abs=5e-5)
    assert (fit.rows_used, fit.asset.x0) == (2513, 61.14)


def test_the_negative_price_of_wti_can_be_skipped(real):
    path = real / "wti_fred_new.csv"
    with pytest.raises(InputError, match=r"-36.98.*--skip 2020-04-20"):
        calibrate_asset(path, start="2020")
    assert calibrate_asset(path, start="2020", skip=["2020-04-20"]).rows_dropped["skipped"] == 1


@pytest.mark.parametrize(
    ("every", "spacing", "per_year"),
    [("B", "daily", 252), ("W-FRI", "weekly", 52), ("ME", "monthly", 12)],
)
def test_the_fit_is_the_papers_regression(saved, every, spacing, per_year):
    prices = eou_prices(np.random.default_rng(1), 300, 2, per_year)
    fit = calibrate_asset(saved(pd.Series(prices, pd.date_range("1990", periods=300, freq=every))))
    before, after = np.log(prices[:-1]), np.log(prices[1:])
    line = linregress(before, after)
    residuals = after - line.slope * before - line.intercept
    assert (fit.spacing, fit.asset.x0) == (spacing, prices[-1])
    assert fit.asset.kappa == pytest.approx((1 - line.slope) * per_year)
    assert fit.asset.alpha == pytest.approx(line.intercept / (1 - line.slope))
    assert fit.asset.sigma == pytest.approx(np.sqrt(np.mean(residuals**2) * per_year))
    assert fit.standard_errors["kappa"] == pytest.approx(line.stderr * per_year)


def test_standard_errors_match_the_scatter_of_the_estimates():
    random = np.random.default_rng(0)
    truth = {"kappa": 10, "alpha": WTI.alpha, "sigma": WTI.sigma, "mu": WTI.sigma**2 / 2}
    for fit, kappa in ((fit_eou, 10), (fit_gbm, 0)):
        found = [fit(steps(np.log(eou_prices(random, 2520, kappa)))) for _ in range(400)]
        for name in found[0].standard_errors:
            z = [(getattr(f.asset, name) - truth[name]) / f.standard_errors[name] for f in found]
            assert 0.92 < np.mean(np.abs(z) < 1.96) < 0.98, name


def test_one_random_walk_in_twenty_passes_for_mean_reverting():
    random, passed = np.random.default_rng(0), 0
    for _ in range(2000):
        try:
            passed += not fit_eou(steps(np.log(eou_prices(random, 500, 0)))).warnings
        except InputError:
            continue
    assert 70 < passed < 130


def test_the_step_across_a_gap_is_left_out(saved, daily):
    broken = pd.concat([daily[:"2014-12-31"], 5 * daily["2015-03-01":]])
    fit = calibrate_asset(saved(broken), model="gbm")
    assert "2014-12-31 and 2015-03-02" in fit.warnings[0]
    assert fit.asset.sigma == pytest.approx(WTI.sigma, rel=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d[:15], "too few prices.*2011-01-03 to 2011-01-21"),
        (lambda d: d * 0 + 5, "does not fluctuate"),
        (lambda d: d[::63], "daily, weekly or monthly"),
        (lambda d: pd.concat([d[:2000:21], d[2000:2030]]), "most prices are monthly"),
        (lambda d: d * np.exp(np.linspace(0, 6, len(d)) ** 2), "--model gbm"),
    ],
)
def test_prices_that_cannot_be_fitted_are_refused(saved, daily, change, message):
    with pytest.raises(InputError, match=message):
        calibrate_asset(saved(change(daily)))


def test_a_change_of_unit_is_named(saved, daily):
    in_cents = pd.concat([daily[:"2014-12-31"], 100 * daily["2015-01-01":]])
    assert "line 1045: the price leaps" in calibrate_asset(saved(in_cents), model="gbm").warnings[0]


def test_a_skip_that_meets_no_row_is_named(oil):
    assert "--skip left nothing out" in calibrate_asset(oil, skip="2015-01-03").warnings[0]
