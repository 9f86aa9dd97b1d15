"""Charts of a few columns against one: lines on a grid, and points in a sample."""

import json

import altair as alt

from hedgeray.report.charts import style
from hedgeray.report.data import labels
from hedgeray.report.data.views import View, caveats_in
from hedgeray.report.figures.catalogue import Plot

_FEW_POINTS = 12


def curve_chart(plot: Plot, view: View, x: str, x_title: str) -> style.Chart:
    series = {column: words for column, words in plot.series.items() if view.has(column)}
    names = list(series.values())
    legend = style.key() if len(plot.series) > 1 else None
    folded = (
        alt.Chart()
        .transform_fold(list(series), as_=["column", "value"])
        .transform_calculate(series=f"{json.dumps(series)}[datum.column]")
    )
    y_title = labels.with_unit(view.table, next(iter(series)), plot.quantity)
    free = alt.Scale(zero=False, nice=False, padding=10)
    along = free
    if view.rows[x].nunique() == 1:
        # Two lone points would lie at the ends of the axis, however close they are.
        free = alt.Scale(zero=True)
    ticks = style.axis()
    if plot.logarithmic:
        along = alt.Scale(type="log", nice=False, padding=10)
        ticks = style.axis(values=sorted(view.rows[x].dropna().unique().tolist()), tickCount=50)
    placed = folded.transform_filter(f"isValid(datum.{x})").encode(
        x=alt.X(f"{x}:Q", title=x_title, scale=along, axis=ticks),
        y=alt.Y("value:Q", title=y_title, scale=free, axis=style.axis(plot.percent)),
        color=alt.Color("series:N", scale=style.scale_of(names, "colour"), legend=legend),
    )
    crowded = view.groups().value_counts().max() > (_FEW_POINTS * (4 if view.scattered else 1))
    marked = placed
    if plot.levels:
        marked = placed.transform_filter(f"indexof({json.dumps(plot.levels)}, datum.column) < 0")
    shapes = [
        style.LEVEL if column in plot.levels else style.looks_of(words).shape
        for column, words in series.items()
    ]
    points = marked.mark_point(
        filled=True, size=20 if crowded else 45, opacity=0.65 if view.scattered else 1
    ).encode(
        shape=alt.Shape("series:N", scale=alt.Scale(domain=names, range=shapes), legend=legend)
    )
    tips = (x, *plot.columns)

    layers = [style.with_tooltips(points, view, tips)]
    if caveats_in(view.rows):
        layers.insert(0, style.caveat_rings(marked))
    if not view.scattered:
        lines = placed.mark_line(strokeWidth=1.6, invalid="break-paths-show-domains")
        dashes = alt.Scale(domain=list(series), range=[style.looks_of(n).dash for n in names])
        dashed = lines.encode(strokeDash=alt.StrokeDash("column:N", scale=dashes, legend=None))
        layers.insert(0, dashed)
    if plot.signed:
        layers.insert(0, style.zero_rule(folded, "value"))
    if plot.diagonal:
        equal = alt.Chart().transform_filter(f"isValid(datum.{x})")
        line = equal.transform_calculate(value=f"datum.{x}").mark_line(color=style.UNDEFINED)
        layers.insert(0, line.encode(x=f"{x}:Q", y="value:Q"))
    if plot.least:
        layers.append(style.with_tooltips(style.minimum_mark(placed), view, tips))
    layers.append(style.undefined_notice(folded, view, "value"))
    return style.in_panels(layers, view, plot)
