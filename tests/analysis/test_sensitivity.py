"""Indices from stored rows. An expression in the inputs is an outcome whose indices are known."""

import shutil

import numpy as np
import pandas as pd
import pytest

import hedgeray
from hedgeray import CaveatWarning, Dataset, InputError
from hedgeray.store.axes import find_axes
from tests.support import DATA

RANGES = (
    "asset.x0=interval(30,110)",
    "asset.alpha=interval(3.9,4.5)",
    "asset.kappa=interval(0.1,2)",
)
SALTELLI = "sample.method=saltelli"
X0 = "((x0 - 70) / 40)"
ALPHA = "((alpha - 4.2) / 0.3)"
KAPPA = "((kappa - 1.05) / 0.95)"
"""Each of these is uniform from −1 to 1 in a sample."""


def run(out, *overrides, sweep="cell"):
    hedgeray.run(sweep, overrides, out=out, serial=True, progress=False)
    return out


def indices(dataset, of, **options):
    return hedgeray.sensitivity(dataset, of, **options).to_pandas().set_index("input")


def codes(found):
    return {code for text in found.caveats for code in text.split(",") if code}


def by_definition(rows, of, name, others):
    variance = rows[of].var(ddof=0)
    alone = rows.groupby(name)[of].transform("mean").var(ddof=0)
    left = (rows[of] - rows.groupby(others)[of].transform("mean")).var(ddof=0)
    return [alone / variance, left / variance]


def assert_near(found, expected):
    """Within four standard errors, which must be small."""
    for name, (first, total) in expected.items():
        row = found.loc[name]
        assert abs(row["first"] - first) <= 4 * row.first_se + 1e-9 < 0.12, name
        assert abs(row.total - total) <= 4 * row.total_se + 1e-9 < 0.12, name


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    axes = "asset.x0=linspace(30,110,6)", "asset.kappa=0.3,0.6,0.9", "target.ratio=0.9,0.95,1"
    return run(tmp_path_factory.mktemp("grid"), "car=sport,compact", *axes)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return run(tmp_path_factory.mktemp("reference"), *RANGES, SALTELLI, "sample.count=4096")


def test_the_reference(reference):
    for output, expected in pd.read_csv(DATA / "sensitivity.csv").groupby("output"):
        found = indices(reference, output).loc[expected.input]
        for order in ("first", "total"):
            assert found[order].to_numpy() == pytest.approx(expected[order].to_numpy(), abs=0.02)
            assert found[f"{order}_se"].between(1e-4, 0.01).all()
        assert (set(found.rows), codes(found)) == ({5 * 4096}, set())


def test_a_filter_that_leaves_a_box_leaves_a_design(reference):
    # Where X0 > 0, it has a mean of 1/2 and a variance of 1/12. The product's variance is 1/9.
    found = indices(reference, f"{X0} * {ALPHA}", where="x0 > 70")
    assert_near(found, {"x0": (0, 1 / 4), "alpha": (3 / 4, 1), "kappa": (0, 0)})
    assert not codes(found)


def test_nulls_in_another_shape_cost_the_totals(reference):
    # On this triangle E[X0 | ALPHA] has a quarter of X0's variance, though ALPHA does nothing.
    with pytest.warns(CaveatWarning, match="not independent"):
        found = indices(reference, f"case when {X0} > {ALPHA} then {X0} end")
    assert found["first"].to_dict() == pytest.approx({"x0": 1, "alpha": 0.25, "kappa": 0}, abs=0.01)
    assert found.total.isna().all()
    assert codes(found) == {"nulls", "dependent", "first_only"}


def test_one_null_is_told_and_costs_one_base_point(reference):
    found = indices(reference, f"case when cell_id > min(cell_id) over () then {KAPPA} end")
    assert_near(found, {"kappa": (1, 1), "x0": (0, 0)})
    assert set(found.rows) == {5 * 4095}
    assert "nulls" in codes(found)


def test_a_report_takes_saltellis_design_for_a_sample(reference):
    keys = Dataset(reference).to_pandas("frontier", ["x0", "alpha", "kappa"]).astype("category")
    assert find_axes(keys).scattered == ("x0", "alpha", "kappa")


def test_a_grid_is_exact(grid):
    names = ["car", "x0", "kappa", "target_value"]
    rows = Dataset(grid).to_pandas("frontier")
    found = indices(grid, "hedged_risk")
    assert sorted(found.index) == sorted(names)
    assert found.total.is_monotonic_decreasing
    for name in names:
        expected = by_definition(rows, "hedged_risk", name, [n for n in names if n != name])
        assert list(found.loc[name, ["first", "total"]]) == pytest.approx(expected, abs=1e-10)
    assert found.first_se.isna().all()
    assert not codes(found)


