"""The figure of the regimes. To make nothing is a cell's choice, and the rest is its market's."""

from dataclasses import replace

import numpy as np

from hedgeray.analysis.findings.regimes import COLUMNS, regimes_of
from hedgeray.report.charts.maps import with_edges
from hedgeray.report.charts.regimes import regime_chart, with_names
from hedgeray.report.data import labels
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot
from hedgeray.report.figures.figure import Drawing
from hedgeray.report.figures.source import NotDrawn, Source

_MOST_ROWS = 12_000
REGIMES = Plot(
    "regimes",
    "markets",
    "The regimes",
    "Regime",
    {"regime": "Regime"},
    "What the asset's trend does to demand. Where it hurts, hedging lowers the VPQ if Δ > 0, and "
    "may raise it if Δ < 0. With the paper's cars Δ > 0 is a band of mild harm, but extreme harm "
    "can make Δ positive again. To make nothing is to only trade.",
    also=("trend", "hurting_factor"),
)


def regimes_for(source: Source) -> Plot:
    """The plot, of the cells if there are any."""
    has_cells = {"frontier", "markets"} <= source.tables.keys()
    return replace(REGIMES, table="frontier") if has_cells else REGIMES


def _with_regimes(source: Source, view: View) -> View:
    markets = source.tables["markets"]
    known = markets.rows(np.arange(len(markets)), ["market_id", *COLUMNS]).set_index("market_id")
    own = known[~known.index.duplicated()].reindex(view.rows["market_id"]).set_axis(view.rows.index)
    regime = regimes_of(own.assign(corner=view.rows.get("corner")))
    rows = view.rows.drop(columns=["market_id", "corner"], errors="ignore")
    return replace(view, rows=rows.assign(regime=regime, **own[list(REGIMES.also)]))


def draw_regimes(source: Source, plot: Plot) -> Drawing:
    axes = source.axes(plot.table)
    names = source.of_the_trend(plot.table)
    drawn = source.map_axes(plot.table, names) or names[:1]
    if not drawn or (axes.scattered and len(drawn) < 2):
        raise NotDrawn("it needs a numeric axis of the market")
    view = _with_regimes(
        source, source.view(plot.table, drawn, ["market_id", "corner"], _MOST_ROWS)
    )
    hidden = source.hidden(plot.table, drawn)
    if not view.scattered:
        view = with_names(with_edges(view, drawn[0], drawn[1] if len(drawn) > 1 else None))
    letters = ", ".join(labels.symbol(view.table, name) for name in hidden)
    key = f"The points also differ in {letters}." if hidden else ""
    titles = {name: source.title(plot.table, name) for name in drawn}
    return Drawing(view, regime_chart(plot, view, titles), key)
