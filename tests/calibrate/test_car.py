from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from hedgeray import InputError, Market, calibrate_car, load_car, solve_cell
from hedgeray.calibrate.car_error import FITTED
from hedgeray.calibrate.demand import fit_demand
from hedgeray.calibrate.months import SEASONAL_TERMS, without_seasons
from hedgeray.calibrate.newsvendor import best_prices, forecast
from hedgeray.calibrate.sample import Sample
from tests.calibrate.simulated import WTI, observed_months
from tests.support import market, random_market

SPORT = load_car("sport")


@pytest.fixture
def known_asset(daily):
    """Each month's average price, and its outlook under the true dynamics."""
    by_month = daily.resample("MS")
    return by_month.mean().to_numpy(), forecast(WTI, by_month.first().to_numpy())


@pytest.mark.parametrize("case", [*map(random_market, range(8)), market(asset="gbm")])
def test_the_fast_newsvendor_agrees_with_the_solver(case):
    price, profit = best_prices(case.car, forecast(case.asset, np.array([case.asset.x0])))
    solved = solve_cell(case)
    assert price[0] == pytest.approx(solved.nv_price, rel=3e-4)
    assert profit[0] == pytest.approx(solved.nv_profit, rel=1e-2)


def test_the_fast_newsvendor_knows_when_nothing_pays():
    assert solve_cell(market(x0=220)).status == "no_profit"
    assert best_prices(SPORT, forecast(WTI, np.array([220.0]))).profit[0] <= 0


def test_files_give_back_the_car_that_made_them(saved, months, oil):
    fit = calibrate_car(saved(months), asset=oil)
    assert fit.warnings == ()
    for name in FITTED:
        error = fit.standard_errors[name]
        assert abs(getattr(fit.car, name) - getattr(SPORT, name)) < 3 * error
        assert error < abs(getattr(SPORT, name)) / 4
    line = linregress(fit.months["asset"], months["Price"])
    assert list(fit.regressions["price"].values()) == pytest.approx(
        [line.intercept, line.slope, line.stderr, line.pvalue], rel=1e-6, abs=0
    )


def test_a_fitted_car_records_its_period_and_its_assets_range(saved, months, daily, oil):
    fit = calibrate_car(saved(months), asset=oil, end="2015", fix=asdict(SPORT))
    seen = daily[:"2015"]
    assert (fit.car.fitted_low, fit.car.fitted_high) == pytest.approx((seen.min(), seen.max()))
    assert fit.car.period is None
    assert solve_cell(Market(fit.car, fit.asset)).caveats == ""
    assert "period" in solve_cell(Market(fit.car, fit.asset, horizon=0.25)).caveats
    assert "outside_fit" in solve_cell(Market(fit.car, replace(WTI, x0=seen.min() / 2))).caveats


def test_standard_errors_match_the_scatter_of_the_estimates(expected, known_asset):
    z = []
    for seed in range(30):
        price, sales = observed_months(SPORT, expected, seed).to_numpy().T
        sample = Sample(price, without_seasons(sales, known_asset[0]), *known_asset, SEASONAL_TERMS)
        car, errors, *_ = fit_demand(sample, {})
        z.append([(getattr(car, n) - getattr(SPORT, n)) / errors[n] for n in FITTED])
    # Three standard errors of the mean and of the deviation of 30 standard normals.
    assert np.abs(np.mean(z, axis=0)).max() < 0.55
    assert np.std(z, axis=0, ddof=1) == pytest.approx(1, abs=0.39)


def test_deseasonalising_keeps_what_the_asset_does_to_sales():
    phase = np.arange(108) * np.pi / 6
    asset = 70 + 5 * np.sin(phase) + np.random.default_rng(0).normal(0, 2, 108).cumsum()
    sales = 30_000 - 100 * asset
    assert without_seasons(sales + 2000 * np.cos(phase), asset) == pytest.approx(sales, abs=20)


def test_exact_months_and_a_known_noise_give_the_exact_car(expected, known_asset):
    sample = Sample(*expected.to_numpy().T, *known_asset)
    fit = fit_demand(sample, {"noise": SPORT.noise})
    for name in FITTED:
        assert getattr(fit.car, name) == pytest.approx(getattr(SPORT, name), rel=0.01)


