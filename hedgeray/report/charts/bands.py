"""Charts of a band over draws, with its median and the lines that it is compared with."""

import json

import altair as alt

from hedgeray.report.charts import style
from hedgeray.report.data import labels
from hedgeray.report.data.views import View, caveats_in
from hedgeray.report.figures.bands import Band

_LINES = {"median": "Median of the draws", "fit": "The fit", "no_trend": "No trend"}
_ENDINGS = ("fit", "no_trend", "from", "to", "count")


def _folded(plot: Band) -> style.Layer:
    """A row for each series, with its `median`, `from`, `to`, and a field for each other line."""
    fields = {ending: f"datum[datum.column + '_{ending}']" for ending in _ENDINGS}
    return (
        alt.Chart()
        .transform_fold(list(plot.series), as_=["column", "median"])
        .transform_calculate(series=f"{json.dumps(plot.series)}[datum.column]", **fields)
    )


def band_chart(plot: Band, view: View, x: str, x_title: str) -> style.Chart:
    free = alt.Scale(zero=False, nice=False, padding=10)
    y_title = labels.with_unit(view.table, next(iter(plot.series)), plot.quantity)

    def height(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=y_title, scale=free, axis=style.axis(plot.percent))

    colours = style.scale_of(plot.series.values(), "colour")
    legend = (
        alt.Legend(
            title=None, orient="top", symbolType="stroke", symbolStrokeWidth=6, symbolOpacity=1
        )
        if len(plot.series) > 1
        else None
    )
    folded = _folded(plot)
    placed = folded.encode(
        x=alt.X(f"{x}:Q", title=x_title, scale=free, axis=style.axis()),
        color=alt.Color("series:N", scale=colours, legend=legend),
    )
    spread = placed.encode(y=height("from"), y2="to:Q")
    # A lone target has no area, so each point has a bar too.
    layers = [spread.mark_area(opacity=0.2), spread.mark_rule(opacity=0.4, strokeWidth=2)]

    lines = (
        placed.transform_fold(list(_LINES), as_=["which", "value"])
        .transform_calculate(line=f"{json.dumps(_LINES)}[datum.which]")
        .encode(y=height("value"))
    )
    key = alt.Legend(title=None, orient="top", symbolSize=160)
    shapes = alt.Scale(domain=list(_LINES.values()), range=list(style.SHAPES))
    dashes = alt.Scale(domain=list(_LINES), range=list(style.DASHES))
    dashed = lines.encode(strokeDash=alt.StrokeDash("which:N", scale=dashes, legend=None))
    tips = [f"{name}_{ending}" for name in plot.series for ending in _ENDINGS]
    layers.append(dashed.mark_line(strokeWidth=1.6, invalid="break-paths-show-domains"))
    points = lines.mark_point(filled=True, size=45, opacity=1).encode(
        shape=alt.Shape("line:N", scale=shapes, legend=key)
    )
    layers.append(style.with_tooltips(points, view, (x, *plot.series, *tips)))
    if caveats_in(view.rows):
        # The rows are the fits', and so are their caveats.
        layers.append(style.caveat_rings(lines.transform_filter("datum.which == 'fit'")))
    if plot.signed:
        layers.insert(0, style.zero_rule(folded, "median"))
    layers.append(style.undefined_notice(folded, view, "median"))
    return style.in_panels(layers, view, plot)