def test_groups_filters_and_markets(grid):
    found = indices(grid, "sharpe * target_value", by=["car", "ratio"], where="x0 < 90")
    assert list(found.columns[:2]) == ["car", "target_value"]
    assert (len(found), set(found.rows)) == (2 * 3 * 2, {12})
    rows = Dataset(grid).query("from markets where car = 'sport' and x0 < 90").to_pandas()
    assert found.total["kappa"].to_numpy() == pytest.approx(
        by_definition(rows, "sharpe", "kappa", ["x0"])[1]
    )
    assert set(indices(grid, "sharpe").index) == {"car", "x0", "kappa"}


def test_nulls_on_a_grid_are_counted_and_left_out(grid):
    rows = Dataset(grid).query("from markets where hurting_factor is not null").to_pandas()
    with pytest.warns(CaveatWarning, match=f"null in {36 - len(rows)} of 36 rows"):
        found = indices(grid, "hurting_factor")
    assert codes(found) >= {"nulls"}
    assert set(found.rows) == {len(rows)}
    expected = by_definition(rows, "hurting_factor", "kappa", ["car", "x0"])
    assert list(found.loc["kappa", ["first", "total"]]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("of", "where", "code"),
    [
        ("hedged_risk", "risk_reduction > 0.01", "dependent"),
        ("hedged_risk", "x0 < 50 or kappa < 0.5", "dependent"),
        ("hedged_risk", "x0 <> 62", "uneven"),
        ("hedged_risk", "(car = 'sport') = (x0 = 30) and x0 < 50", "tied"),
        ("rtol", None, "constant"),
        ("mann_whitney_p", None, "nulls"),
        ("1 / (x0 - 30)", None, "nulls"),
        ("(cell_id = min(cell_id) over ())", None, "outliers"),
    ],
)
def test_what_could_mislead_is_named(grid, of, where, code):
    with pytest.warns(CaveatWarning):
        found = indices(grid, of, where=where)
    assert code in codes(found)
    assert found["first"].isna().all() == (of in ("rtol", "mann_whitney_p"))


def test_simulation_error_is_not_taken_for_an_effect(tmp_path):
    run(tmp_path, "sim.seed=0,1,2,5", "asset.x0=40,40.000001")
    assert codes(indices(tmp_path, "hedged_risk")) == {"noisy"}


def test_zipped_inputs_share_an_index(tmp_path):
    zipped = "asset.kappa=0.3,0.6,0.9", "asset.sigma=0.4,0.3,0.35", "zip=[asset.kappa,asset.sigma]"
    found = indices(run(tmp_path, *zipped, "asset.x0=40,70"), "sigma")
    assert found["first"].to_dict() == {"sigma+kappa": 1, "x0": 0}
    assert codes(found) == {"tied"}


def test_a_key_that_one_asset_lacks_is_tied_to_the_asset(tmp_path):
    found = indices(run(tmp_path, "asset=wti,gbm", "asset.kappa=1,2", "asset.x0=40,70"), "x0")
    assert found["first"].to_dict() == {"x0": 1, "asset+kappa": 0}


def test_a_sample_crossed_with_a_grid(tmp_path):
    axes = RANGES[0], "target.ratio=interval(0.8,1)", "asset.kappa=0.1,2"
    outcome = f"{X0} * {KAPPA} + (target_value - 0.9) * 10 + {KAPPA}"
    expected = {"x0": (0, 0.2), "target_value": (0.2, 0.2), "kappa": (0.6, 0.8)}
    run(tmp_path, *axes, SALTELLI, "sample.count=200")
    assert_near(indices(tmp_path, outcome), expected)
    # The markets have no target, so their design has one sampled input.
    assert_near(indices(tmp_path, f"{X0} * {KAPPA}", table="markets"), {"x0": (0, 1)})

    run(tmp_path, *axes, "sample.count=256")
    with pytest.raises(InputError, match=r"mix a sample .* --run 2"):
        indices(tmp_path, outcome)
    with pytest.warns(CaveatWarning, match="sample.method=saltelli"):
        plain = indices(Dataset(tmp_path, run=2), outcome)
    assert plain["first"].to_dict() == pytest.approx(
        {name: first for name, (first, _) in expected.items()}, abs=0.01
    )
    assert plain.total.dropna().to_dict() == pytest.approx({"kappa": 0.8}, abs=0.01)


