"""Runs that pile up in one folder."""

import json
import re

import pytest
from click.testing import CliRunner

import hedgeray
from hedgeray import Dataset, InputError
from hedgeray.cli.app import app

RUNS = [
    ["paper"],
    ["paper", "asset.kappa=1"],
    ["surface", "car=sport", "asset.x0=40", "surface.price_offset=0,1", "surface.vpq_offset=0"],
    ["paper", "asset.x0=40,55", "car=sport"],
    ["paper", "asset.sigma=0.2"],
]


def invoke(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def ending(out, *words):
    """What a run says after it has named its folder."""
    said = invoke("run", *words, "--serial", "--out", out).stderr
    return said.partition(f"The results are in {out}.\n")[2].splitlines()


@pytest.fixture(scope="module")
def piled(tmp_path_factory):
    out = tmp_path_factory.mktemp("piled")
    return out, [ending(out, *words) for words in RUNS]


@pytest.fixture
def out(piled):
    return piled[0]


def test_a_run_says_what_else_its_folder_holds(piled):
    first, second, surface, fourth, _ = piled[1]
    assert first == []
    assert second == [
        "From other runs, the folder also holds 6 cells in frontier.",
        "The other cells in frontier have:",
        "  kappa: 0.5356 (this run: 1)",
        "To keep to this run's cells, add --run 2 to `query` or `report`.",
    ]
    assert surface[0] == "From other runs, the folder also holds 12 cells in frontier."
    assert fourth[:-1] == [
        "From other runs, the folder also holds 11 cells in frontier and 2 cells in surface.",
        "The other cells in frontier have:",
        "  car: compact (this run: sport)",
        "  x0: 70, 100 (this run: 40, 55)",
        "  kappa: 1 (this run: 0.5356)",
    ]


@pytest.mark.parametrize(
    ("earlier", "later", "lines"),
    [
        (["cell"], ["cell"], []),
        (["cell", "asset.x0=40"], ["cell", "asset.x0=40,50"], []),
        (
            ["cell", "decision.quantity=9000"],
            ["cell"],
            ["decision_quantity: 9000 (this run: null)"],
        ),
        (
            ["cell", "asset.x0=range(40,47)"],
            ["cell", "asset.x0=40"],
            ["x0: 6 values from 41 to 46 (this run: 40)"],
        ),
        (
            ["cell", "asset.x0=40,50", "asset.kappa=1,2"],
            ["cell", "asset.x0=40,50", "asset.kappa=1,2", "zip=[asset.x0,asset.kappa]"],
            ["other combinations of this run's values"],
        ),
        (
            [*RUNS[2]],
            [*RUNS[2][:3], "surface.price_offset=0", "surface.vpq_offset=0"],
            ["price_offset: 1 (this run: 0)"],
        ),
    ],
    ids=["the same", "wider", "null", "many", "zipped", "derived price"],
)
def test_differences(tmp_path, earlier, later, lines):
    ending(tmp_path, *earlier)
    said = ending(tmp_path, *later)
    assert [line.strip() for line in said[2:-1]] == lines
    assert bool(said) == bool(lines)


def test_a_runs_cells_are_those_of_its_sweep_whoever_computed_them(out):
    fourth = Dataset(out, run=4)
    assert hedgeray.status(out).runs[3].computed == 1
    assert (fourth.run, fourth.tables) == (4, ("markets", "frontier"))
    for table in fourth.tables:
        assert sorted(fourth.to_pandas(table)["x0"]) == [40, 55]
        assert fourth.query(f"select x0 from {table} order by x0")[0].to_pylist() == [40, 55]
    assert dict(fourth.to_xarray("frontier").sizes) == {"x0": 2}
    assert fourth.query("from frontier").schema == Dataset(out).query("from frontier").schema
    assert Dataset(out, run=3).tables == ("markets", "surface")
    assert len(Dataset(out).to_arrow("frontier")) == 19


def test_the_query_command_keeps_to_a_run(out):
    sql = "select kappa, sigma from frontier where car = 'sport' and x0 = 40"
    for run, rows in (("2", ["1.0,0.3327"]), ("last", ["0.5356,0.2"])):
        assert invoke("query", out, sql, "--format", "csv", "--run", run).stdout.split()[1:] == rows


@pytest.mark.parametrize("run", [0, 6, -1, True, 1.5, "first"])
def test_an_unknown_run_is_refused(out, run):
    with pytest.raises(InputError, match="Choose 1 to 5, or last"):
        Dataset(out, run=run)


def test_a_run_that_is_no_number_is_refused(out):
    with pytest.raises(InputError, match="--run two: give a number"):
        invoke("report", out, "--run", "two")


def test_one_runs_view_still_guards_the_other_tables(out):
    with pytest.raises(InputError, match="is part of the dataset"):
        invoke("query", out, "select 1", "--run", 1, "--out", out / "surface/one.csv")


def test_a_report_keeps_to_a_run(out, tmp_path):
    invoke("report", out, "--run", 2, "--out", tmp_path / "page.html")
    page = tmp_path.joinpath("page.html").read_text()
    assert re.search(r"only the cells of <a [^>]*>run 2<", page)
    assert "<td>frontier</td><td>6</td>" in page
    assert "<code>kappa=1</code>" in page
    assert "<td>surface</td>" not in page


def test_a_report_of_all_runs_opens_on_the_last(sweep, tmp_path):
    for change in ("asset.kappa=1,2,3,4,5,6,7", "decision.quantity=9000", "asset.kappa=0.1"):
        out = sweep("cell", "target.ratio=0.9,1", change).dataset.path
    page = hedgeray.write_report(out).read_text()
    assert "joins the cells of" in page
    content = json.loads(re.search(r'id="content">(.*?)</script>', page)[1])
    choices = [view["choice"] for view in content["views"] if "kappa" in view["choice"]]
    assert choices
    assert all(choice["kappa"] == 0.1 for choice in choices)
    rows = hedgeray.figure(out, "frontiers").to_dict(validate=False)["datasets"]["rows"]
    assert [(row["kappa"], row["decision_quantity"]) for row in rows] == [(0.1, None)] * 2
