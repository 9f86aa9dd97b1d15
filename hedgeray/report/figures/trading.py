"""The figure of risk against the number of trades."""

from dataclasses import replace

from hedgeray.report.charts.curves import curve_chart
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import (
    Plot,
)
from hedgeray.report.figures.figure import Drawing
from hedgeray.report.figures.source import NotDrawn, Source, require

_MOST_ROWS = 3_000
TRADING = Plot(
    "trading",
    "frontier",
    "Risk against the number of trades",
    "Risk",
    {
        "hedged_risk": "Hedging",
        "unhedged_risk": "No hedging",
        "continuous_risk": "Continuous hedging",
    },
    "The least risk with N trades. The continuous limit is drawn where the sweep has "
    "trades=null and κT < π/4.",
    also=("m",),
    logarithmic=True,
    levels=("unhedged_risk", "continuous_risk"),
)


def _with_continuous_limit(view: View) -> View:
    """Drop the rows of continuous trading, and give their risk to the others in their panel."""
    rows = view.rows
    is_continuous = rows["trades"].isna()
    limits = rows["hedged_risk"].where(is_continuous).groupby(view.groups()).transform("max")
    return replace(view, rows=rows.assign(continuous_risk=limits)[~is_continuous])


def draw_trading(source: Source, plot: Plot) -> Drawing:
    axes = source.axes(plot.table)
    if "trades" not in axes.gridded or axes.scattered:
        raise NotDrawn("it needs a grid with an axis of trades")
    view = source.view(plot.table, ["trades"], plot.columns, _MOST_ROWS, with_nulls=True)
    view = _with_continuous_limit(view)
    require(plot, view)
    return Drawing(view, curve_chart(plot, view, "trades", source.title(plot.table, "trades")))
