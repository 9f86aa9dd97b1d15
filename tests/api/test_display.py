"""Results show their doubts before their numbers, and users' text stays text."""

import altair as alt
import nbformat
import pytest
from nbclient import NotebookClient

import hedgeray
from tests.support import DATA, market

MARKUP = "<b>&$"


def test_caveats_come_first_and_text_is_escaped(oil, sweep):
    doubted = market(horizon=1 / 4)
    result = sweep("cell", "horizon=1/4", out=MARKUP)
    assert sweep("cell", "horizon=1/4", out=MARKUP).doubts == result.doubts
    fit = hedgeray.calibrate_asset(oil.rename(f"Price {MARKUP}"))
    results = [hedgeray.solve_cell(doubted), hedgeray.hedge(doubted), result, result.dataset]
    for shown in (*results, hedgeray.status(result.dataset), fit):
        page = shown._repr_html_()
        doubt = "Warning: " if shown is fit else "Caveat period"
        assert page.index(doubt) < page.index("<table")
        assert doubt in repr(shown) or shown is result.dataset
        assert "<b>" not in page
    assert all("&lt;b&gt;&amp;$" in each._repr_html_() for each in (fit, result, result.dataset))


def test_a_solution_shows_its_numbers_or_why_it_has_none():
    cell = hedgeray.solve_cell(market())
    assert f"{cell.hedged_risk:,.0f}" in repr(cell)
    assert "hurting_factor" in cell._repr_html_()
    assert "Status hedge_undefined: Continuous" in repr(hedgeray.solve_cell(market(kappa=20)))


def test_an_answer_and_its_charts(sweep):
    dataset = sweep("paper").dataset
    answer = hedgeray.sensitivity(dataset, "hedged_risk")
    assert f">{answer.table['total'][0].as_py():.6g}</td>" in answer._repr_html_()
    chart = hedgeray.plot(dataset, "hedged_risk", "x0")
    assert chart._repr_mimebundle_()["image/svg+xml"].startswith("<svg")
    with alt.renderers.enable("html"):
        assert "text/html" in chart._repr_mimebundle_()


def test_an_old_dataset_says_that_it_was_not_checked():
    old = hedgeray.Dataset(DATA / "format-1")
    for shown in (old, hedgeray.status(old)):
        assert "frontier: an earlier release stored 4 cells unchecked" in shown._repr_html_()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_in_a_real_kernel(tmp_path):
    sources = [
        "import hedgeray\nresult = hedgeray.run('paper', serial=True)\nresult",
        "hedgeray.figure(result, 'price')",
    ]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    client = NotebookClient(book, timeout=240, kernel_name="python3")
    seen = []
    process = client.process_message
    client.process_message = lambda message, *rest: seen.append(message) or process(message, *rest)
    client.execute()
    updates = [each["content"]["data"] for each in seen if "display_data" in each["msg_type"]]
    assert '<progress value="0" max="6"' in updates[0]["text/html"]
    assert " of 6 cells, ? left" in updates[1]["text/plain"]
    assert updates[-1]["text/html"] == ""
    run, chart = (cell.outputs[-1]["data"] for cell in book.cells)
    assert "6 ok" in run["text/html"]
    assert chart["image/svg+xml"].startswith("<svg")
