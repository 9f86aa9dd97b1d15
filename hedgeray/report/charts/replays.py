"""Charts of a replay. Their rows each have a `strategy`, which is one of the plot's series."""

import json
from typing import Any

import altair as alt

from hedgeray.report.charts import style
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot

_FREE = alt.Scale(zero=False, nice=False, padding=10)
_LEGEND = style.key(symbolOpacity=1)
_MEAN = "Realised mean"


def _coloured(plot: Plot) -> style.Layer:
    named = alt.Chart().transform_calculate(series=f"{json.dumps(plot.series)}[datum.strategy]")
    colours = alt.Color(
        "series:N", scale=style.scale_of(plot.series.values(), "colour"), legend=_LEGEND
    )
    layer: style.Layer = named.encode(color=colours)
    return layer


def _points(plot: Plot, view: View, placed: style.Layer, **options: Any) -> style.Layer:
    shapes = alt.Shape(
        "series:N", scale=style.scale_of(plot.series.values(), "shape"), legend=_LEGEND
    )
    points = placed.mark_point(filled=True, **options).encode(shape=shapes)
    return style.with_tooltips(points, view, ("strategy", *plot.also))


def _lines(plot: Plot, placed: style.Layer) -> style.Layer:
    scale = alt.Scale(
        domain=list(plot.series), range=[style.looks_of(name).dash for name in plot.series.values()]
    )
    dashes = alt.StrokeDash("strategy:N", scale=scale, legend=None)
    lines: style.Layer = placed.mark_line(strokeWidth=1.6).encode(strokeDash=dashes)
    return lines


def _interval(placed: style.Layer, name: str, axis: str) -> style.Layer:
    """A bar from each point to those ends of its interval that are known."""
    known = {
        end: f"isValid(datum.{name}_{end}) ? datum.{name}_{end} : datum.{name}"
        for end in ("low", "high")
    }
    ends: dict[str, Any] = {axis: "low:Q", f"{axis}2": "high:Q"}
    bars = placed.transform_calculate(**known).mark_rule(opacity=0.3, strokeWidth=1.5)
    layer: style.Layer = bars.encode(**ends)
    return layer


def _zero(axis: str) -> style.Layer:
    once = alt.Chart().transform_aggregate(rows="count()").transform_calculate(zero="0")
    place: dict[str, Any] = {axis: "zero:Q"}
    rule: style.Layer = once.mark_rule(color="#666666").encode(**place)
    return rule


def gains_chart(plot: Plot, view: View) -> style.Chart:
    """Each month is drawn near its end."""
    label = "utcFormat(datum.value, utcmonth(datum.value) ? '%Y-%m' : '%Y')"
    months = alt.Axis(tickCount=min(view.rows["month"].nunique() // 2 + 1, 6), labelExpr=label)
    placed = (
        _coloured(plot)
        .transform_calculate(date="toDate(datum.month + '-28')")
        .encode(
            x=alt.X("date:T", title=None, scale=alt.Scale(type="utc"), axis=months),
            y=alt.Y("total_gain:Q", title=plot.quantity, axis=style.axis()),
        )
    )
    layers = _zero("y"), _lines(plot, placed), _points(plot, view, placed, size=8, opacity=1)
    return style.in_panels(layers, view, plot)


def worst_months_chart(plot: Plot, view: View) -> style.Chart:
    order = alt.EncodingSortField("place", op="min")
    placed = (
        _coloured(plot)
        .transform_calculate(label="datum.month + ' (' + format(datum.price_change, '+.0%') + ')'")
        .encode(
            x=alt.X("surplus:Q", title=plot.quantity, scale=_FREE, axis=style.axis()),
            y=alt.Y("label:N", title=None, sort=order, axis=alt.Axis(grid=True)),
        )
    )
    layers = _points(plot, view, placed, size=70, opacity=0.8), _zero("x")
    return style.in_panels(layers, view, plot)


def mean_chart(plot: Plot, view: View) -> style.Chart:
    placed = _coloured(plot).encode(
        x=alt.X("mean:Q", title=_MEAN, scale=_FREE, axis=style.axis()),
        y=alt.Y("miss:Q", title=plot.quantity, scale=_FREE, axis=style.axis()),
    )
    layers = (
        _points(plot, view, placed, size=45, opacity=1),
        _lines(plot, placed).encode(order="m_ratio:Q"),
        _interval(placed, "mean", "x"),
        _interval(placed, "miss", "y"),
    )
    return style.in_panels(layers, view, plot)


def excess_chart(plot: Plot, view: View) -> style.Chart:
    placed = _coloured(plot).encode(
        x=alt.X("mean:Q", title=_MEAN, scale=_FREE, axis=style.axis()),
        y=alt.Y("excess_miss:Q", title=plot.quantity, axis=style.axis()),
    )
    is_open = "!isValid(datum.excess_miss_low) || !isValid(datum.excess_miss_high)"
    pale = alt.condition(is_open, alt.value(0.3), alt.value(1))
    layers = (
        _points(plot, view, placed, size=45).encode(opacity=pale),
        _lines(plot, placed).encode(order="m_ratio:Q"),
        _interval(placed, "excess_miss", "y"),
        _zero("y"),
    )
    return style.in_panels(layers, view, plot)
