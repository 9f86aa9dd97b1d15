import psutil
import pytest

from hedgeray.report.charts import painting
from hedgeray.report.charts.painting import paint_here, painter

SPEC = {"mark": "point", "title": "X₀", "data": {"values": [{}]}}


@pytest.fixture
def painting_process():
    before = set(psutil.Process().children())
    with painter() as paint:
        (other,) = set(psutil.Process().children()) - before
        yield paint, other
    assert not other.is_running()


def test_another_process_paints_the_same_pictures(painting_process, monkeypatch):
    paint, _ = painting_process
    expected = {form: paint_here(SPEC, None, form) for form in ("svg", "png")}
    monkeypatch.delattr(painting, "paint_here")
    assert {form: paint(SPEC, None, form) for form in expected} == expected


def test_this_one_paints_if_that_has_died(painting_process):
    paint, other = painting_process
    other.kill()
    assert paint(SPEC, None, "svg") == paint_here(SPEC, None, "svg")


def test_a_bad_chart_raises_its_own_error(painting_process):
    paint, _ = painting_process
    with pytest.raises(ValueError, match="Vega-Lite to SVG conversion failed"):
        paint({"mark": "no such mark"}, None, "svg")
