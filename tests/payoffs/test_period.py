"""A payoff's demand is rescaled from its period, and earns the caveats of a car's."""

from dataclasses import asdict

import pytest

from hedgeray import InputError, Newsvendor, Payoff, load_asset, load_car, solve_payoff
from hedgeray.config.sweep import load_sweep

QUICK = "cell", "sim.rtol=0.02"
QUARTER = "asset.x0=40", "horizon=0.25"


class Seasonal(Newsvendor):
    period: float = 3.0


class Steep(Newsvendor):
    price_slope = 2.5


class Stock(Payoff):
    """It has a market size of its own, and so no car."""

    intercept = 100.0
    asset_slope = 1.0
    noise = 10.0

    def decisions(self):
        return {"stock": (0, None)}

    def value(self, q, sizes):
        return 2 * min(sizes[0], q.stock) - q.stock

    def gradient(self, q, sizes):
        return 2.0 * (sizes[0] < q.stock)


def elastic(x, intercept, asset_slope):
    return intercept * x ** (asset_slope / 1e4)


def rows_of(result, order):
    return result.dataset.query(f"from frontier order by {order}").to_pylist()


def test_a_newsvendor_is_rescaled_and_flagged_as_the_main_model_is(sweep, tmp_path):
    axes = "asset.x0=40,900", "horizon=1/12,0.25", "car.period=null,1/12"
    order = "x0, horizon, period"
    ours = rows_of(sweep(*QUICK, "payoff=newsvendor", *axes), order)
    main = rows_of(sweep(*QUICK, *axes, out=tmp_path / "main"), order)
    fit_caveats = {"period", "outside_fit"}
    for our, wanted in zip(ours, main, strict=True):
        assert (our["intercept"], our["period"]) == (wanted["intercept"], wanted["period"])
        assert our["m"] == (wanted["m"] and pytest.approx(wanted["m"], rel=1e-3))
        ours_flagged, flagged = (set(row["caveats"].split(",")) for row in (our, wanted))
        assert ours_flagged & fit_caveats == flagged & fit_caveats
    assert [row["caveats"] for row in ours[:4]] == ["", "", "", "period"]
    assert "outside_fit" in ours[4]["caveats"]


def built(*overrides):
    """The first market of a sweep."""
    sweep = load_sweep("cell", overrides)
    (cells,) = sweep.design.pages()
    plugged, _ = next(sweep.study.solvers(cells)).args
    return plugged.build()


@pytest.mark.parametrize("name", ["sport_compact", "substitutes", "advertising"])
def test_the_presets_record_the_papers_fit(name):
    car = load_car("sport")
    assert built(f"payoff={name}").fit == (None, car.fitted_period, car.fitted_low, car.fitted_high)


def test_a_demand_of_ones_own_has_no_record_of_the_default_cars():
    assert built(f"payoff._target_={__name__}.Stock").fit == (None, None, None, None)


def test_a_payoffs_own_totals_have_a_period_of_their_own():
    stated = built("payoff=sport_compact", *QUARTER).payoff
    scaled = built("payoff=sport_compact", *QUARTER, "payoff.period=1/12").payoff
    assert scaled.intercept == pytest.approx([3 * 108900, 3 * 147800])
    assert scaled.asset_slope == pytest.approx([3 * -185.42, 3 * 157.41])
    assert scaled.price_slope[1] == pytest.approx([-0.3, 3 * 6.59])
    assert (scaled.noise, scaled.cost) == (stated.noise, stated.cost)


def test_a_parameter_called_period_is_the_payoffs_own_affair():
    market = built(f"payoff._target_={__name__}.Seasonal", "payoff.period=2", *QUARTER)
    assert (market.payoff.period, market.payoff.intercept) == (2, load_car("sport").intercept)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["payoff=sport_compact", "car.period=1/12"], "Give payoff.period"),
        (["payoff=newsvendor,sport_compact", "car.period=1/12"], "Give payoff.period"),
        (["payoff=newsvendor", "payoff.period=1/12"], "Give car.period"),
        ([f"payoff._target_={__name__}.Steep", "car.period=1/12"], "Give car.price_slope"),
        (["payoff=sport_compact", "payoff.period=1,0"], "must be above 0"),
        ([f"demand._target_={__name__}.elastic", "car.period=1/12"], "does not double"),
    ],
)
def test_a_period_that_cannot_be_obeyed_is_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        load_sweep("cell", [*overrides, *QUARTER])


def test_python_keeps_a_cars_record_and_takes_a_period():
    firm = Newsvendor(**asdict(load_car("sport")))
    asset = load_asset("wti", x0=40)
    assert solve_payoff(firm, asset, horizon=0.25).caveats == "period"
    scaled = solve_payoff(firm, asset, horizon=0.25, period=1 / 12)
    assert (scaled.m, scaled.caveats) == (pytest.approx(349.5e6, abs=0.05e6), "")
