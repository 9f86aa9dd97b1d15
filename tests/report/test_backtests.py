import pandas as pd
import pytest

import hedgeray
from hedgeray.report.charts import vega

AT = {"backtest.rebalancings": 21, "trading_cost": 0, "backtest.truth.kappa": 0.8}


@pytest.fixture(scope="module")
def traded(sweep):
    terms = "backtest.rebalancings=1,21", "backtest.trading_cost=0,0.01"
    cells = "car=sport", "asset.x0=40,70", "backtest.paths=500"
    return sweep("backtest", *cells, *terms, "backtest.truth.kappa=0.2,0.8")


def stored(dataset, strategy, where):
    rows = hedgeray.Dataset(dataset).to_pandas("backtest")
    return rows.query(f"strategy == '{strategy}' and x0 == 40 and {where}")


def drawn(dataset, name, **at):
    chart = hedgeray.figure(dataset, name, at=at)
    return pd.DataFrame(chart.datasets["rows"]), vega.picture(chart, "svg").decode()


@pytest.mark.parametrize(
    ("name", "x", "measure"),
    [
        ("risk_by_rebalancing", "rebalancings", "risk_reduction"),
        ("gain_by_cost", "trading_cost", "mean_gain"),
        ("risk_by_model_error", "truth_kappa", "risk_reduction"),
        ("gain_by_model_error", "truth_kappa", "mean_gain"),
    ],
)
def test_a_benefit_lies_along_its_own_axis(traded, name, x, measure):
    held = {"rebalancings": 21, "trading_cost": 0, "truth_kappa": 0.8}
    del held[x]
    rows, svg = drawn(traded, name, x0=40, **held)
    where = " and ".join(f"{key} == {value}" for key, value in held.items())
    for strategy in ("optimal", "mitigation"):
        expected = stored(traded, strategy, where).sort_values(x)
        assert list(rows[f"{strategy}_{measure}"]) == pytest.approx(list(expected[measure]))
    assert svg.count('aria-roledescription="point"') == 4


def test_the_outcomes_are_the_stored_percentiles(traded):
    rows, svg = drawn(traded, "outcomes", x0=40, **AT)
    cell = stored(traded, "none", "rebalancings == 21 and trading_cost == 0 and truth_kappa == 0.8")
    expected = [cell[f"percentile_{percent}"].item() for percent in rows.percentile]
    assert list(rows.none_outcome) == pytest.approx(expected)
    assert svg.count('aria-roledescription="line mark"') == 3


def test_realised_risk_has_a_point_for_each_prediction(traded):
    _, svg = drawn(traded, "realised_risk", **AT)
    assert svg.count('aria-roledescription="point"') == 2 * 2
    assert svg.count('aria-roledescription="line mark"') == 1


def test_the_untraded_plan_never_passes_for_no_hedging(traded):
    def colours(name):
        spec = hedgeray.figure(traded, name, at={"x0": 40}).to_dict(validate=False)
        scale = spec["spec"]["layer"][-2]["encoding"]["color"]["scale"]
        return dict(zip(scale["domain"], scale["range"], strict=True))

    outcomes, frontiers = colours("outcomes"), colours("frontiers")
    assert outcomes.keys() & frontiers.keys() == {"Hedging"}
    assert set(outcomes.values()) & set(frontiers.values()) == {frontiers["Hedging"]}


def test_the_page_counts_cells_and_says_which_axis_a_figure_lacks(traded, tmp_path):
    page = hedgeray.write_report(traded, tmp_path / "r.html", at={"trading_cost": 0}).read_text()
    assert "it needs an axis of trading_cost" in page
    assert ">16<" in page
    assert ">48<" not in page
