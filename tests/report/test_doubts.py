"""The report shows caveats, and the hedge with N trades."""

import pandas as pd
import pytest

import hedgeray
from hedgeray.report.charts import vega
from tests.support import DATA


@pytest.fixture(scope="module")
def trading(sweep):
    return sweep("trading", "asset.kappa=1,9,12", "trades=null,1,4")


def drawn(dataset, name, **at):
    chart = hedgeray.figure(dataset, name, at=at)
    return pd.DataFrame(chart.datasets["rows"]), vega.picture(chart, "svg").decode()


def page_of(dataset, tmp_path):
    return hedgeray.write_report(dataset, tmp_path / "page.html").read_text()


def test_the_continuous_limit_is_a_line_in_each_panel_that_has_one(trading):
    rows, svg = drawn(trading, "trading")
    stored = hedgeray.Dataset(trading).to_pandas("frontier")
    limits = stored[stored.trades.isna()].set_index("kappa").hedged_risk
    assert list(rows.continuous_risk) == pytest.approx(list(limits[rows.kappa]), nan_ok=True)
    assert rows.continuous_risk.isna().sum() == 2
    assert svg.count('aria-roledescription="point"') == len(rows) == 6


def test_continuous_trading_can_be_chosen_and_its_caveats_are_ringed(trading):
    rows, svg = drawn(trading, "frontiers", trades="null")
    assert list(rows.caveats) == ["", "untradeable", ""]
    assert "Ringed points have caveats: untradeable." in svg
    assert "Ringed" not in drawn(trading, "frontiers", trades=4)[1]


def test_heavy_tails_are_ringed(sweep):
    cells = "car=sport", "asset.x0=40", "backtest.paths=1000"
    assert "heavy_tails" in drawn(sweep("backtest", *cells, "asset.kappa=5"), "realised_risk")[1]


def test_the_page_opens_with_the_doubts(trading, one_cell, tmp_path):
    page = page_of(trading, tmp_path)
    assert "Caveat untradeable, in 1 cell: " in page
    assert "Status hedge_undefined, in 1 cell: " in page
    assert 'id="doubts"' not in page_of(one_cell, tmp_path)
    assert "Not checked, in " in page_of(DATA / "format-1", tmp_path)
