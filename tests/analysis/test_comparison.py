import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import CaveatWarning, Dataset, InputError
from hedgeray.cli.app import app
from tests.support import DATA

pytestmark = pytest.mark.filterwarnings("ignore::hedgeray.CaveatWarning")
GRID = ("car=sport,compact", "asset.x0=40,70", "target.ratio=0.9,1")
SAMPLE = ("asset.x0=interval(30,100)", "asset.kappa=interval(0.3,2)", "sample.count=4")
KEYS = ["car", "x0", "target_value"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The folder of some sweeps, each run once."""
    root = tmp_path_factory.mktemp("compared")

    def make(*overrides, name="cell", into=None):
        out = root / (into or str(abs(hash((name, overrides)))))
        if into or not out.exists():
            hedgeray.run(name, overrides, out=out, serial=True, progress=False)
        return out

    return make


def by_result(answer):
    return answer.to_pandas().set_index("result")


def said(answer):
    return "\n".join([answer.summary, *answer.notes])


def command(*words):
    return CliRunner().invoke(app, ["compare", *map(str, words)], catch_exceptions=False)


def test_the_changes_are_those_of_a_join_by_hand(made):
    a, b = made(*GRID), made(*GRID, "asset.sigma=0.3328")
    old, new = (Dataset(f).to_pandas("frontier").set_index(KEYS).sort_index() for f in (a, b))
    change = new.hedged_risk - old.hedged_risk
    z = change / np.hypot(new.hedged_risk_se, old.hedged_risk_se)
    with pytest.warns(CaveatWarning, match="errors are correlated"):
        answer = hedgeray.compare(a, b)
    expected = {
        "pairs": 8,
        "differ": 8,
        "beyond_2se": (abs(z) > 2).sum(),
        "rms_z": np.sqrt((z**2).mean()),
        "mean_a": old.hedged_risk.mean(),
        "mean_b": new.hedged_risk.mean(),
        "mean_change": change.mean(),
        "relative": change.mean() / old.hedged_risk.mean(),
        "largest_change": change.loc[abs(change).idxmax()],
        "only_a": 0,
        "only_b": 0,
    }
    assert by_result(answer).loc["hedged_risk"].to_dict() == pytest.approx(expected)
    assert "sigma (0.3327 → 0.3328)" in answer.summary
    assert np.isnan(by_result(answer).beyond_2se["hedged_service_level"])

    cells = hedgeray.compare(a, b, cells=True).to_pandas().set_index(KEYS)
    assert cells.hedged_risk_z.to_dict() == pytest.approx(z.to_dict())
    means = hedgeray.compare(a, b, of="hedged_risk", by="car").to_pandas().set_index("car")
    assert means.mean_change.to_dict() == pytest.approx(change.groupby("car").mean().to_dict())


def test_another_seed_is_within_the_errors_and_another_cost_is_not(made):
    noise = hedgeray.compare(made(*GRID), made(*GRID, "sim.seed=1"), of="hedged_risk")
    assert 0 < noise.table["rms_z"][0].as_py() < 2
    assert "errors move together" in said(noise)
    assert "errors are correlated" not in said(noise)
    real = hedgeray.compare(made(*GRID), made(*GRID, "car.cost=20000"), of="m")
    assert real.table["beyond_2se"].to_pylist() == [8]


def test_an_input_that_follows_the_car_is_paired_through_it(made):
    """Sport keeps its noise here, so to pair on that would drop compact."""
    answer = hedgeray.compare(made(*GRID), made(*GRID, "car.noise=11577.37"), of="m")
    assert by_result(answer).loc["m", ["pairs", "differ"]].tolist() == [8, 4]
    assert "noise (8619.46 → 11577.37, in 4 pairs)" in answer.summary


def test_unpaired_cells_and_new_nulls_are_told_and_listed(made):
    a, b = made(*GRID), made(*GRID, "asset.x0=70,80", "asset.kappa=12")
    answer = hedgeray.compare(a, b)
    for words in ("4 of the 8 rows of A", "x0 (80)", "ok → hedge_undefined in 4", "only one side"):
        assert words in said(answer)
    row = by_result(answer).loc["hedged_risk"]
    assert (row.pairs, row.only_a, row.only_b) == (0, 4, 0)
    assert row[["mean_change", "beyond_2se"]].isna().all()
    cells = hedgeray.compare(a, b, cells=True).to_pandas()
    assert set(zip(cells.x0, cells.found_in, strict=True)) == {(40, "A"), (70, "both"), (80, "B")}
    assert cells.m_change.notna().tolist() == (cells.found_in == "both").tolist()


@pytest.mark.parametrize("side", ["a", "b"])
def test_a_baselines_partners_are_summed_up_apart(made, side):
    sides = [made(*GRID, "asset.sigma=0.2,0.5"), made(*GRID)]
    rows = hedgeray.compare(*sides[:: 1 if side == "a" else -1], of="hedged_risk").to_pandas()
    assert rows[[f"sigma_{side}", "pairs"]].to_numpy().tolist() == [[0.2, 8], [0.5, 8]]
    assert np.sign(rows.mean_change).tolist() == ([1, -1] if side == "a" else [-1, 1])


def test_across_frees_an_input_whose_values_overlap(made):
    a, b = made(*GRID), made(*GRID, "asset.sigma=0.3327,0.5")
    assert "No result differs" in hedgeray.compare(a, b).summary
    rows = hedgeray.compare(a, b, of="m", across="asset.sigma").to_pandas()
    assert rows.differ.tolist() == [0, 8]


def test_a_sample_pairs_only_with_itself(made):
    answer = hedgeray.compare(made(*SAMPLE), made(*SAMPLE, "asset.sigma=0.4"), of="sharpe")
    assert "4 pairs of rows of markets" in answer.summary
    with pytest.raises(InputError, match=r"ambiguous.*x0"):
        hedgeray.compare(made(*SAMPLE), made(*SAMPLE, "sample.seed=1"))


def test_values_that_differ_by_rounding_are_one(made):
    answer = hedgeray.compare(made("target.ratio=0.3,1"), made(f"target.ratio={0.1 + 0.2},1"))
    assert "2 pairs" in answer.summary
    assert "same inputs" in answer.summary


def test_a_surface_pairs_on_its_offsets(made):
    small = "car=sport", "asset.x0=40", "surface.vpq_offset=0,0.5", "surface.price_offset=0,0.1"
    a, b = (made(*small, f"asset.kappa={kappa}", name="surface") for kappa in (1, 2))
    assert by_result(hedgeray.compare(a, b)).pairs["variance"] == 4


def test_old_datasets_say_which_columns_they_lack(made):
    answer = hedgeray.compare(DATA / "format-1", made(*GRID))
    assert "Only B stores caveats" in said(answer)
    assert by_result(answer).beyond_2se["hedged_risk"] == 0
    with pytest.raises(InputError, match="Only B has caveats"):
        hedgeray.compare(DATA / "format-1", made(*GRID), of="caveats")


@pytest.mark.parametrize("table", ["replay", "backtest", "uncertainty"])
def test_each_row_of_any_table_pairs_with_itself(table):
    folder = DATA / "format-2"
    answer = hedgeray.compare(folder, folder, table=table)
    assert by_result(answer).pairs["status"] == len(Dataset(folder).to_arrow(table))
    assert "one stored row" in said(answer)


def test_two_runs_of_one_dataset(made):
    for kappa in (1, 2, 3, 3):
        folder = made(f"asset.kappa={kappa}", into="runs")
    assert "kappa (2 → 3)" in command(folder).stderr
    assert "kappa (1 → 3)" in command(folder, "--run", 1).stderr
    printed = command(folder, folder, "--run", 2, "--run", 1, "--format", "csv")
    assert "kappa (2 → 1)" in printed.stderr
    assert pd.read_csv(io.StringIO(printed.stdout)).set_index("result").differ["m"] == 1
    chosen = command(folder, "--where-a", "kappa = 3", "--where-b", "kappa = 1")
    assert "kappa (3 → 1)" in chosen.stderr


def test_the_files_and_the_chart(made, tmp_path):
    a, b = made(*GRID), made(*GRID, "asset.sigma=0.2,0.5")
    command(a, b, "--of", "m", "--out", tmp_path / "a.json", "--figure", tmp_path / "a.svg")
    assert [row["pairs"] for row in json.loads((tmp_path / "a.json").read_text())] == [8, 8]
    for words in ("σ = 0.2 in B", "Beyond 2 standard errors", "differ in sigma"):
        assert words in (tmp_path / "a.svg").read_text()
    drawn = sorted(row["change"] for row in hedgeray.compare(a, b, of="m").chart().data.values)
    assert drawn == sorted(hedgeray.compare(a, b, cells=True).table["m_change"].to_pylist())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"of": "hedged_rsk"}, "Did you mean 'hedged_risk'"),
        ({"by": "kapa"}, "Did you mean 'kappa'"),
        ({"of": 3}, "a name or a list"),
        ({"where_b": "x0 > 100"}, "has no rows"),
        ({"where": "true); copy frontier to 'x'; select (1"}, "one SELECT"),
        ({"table": "surface"}, "Unknown table"),
        ({"cells": True, "by": "car"}, "one of them"),
        ({"across": "x0"}, "ambiguous"),
    ],
)
def test_refusals(made, options, words):
    with pytest.raises(InputError, match=words):
        hedgeray.compare(made(*GRID), made(*GRID, "sim.seed=1"), **options)
