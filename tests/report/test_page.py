import re
import shutil

import hedgeray
from hedgeray.report.figures import gallery as figures
from hedgeray.store.parts import list_parts


def page_of(dataset, tmp_path, **options):
    """The page's markup, without its scripts."""
    page = hedgeray.write_report(dataset, tmp_path / "page.html", **options).read_text("utf-8")
    return page.partition("</main>")[0]


def sections(page):
    return re.findall(r'<section id="([^"]+)"', page)


def cells(*values):
    return "".join(f"<td>{value}</td>" for value in values)


def test_one_cell_gives_its_tables_and_says_why_there_are_no_curves(one_cell, tmp_path):
    page = page_of(one_cell, tmp_path)
    diagnostics = ["counts", "not-drawn", "runs"]
    assert sections(page) == [
        "summary",
        "frontiers",
        "frontier_table",
        "markets_table",
        *diagnostics,
    ]
    assert page.index('id="frontiers"') < page.index('id="contents"') < page.index('id="counts"')
    assert set(re.findall(r'href="#([^"]+)"', page)) >= set(sections(page)[2:])
    assert "it needs a numeric axis" in page
    assert 'class="warning">\n' not in page


def test_counts_cover_the_whole_dataset_whatever_is_shown(grid, tmp_path):
    page = page_of(grid, tmp_path, at={"car": "sport", "ratio": 1})
    assert cells("frontier", 320, 320) in page
    assert "shows only car=sport" in page


def test_a_large_table_is_thinned_and_the_page_says_how(grid, tmp_path, monkeypatch):
    monkeypatch.setitem(figures._CURVE_ROWS, "frontier", 100)
    assert "Shows 96 of 320 rows: 2 of 5 values of x0, 3 of 4" in page_of(grid, tmp_path)


def test_an_unfinished_run_is_announced(one_cell, altered, tmp_path):
    dataset = altered(one_cell, run={"state": "running", "finished": None, "cells": 2000})
    page = page_of(dataset, tmp_path)
    assert "set out to compute 2,000 cells, and the frontier table has 1" in page
    assert "frontiers" in sections(page)


def test_a_dataset_with_no_rows_yet_gives_its_runs(one_cell, altered, tmp_path):
    dataset = altered(one_cell)
    for table in ("frontier", "markets"):
        shutil.rmtree(dataset / table)
    page = page_of(dataset, tmp_path)
    assert sections(page) == ["summary", "runs"]
    assert "No rows are stored yet" in page


def test_failures_are_counted_with_their_errors(one_cell, altered, tmp_path):
    failure = {"status": lambda row: "failed", "error": lambda row: "<boom>"}
    page = page_of(altered(one_cell, frontier=failure), tmp_path)
    assert "1 failed in frontier: &lt;boom&gt;" in page


def test_verdicts_and_conditions_are_counted(one_cell, tmp_path):
    page = page_of(one_cell, tmp_path)
    assert cells("3(ii)", 1, 0, 0) in page
    assert cells("Assumption 2", 1, 0, 0) in page
    assert 'id="violations"' not in page


def test_a_violation_is_announced_first_even_outside_what_is_shown(grid, altered, tmp_path):
    def holds(row):
        odd_one = (row["car"], row["x0"], row["alpha"], row["kappa"]) == ("compact", 50, 4.1, 2)
        return not odd_one if row["target_value"] == 1 else None

    verdicts = {
        "theorem": lambda row: "2" if row["target_value"] == 1 else None,
        "theorem_holds": holds,
    }
    page = page_of(altered(grid, frontier=verdicts), tmp_path, at={"car": "sport"})
    assert cells(2, 79, 1, 0) in page
    assert cells(2, "compact", 50, 4.1, 2, 1) in page
    assert page.index("conclusion failed") < page.index("How much hedging helps")


def test_a_figure_whose_columns_are_not_stored_is_passed_over(sampled, altered, tmp_path):
    page = page_of(altered(sampled, frontier={"hedged_production_mean": None}), tmp_path)
    assert "production_share" not in sections(page)
    assert "price" in sections(page)


def test_parts_may_differ_in_their_columns(one_cell, sweep, altered, tmp_path):
    lacking = dict.fromkeys(["risk_reduction", "salvage", "theorem", "theorem_holds"])
    dataset = altered(one_cell, frontier=lacking)
    more = sweep("paper", "car=sport", "asset.x0=41,42", out=tmp_path / "more")
    for part in list_parts(more / "frontier"):
        shutil.copy(part, dataset / "frontier")
    assert len(list_parts(dataset / "frontier")) > 1
    assert cells("frontier", 3, 3) in page_of(dataset, tmp_path)
