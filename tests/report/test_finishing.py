import pickle
import re

import altair as alt

import hedgeray
from hedgeray.report.charts import vega


def test_an_export_has_no_title_and_sets_its_subscripts_in_one_face(grid):
    chart = hedgeray.figure(grid, "frontiers", at={"car": "sport", "x0": 50, "kappa": 1})
    printed = " ".join(
        re.findall(r">([^<]+)</(?:text|tspan)>", vega.picture(chart, "svg").decode())
    )
    assert "X₀ = 50" in printed
    assert not re.search("Risk with and without|money|X0", printed)
    assert b"Serif" not in vega.picture(chart, "pdf")


def test_a_notebook_needs_no_network_unless_its_user_chose_a_renderer(one_cell):
    chart = pickle.loads(pickle.dumps(hedgeray.figure(one_cell, "frontiers")))
    shown = chart.properties(padding=3)._repr_mimebundle_()
    assert shown["image/svg+xml"].startswith("<svg")
    assert "text/html" not in shown
    with alt.renderers.enable("html"):
        assert "text/html" in chart._repr_mimebundle_()
