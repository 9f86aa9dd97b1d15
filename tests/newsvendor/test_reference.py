"""The reference values of tests/data, each within its own tolerance."""

import csv
import math

import pytest

from tests.support import DATA


def rows_of(name):
    with open(DATA / name) as file:
        return list(csv.DictReader(file))


def only_row(result, table):
    (row,) = result.dataset.to_arrow(table).to_pylist()
    return row


def tolerance(column, hard):
    if column.endswith(("_price", "_vpq")) or column == "vpq_bound":
        return 3e-3 if hard else 2e-4
    if hard:
        return 1e-2
    return 4e-3 if column.endswith("_risk") else 1.5e-3 if column.endswith("_quantity") else 5e-4


@pytest.mark.parametrize(
    "expected", rows_of("frontier.csv"), ids=lambda r: f"{r['overrides']} {r['m_ratio']}"
)
def test_frontier(sweep, expected):
    result = sweep(
        "frontier", *expected["overrides"].split(), f"target.ratio={expected['m_ratio']}"
    )
    row = only_row(result, "markets") | only_row(result, "frontier")
    hard = row["sigma"] > 1.5
    assert row["status"] == "ok"
    assert row["converged"]
    for column in expected.keys() - {"overrides", "hedged_risk_rel_se"}:
        if not expected[column]:
            assert row[column] is None, column
        elif column == "hurting_factor":
            allowed = (2e-4 if hard else 5e-5) * (row["cost"] - row["salvage"])
            assert row[column] == pytest.approx(float(expected[column]), abs=allowed)
        else:
            allowed = tolerance(column, hard)
            assert row[column] == pytest.approx(float(expected[column]), rel=allowed), column
    if not hard:
        risk = float(expected["hedged_risk"])
        error = math.hypot(row["hedged_risk_se"], risk * float(expected["hedged_risk_rel_se"]))
        assert row["hedged_risk"] == pytest.approx(risk, abs=4 * error + 5e-4 * risk)
    assert row["corner"] == (expected["hedged_quantity"] == "0")


@pytest.mark.parametrize("expected", rows_of("surface.csv"), ids=lambda row: row["overrides"])
def test_surface(sweep, expected):
    point = [f"target.m={expected['m']}", *(f"surface.{k}={expected[k]}" for k in ("price", "vpq"))]
    row = only_row(sweep("surface", *expected["overrides"].split(), *point), "surface")
    hard = row["sigma"] > 1.5
    assert row["v0"] == pytest.approx(float(expected["v0"]), rel=tolerance("v0", hard))
    assert row["variance"] == pytest.approx(
        float(expected["variance"]), rel=2 * tolerance("_risk", hard)
    )
    assert row["investment_variance"] + row["unhedgeable_variance"] == pytest.approx(
        row["variance"]
    )


def test_the_papers_table(sweep):
    rows = {(r["car"], r["x0"]): r for r in sweep("paper").dataset.to_arrow("frontier").to_pylist()}
    printed = rows_of("paper_table.csv")
    assert len(rows) == len(printed) == 6
    for paper in printed:
        row = rows[paper["car"], float(paper["x0"])]
        for name, unit, allowed, points in (
            ("price", 1, 5e-4, 0.4),
            ("vpq", 1, 5e-4, 0.4),
            ("quantity", 1, 0.01, 0.4),
            ("risk", 1e6, 0.05, 5),
            ("unhedgeable_risk", 1e6, 0.05, 5),
        ):
            unhedged, hedged = row[f"unhedged_{name}"], row[f"hedged_{name}"]
            assert unhedged == pytest.approx(float(paper[name]) * unit, rel=allowed)
            change = 100 * (hedged / unhedged - 1)
            assert change == pytest.approx(float(paper[f"{name}_change"]), abs=points)
        assert row["m"] == pytest.approx(float(paper["m"]) * 1e6, rel=0.01)
        share = 100 * row["hedged_production_mean"] / row["m"]
        assert share == pytest.approx(float(paper["production_share"]), abs=0.4)