def test_standard_errors_allow_for_the_assets_estimated_drift(saved, expected, oil):
    fit = calibrate_car(saved(expected), asset=oil, deseasonalise=False, fix={"noise": SPORT.noise})
    for name, error in fit.standard_errors.items():
        assert abs(getattr(fit.car, name) - getattr(SPORT, name)) < 3 * error


@pytest.mark.parametrize("names", [["intercept"], ["cost", "asset_slope"], FITTED])
def test_any_parameter_can_be_fixed(saved, months, oil, names):
    known = {name: getattr(SPORT, name) for name in names}
    fit = calibrate_car(saved(months), asset=oil, fix=known)
    assert known.items() <= asdict(fit.car).items()
    assert fit.standard_errors.keys() == set(FITTED) - set(names)
    assert fit.car.price_slope == pytest.approx(SPORT.price_slope, rel=0.1)


def test_the_papers_method_fits_closer_but_warns(saved, months, oil):
    ours, papers = (
        calibrate_car(saved(months), asset=oil, method=m) for m in ("residuals", "paper")
    )
    squares = [sum(q["rms_error"] ** 2 for q in fit.quality.values()) for fit in (ours, papers)]
    assert squares[1] < squares[0]
    assert "five parameters" in papers.warnings[0]


def test_versions_are_weighted_by_sales_and_prices_deflated(saved, months, oil):
    cpi = pd.Series(np.linspace(200, 250, len(months)), months.index, name="CPI")
    price, sales = months["Price"] * cpi / 250, months["Sales"]
    base = pd.DataFrame({"Trim": "Base", "Units": 0.75 * sales, "MSRP": price - 1000})
    top = pd.DataFrame({"Trim": "Top", "Units": 0.25 * sales, "MSRP": price + 3000})
    options = {"asset": oil, "cpi": saved(cpi, "cpi.csv"), "deseasonalise": False}
    total = pd.DataFrame({"Trim": "Total", "Units": sales, "MSRP": price})
    in_rows = calibrate_car(saved(pd.concat([base, top, total])), **options)
    in_columns = calibrate_car(
        saved(base.join(top.add_suffix(" top"))),
        sales_column=["Units", "Units top"],
        price_column=["MSRP", "MSRP top"],
        **options,
    )
    for fit in (in_rows, in_columns):
        assert fit.versions == 2
        np.testing.assert_allclose(fit.months[["price", "sales"]], months)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda m: m.drop(m.index[14]), {}, "missing for 2012-03.*--start"),
        (lambda m: m, {"start": "2010-12"}, "missing for 2010-12"),
        (lambda m: m[:20], {}, "Too few months: 20"),
        (lambda m: pd.concat([m, m + 1]), {}, "conflicts.*--version-column"),
        (lambda m: m[["Sales"]], {}, "--prices"),
        (lambda m: m.assign(Price=5), {}, "same price"),
        (lambda m: m, {"fix": {"costs": 1}}, "Did you mean 'cost'"),
        (lambda m: m, {"fix": {"cost": 1e6}}, "below the mean price"),
    ],
)
def test_months_that_cannot_be_fitted_are_refused(saved, months, oil, change, options, message):
    with pytest.raises(InputError, match=message):
        calibrate_car(saved(change(months)), asset=oil, **options)


def test_a_version_that_skips_a_month_is_named(saved, months, oil):
    late = months.assign(Version="GT", Sales=100)[12:].drop(months.index[14])
    fit = calibrate_car(saved(pd.concat([months.assign(Version="Base"), late])), asset=oil)
    assert "version 'gt' in 2012-03. " in fit.warnings[0]


def test_prices_that_defy_the_model_are_a_poor_fit(saved, months, oil):
    fit = calibrate_car(saved(months.assign(Price=90_000 - months["Price"])), asset=oil)
    assert any("opposite ways" in warning for warning in fit.warnings)


@pytest.mark.parametrize("sales", ["DLTRUCKSNSA.csv", "DAUTONSA.csv"])
def test_national_totals_are_a_poor_fit(real, sales):
    fit = calibrate_car(
        real / sales,
        prices=real / "CUUR0000SETA01.csv",
        asset=real / "wti_fred_new.csv",
        cpi=real / "CPIAUCSL.csv",
        start="2010",
        end="2019",
    )
    assert len(fit.months) == 120
    assert fit.warnings[0].startswith("Poor fit")