def test_a_sample_may_grow(tmp_path):
    run(tmp_path, *RANGES[:2], SALTELLI, "sample.count=4")
    found = indices(tmp_path, "sharpe")
    assert (codes(found), found["first"].count()) == ({"few_points"}, 0)
    run(tmp_path, *RANGES[:2], SALTELLI, "sample.count=32")
    found = indices(tmp_path, "sharpe")
    assert (set(found.rows), found.total.count()) == ({128}, 2)


def test_missing_cells_and_runs_that_make_no_grid(grid, tmp_path):
    copy = shutil.copytree(grid, tmp_path / "copy")
    run(copy, "asset.x0=30", "asset.kappa=1.2")
    with pytest.warns(CaveatWarning, match="2 different runs, which make no one even grid"):
        indices(copy, "hedged_risk")
    assert indices(Dataset(copy, run=1), "hedged_risk").equals(indices(grid, "hedged_risk"))

    unfinished = tmp_path / "unfinished"
    run(unfinished, "asset.x0=30,50,70", "asset.kappa=1,2")
    before = set((unfinished / "frontier").iterdir())
    run(unfinished, "asset.x0=30,50,70,90", "asset.kappa=1,2")
    for part in set((unfinished / "frontier").iterdir()) - before:
        part.unlink()
    with pytest.warns(CaveatWarning, match="lacks 2 cells"):
        assert codes(indices(unfinished, "hedged_risk")) == {"missing"}


def test_a_surfaces_derived_decisions_are_no_inputs(tmp_path):
    offsets = "surface.price_offset=-0.1,0,0.1", "surface.vpq_offset=-0.1,0,0.1"
    found = indices(run(tmp_path, "car=sport", *offsets, sweep="surface"), "variance")
    assert (set(found.index), codes(found)) == ({"x0", "price_offset", "vpq_offset"}, set())


def test_draws_give_first_indices_of_correlated_inputs(tmp_path):
    run(tmp_path, "sample.count=32", "target.ratio=1", "backtest.paths=500", sweep="uncertainty")
    found = indices(tmp_path, "sigma")
    assert set(found.index) == {"sigma", "alpha", "kappa"}
    assert (found["first"]["sigma"], set(found.rows)) == (pytest.approx(1), {32})
    assert np.isnan(found.total).all()


@pytest.mark.parametrize(
    ("name", "of", "table", "expected"),
    [
        ("format-1", "hedged_risk", None, {"target_value"}),
        ("format-1-payoff", "hedged_risk", None, {"target_value"}),
        ("format-1-own-rate", "hedged_risk", None, {"power"}),
        ("format-2", "miss", "replay", {"strategy"}),
    ],
)
def test_old_datasets(name, of, table, expected):
    found = indices(DATA / name, of, table=table)
    assert found.total.to_dict() == dict.fromkeys(expected, 1)


def test_an_input_that_nulls_leave_with_one_value_is_named():
    with pytest.warns(CaveatWarning, match=r"\(2 no_profit\)(.|\n)*so x0 has no index"):
        indices(DATA / "format-1", "hedged_risk")


def test_a_sampled_key_that_one_asset_lacks(tmp_path):
    run(tmp_path, "asset=wti,gbm", *RANGES, SALTELLI, "sample.count=16")
    with pytest.raises(InputError, match="--by asset"):
        indices(tmp_path, "x0")
    found = indices(tmp_path, "x0", by="asset").set_index("asset", append=True).total
    assert found.drop(("x0", "wti")).to_dict() == {
        ("x0", "gbm"): 1,
        ("alpha", "wti"): 0,
        ("kappa", "wti"): 0,
    }


@pytest.mark.parametrize(
    ("of", "options", "words"),
    [
        ("risk_reducton", {}, "risk_reduction"),
        ("trend", {}, "trend is not a number"),
        ("", {}, "Say what to explain"),
        (["m"], {}, "of must be a string"),
        ("m", {"where": "x0"}, "x0 is not a condition"),
        ("m", {"where": "x0 > 500"}, "No row of frontier has x0 > 500"),
        ("m", {"where": "car = sport"}, "single quotes"),
        ("m", {"where": "true) from frontier; drop view frontier; select (1"}, "one SELECT"),
        ("m", {"by": "cra"}, "Did you mean 'car'"),
        ("m", {"by": "cell_id"}, "No input varies within a group"),
        ("m", {"by": "caveats"}, "its own column"),
        ("m", {"table": "backtest"}, "Unknown table"),
    ],
)
def test_refusals(grid, of, options, words):
    with pytest.raises(InputError, match=words):
        hedgeray.sensitivity(grid, of, **options)
