import os
import shutil

import pytest

import hedgeray
from tests.calibrate.simulated import daily_prices

playwright = pytest.importorskip("playwright.sync_api")
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
HOSTILE = "</script><b>x"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        pytest.skip("No Chromium on PATH.")
    # Chromium will not start as root with its sandbox on.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=program, args=QUIET, chromium_sandbox=not is_root
        )


@pytest.fixture
def visit(browser, tmp_path):
    """Open a dataset's report. Any error or request, then or later, fails the test."""
    page, trouble = browser.new_page(), []
    url = (tmp_path / "report.html").as_uri()
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("request", lambda request: request.url != url and trouble.append(request.url))

    def open_report(dataset, width=1200):
        page.set_viewport_size({"width": width, "height": 900})
        hedgeray.write_report(dataset, tmp_path / "report.html")
        page.goto(url)
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.close()
    assert trouble == []


def tooltip(page, mark):
    mark.hover(force=True)
    return page.wait_for_selector("#vg-tooltip-element.visible").inner_text()


def test_a_selector_changes_the_chart_and_the_others_follow(visit, grid):
    page = visit(grid)
    line = page.locator("#frontiers .mark-line path").first
    before = line.get_attribute("d")
    page.select_option("#frontiers select[name=x0]", "30")
    playwright.expect(line).not_to_have_attribute("d", before)
    assert page.input_value("#price select[name=x0]") == "30"
    assert page.locator(".chart svg.marks").count() == page.locator(".chart").count() > 8


def test_the_table_and_the_tooltips_give_the_stored_values(visit, one_cell):
    page = visit(one_cell)
    row = hedgeray.Dataset(one_cell).to_arrow("frontier").to_pylist()[0]
    table = page.inner_text("#frontier_table table")
    assert f"{row['hedged_risk'] / 1e6:.3f}M\t−{row['risk_reduction']:.2%}\t" in table
    assert "undefined" in page.inner_text("#markets_table table")
    told = tooltip(page, page.locator("#frontiers .role-mark.mark-symbol path").first)
    assert f"± {float(format(row['hedged_risk_se'], '.2g')):,.0f}" in told


def test_the_explorer_draws_the_stored_rows_of_any_result(visit, grid):
    page = visit(grid)
    for name, choice in {"y": "hedged_risk", "second": "unhedged_risk", "x": "kappa"}.items():
        page.select_option(f"#explorer .choices select[name={name}]", choice)
    page.select_option("#explorer .held select[name=x0]", "50")
    page.select_option("#explorer select[name=overlay]", "alpha")
    playwright.expect(page.locator("#explorer .mark-line path")).to_have_count(4 * 2)
    point = page.locator("#explorer .role-mark.mark-symbol path[fill^='rgb']").first
    drawn = point.evaluate("mark => mark.__data__.datum")
    where = "car == 'compact' and x0 == 50 and alpha == 3.9 and kappa == 1 and target_value == 1"
    stored = hedgeray.Dataset(grid).to_pandas("frontier").query(where)
    assert drawn["y"] == pytest.approx(stored.hedged_risk.item())


def test_a_phone_has_each_chart_at_about_its_own_size(visit, sampled):
    page = visit(sampled, width=400)
    page.click("nav a[href='#vpq']")
    playwright.expect(page.locator("#vpq svg.marks")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    widths = "charts => charts.map(chart => chart.width.baseVal.value)"
    assert max(page.locator("svg.marks").evaluate_all(widths)) < 400


def test_selectors_offer_only_what_exists(visit, mixed):
    page = visit(mixed)
    page.select_option("#risk_reduction_map select[name=target_kind]", "m")
    playwright.expect(page.locator("#risk_reduction_map svg.marks")).not_to_contain_text("gbm")
    assert page.locator("#surface .role-mark.mark-rect path").count() == 121


def test_a_name_that_looks_like_markup_shows_as_text(visit, sampled, altered):
    renamed = {"car": lambda row: HOSTILE if row["car"] == "sport" else "\"'<!--<script>"}
    run = {"command": HOSTILE, "sweep": HOSTILE, "axes": {HOSTILE: HOSTILE}, "config": [HOSTILE]}
    page = visit(altered(sampled, run, frontier=renamed, markets=renamed))
    for place in ("#frontier_table table", "#frontiers svg.marks", "#runs"):
        assert HOSTILE in page.text_content(place)
    mark = page.locator("#risk_reduction_map .role-mark.mark-symbol path").last
    assert HOSTILE in tooltip(page, mark)
    assert page.locator("b").count() == 0


def test_a_replay_has_its_table_and_its_figures(visit, saved, tmp_path):
    cells = {"target.ratio": [0.9, 0.95, 1], "replay.paths": 100}
    prices = saved(daily_prices(seed=0, years=1)[:"2011-05"])
    dataset = hedgeray.run(
        "replay", cells, prices=prices, out=tmp_path / "out", serial=True
    ).dataset
    page = visit(dataset)
    assert page.locator(".chart svg.marks").count() == 5
    page.select_option("#replay_table select[name=target_value]", "0.9")
    row = hedgeray.summarise_replay(dataset).query("car == 'sport'").iloc[0]
    assert f"{row['mean'] / 1e6:.3f}M" in page.inner_text("#replay_table table")
