"""What `calibrate` saves of a fit's error, and the draws that come of it."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm

from hedgeray import GBM, InputError, calibrate_asset, load_car
from hedgeray.calibrate.car_error import FITTED, CarError
from hedgeray.calibrate.demand import fit_demand
from hedgeray.calibrate.estimators import NoReversion, fit_eou
from hedgeray.calibrate.newsvendor import forecast
from hedgeray.calibrate.reversion import kappa_quantiles
from hedgeray.calibrate.sample import Sample
from hedgeray.config.sweep import load_sweep
from hedgeray.model.presets import shipped
from tests.calibrate.simulated import daily_prices, expected_months, observed_months
from tests.calibrate.test_commands import invoke
from tests.uncertainty.histories import WTI, coverage, drawn_markets, history

SPORT = load_car("sport")
POINTS = np.array([0.05, 0.5, 0.95])
CONF = [Path("conf")]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def daily():
    return daily_prices(seed=1)


@pytest.fixture(scope="module")
def expected(daily):
    return expected_months(SPORT, daily)


def drawn(part, *overrides, folders=()):
    markets = drawn_markets(overrides, folders)
    return pd.DataFrame([asdict(getattr(market, part)) for market in markets])


@pytest.mark.parametrize(("kappa", "years"), [(0.02, 10), (0.54, 10), (0.54, 2), (8, 5)])
def test_the_corrected_kappa_is_too_high_as_often_as_too_low(kappa, years):
    random, found = np.random.default_rng(1), []
    for _ in range(600):
        try:
            found.append(fit_eou(history(random, kappa, years)).error.kappas(POINTS))
        except NoReversion:
            found.append(np.zeros(3))
    # Three standard errors of a share of 600.
    allowed = 3 * np.sqrt(POINTS * (1 - POINTS) / 600)
    assert (np.abs((np.array(found) >= kappa).mean(axis=0) - POINTS) < allowed).all()


@pytest.mark.parametrize(("share", "fullers_point"), [(0.05, 2.86), (0.5, 1.57), (0.95, 0.07)])
def test_no_reversion_is_ruled_out_where_dickey_and_fuller_do(share, fullers_point):
    def kappa(t):
        return kappa_quantiles(np.array([share]), estimate=t, error=1, years=3, steps=756)[0]

    assert kappa(fullers_point - 0.06) == 0 < kappa(fullers_point + 0.06)


def test_the_intervals_of_the_answers_cover_the_truth(tmp_path):
    """The bound is three standard errors below 90%."""
    assert (coverage(None, histories=40, draws=32, folder=tmp_path) >= 0.76).all()


def test_a_truth_with_hardly_any_trend_is_covered_once_the_band_reaches_to_none(tmp_path):
    rates = coverage(75, histories=16, draws=16, folder=tmp_path)
    assert rates["reduction"] < 0.8 < rates["reduction_interval"]


def test_the_shipped_wti_has_the_error_of_the_papers_years(real):
    fit = calibrate_asset(real / "wti_fred_new.csv", start="2010", end="2019")
    recorded = yaml.safe_load((shipped("conf") / "asset/wti.yaml").read_text())["fit"]
    assert recorded.pop("estimates").items() <= asdict(WTI).items()
    assert recorded == pytest.approx({key: fit.error_record[key] for key in recorded}, rel=1e-5)


def test_an_assets_draws_have_its_printed_errors_whichever_kappa_is_saved(saved, daily):
    flags = "calibrate", "asset", saved(daily), "--out"
    fit = json.loads(invoke(*flags, "conf/asset/plain.yaml", "--format=json").stdout)
    printed = invoke(*flags, "conf/asset/mended.yaml", "--correct-bias").stdout
    assert f"Bias-corrected kappa: {fit['kappa_corrected']:.3g} (90% interval 0 to" in printed
    saved_kappa = yaml.safe_load(Path("conf/asset/mended.yaml").read_text())["kappa"]
    assert saved_kappa == fit["kappa_corrected"] < fit["kappa"] == fit["kappa_least_squares"]

    assets = drawn("asset", "asset=plain", folders=CONF)
    assert assets.equals(drawn("asset", "asset=mended", folders=CONF))
    kappas = assets["kappa"].fillna(0)
    assert kappas.quantile(0.95) == pytest.approx(fit["kappa_high"], rel=0.03)
    assert assets["sigma"].std() == pytest.approx(fit["sigma_se"], rel=0.03)
    logs = np.log(daily)
    reverting = assets["kappa"] * (assets["alpha"] - logs[:-1].mean())
    drifts = reverting.fillna(assets["mu"] - assets["sigma"] ** 2 / 2)
    assert drifts.mean() == pytest.approx(252 * logs.diff().mean(), abs=2e-3)
    assert drifts.std() == pytest.approx(fit["sigma"] / np.sqrt(len(daily) / 252), rel=0.03)


def test_a_gbm_has_errors_too_but_no_kappa_to_correct(saved, daily):
    flags = "calibrate", "asset", saved(daily), "--model=gbm"
    fit = json.loads(invoke(*flags, "--format=json", "--out", "conf/asset/mine.yaml").stdout)
    drifts = drawn("asset", "asset=mine", folders=CONF)["mu"]
    assert (drifts.mean(), drifts.std()) == pytest.approx((fit["mu"], fit["mu_se"]), rel=0.03)
    with pytest.raises(InputError, match="a GBM has none"):
        invoke(*flags, "--correct-bias")


def test_a_short_sample_that_passes_as_significant_is_warned_of(saved):
    random = np.random.default_rng(0)
    lucky = (history(random, years=2) for _ in range(200))
    steps = next(s for s in lucky if np.polyfit(s.before, s.returns, 1)[0] < -10 / 252)
    prices = pd.Series(np.exp(steps.before), pd.bdate_range("2020", periods=504))
    assert "overstates kappa" in calibrate_asset(saved(prices)).warnings[0]


def test_a_cars_draws_scatter_as_its_estimates_do(daily, expected):
    by_month = daily.resample("MS")
    known = by_month.mean().to_numpy(), forecast(WTI, by_month.first().to_numpy())
    months = (observed_months(SPORT, expected, seed, season=0) for seed in range(24))
    fits = [fit_demand(Sample(*each.to_numpy().T, *known), {}) for each in months]
    shares = np.random.default_rng(0).random((400, len(FITTED)))

    def features(car):
        """The two that the data settle well, and the fields themselves."""
        demand = car.intercept + 70 * car.asset_slope - 41_000 * car.price_slope
        return demand, car.price_slope * (41_000 - car.cost), *(getattr(car, n) for n in FITTED)

    ranks = []
    for fit in fits:
        cars = (fit.error.drawn(fit.car, each) for each in fit.error.deviations(shares, FITTED))
        ranks.append((np.array(list(map(features, cars))) < features(SPORT)).mean(axis=0))
    scores = norm.ppf(np.clip(ranks, 1 / 800, 1 - 1 / 800))
    # Three standard errors of the deviation of 24 standard normals.
    assert scores.std(axis=0, ddof=1) == pytest.approx(1, abs=0.44)


def test_a_known_field_of_a_car_narrows_those_that_are_correlated_with_it():
    covariance = np.array([[1, 0.8 * 20], [0.8 * 20, 20**2]])
    error = CarError.of(["asset_slope", "noise"], covariance, 41_000)
    shares = np.full((1, 5), norm.cdf(1))
    assert error.deviations(shares, ["noise"]) == [{"noise": pytest.approx(20 * 0.6)}]


def test_a_cars_config_gives_back_its_correlations(saved, daily, expected):
    files = saved(observed_months(SPORT, expected, 0, 0.002)), "--asset", saved(daily, "oil.csv")
    flags = "--fix=noise=11577", "--no-picture", "--format=json", "--out", "conf/car/mine.yaml"
    fit = json.loads(invoke("calibrate", "car", *files, *flags).stdout)
    cars = drawn("car", "car=mine", "asset=gbm", folders=CONF)
    assert set(cars["noise"]) == {11577}
    assert cars["asset_slope"].std() == pytest.approx(fit["asset_slope_se"], rel=0.03)
    correlation = cars["asset_slope"].corr(np.log(cars["price_slope"]))
    assert correlation == pytest.approx(fit["correlations"]["asset_slope"]["price_slope"], abs=0.01)


def test_x0_moves_no_draw():
    assert drawn("asset").assign(x0=40.0).equals(drawn("asset", "asset.x0=40"))


@pytest.mark.parametrize(("name", "value"), [("kappa", 2), ("alpha", 4.5), ("sigma", 0.5)])
def test_a_value_that_the_user_changes_is_taken_as_known(name, value):
    override = f"asset.{name}={value}"
    counts = drawn("asset", override).nunique()
    assert counts[name] == 1
    assert (counts[list({"kappa", "alpha", "sigma"} - {name})] > 100).all()
    (note,) = load_sweep("uncertainty", [override]).notes
    assert note.startswith(f"asset.{name} is not its fitted value, so it is taken as known")


def test_a_known_kappa_leaves_alpha_around_the_configs():
    alphas = drawn("asset", "asset.kappa=2")["alpha"]
    assert alphas.mean() == pytest.approx(WTI.alpha, abs=1e-3)
    assert alphas.std() == pytest.approx(WTI.sigma / 2 / np.sqrt(10), rel=0.03)


def test_a_distribution_is_drawn_with_the_fit_and_planned_at_its_median():
    overrides = ["asset=gbm", "asset.mu=normal(0.05,0.1)", "car.noise=lognormal(9000,0.2)"]
    markets = list(drawn_markets(overrides))
    assert len(markets) == 256
    assert {market.asset.sigma for market in markets} == {0.3327}
    assert np.std([np.log(market.car.noise) for market in markets]) == pytest.approx(0.2, rel=0.03)
    fit, _ = next(next(load_sweep("uncertainty", overrides).design.pages()).markets())
    assert (fit.asset, fit.car.noise) == (GBM(x0=70, mu=0.05, sigma=0.3327), 9000)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["asset=gbm"], "asset=gbm and car=sport record no error of a fit.*hedgeray calibrate"),
        (["asset.kappa=1", "asset.alpha=4", "asset.sigma=0.3"], "every fitted value is replaced"),
        (["asset.x0=interval(30,110)"], "draws only what a fit estimates"),
        (["sample.count=600000", "asset.x0=40,70"], "1,200,000 draws"),
        (["payoff=newsvendor"], "for the main model"),
        (["asset=cut"], r"cut.yaml: asset.fit.kappa_se is missing. Calibrate again"),
        (["asset=wrong"], r"wrong.yaml: asset.fit.years='ten': must be a number"),
        (["asset=disowned"], "record no error of a fit"),
    ],
)
def test_what_cannot_be_drawn_is_refused(overrides, message):
    wti = (shipped("conf") / "asset/wti.yaml").read_text()
    Path("conf/asset").mkdir(parents=True)
    Path("conf/asset/cut.yaml").write_text(wti.partition("  kappa_se")[0])
    Path("conf/asset/wrong.yaml").write_text(wti.replace("9.96825", "ten"))
    Path("conf/asset/disowned.yaml").write_text("defaults: [wti, _self_]\nfit: null\n")
    with pytest.raises(InputError, match=message):
        load_sweep("uncertainty", overrides, CONF)
    assert load_sweep("cell", ["asset=cut,wrong,disowned"], CONF).design.cells == 3
