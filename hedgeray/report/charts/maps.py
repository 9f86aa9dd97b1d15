"""Charts of one column over two: cells on a grid, and points in a sample."""

from dataclasses import dataclass, replace

import altair as alt
import pandas as pd

from hedgeray.report.charts import style
from hedgeray.report.charts.contours import contours, sampled_zero_line
from hedgeray.report.charts.grids import edges, zero_line
from hedgeray.report.data import labels
from hedgeray.report.data.views import View, caveats_in
from hedgeray.report.figures.catalogue import Plot

_FEW_CELLS = 7
"""Up to this many, each cell has a tick of its own."""


def with_edges(view: View, x: str, y: str | None) -> View:
    """Add the cells' edges as columns. With no y, they make a strip."""
    rows = view.rows.assign(bottom=0.0, top=1.0)
    groups = view.groups()
    rows["left"], rows["right"] = edges(rows[x], groups)
    if y:
        rows["bottom"], rows["top"] = edges(rows[y], groups)
    return replace(view, rows=rows)


def _with_segments(view: View, line: pd.DataFrame) -> View:
    homes = view.rows.loc[line.index, [*view.selectors, "panel", "panel_title", "status"]]
    segments = homes.assign(**{name: line[name].array for name in line})
    return replace(view, rows=pd.concat([view.rows, segments], ignore_index=True))


def with_geometry(plot: Plot, view: View, x: str, y: str, hidden: list[str]) -> View:
    """Add a grid's edges, and as rows the segments of a zero line or of contours.

    `hidden` are the inputs that were sampled, and are not drawn.
    """
    rows = view.rows
    values = rows[next(iter(plot.series))]
    groups = view.groups()
    if view.scattered:
        if not plot.signed:
            return view
        return _with_segments(view, sampled_zero_line(rows[[x, y, *hidden]], values, groups))
    view = with_edges(view, x, y)
    if plot.signed or plot.least:
        trace = zero_line if plot.signed else contours
        return _with_segments(view, trace(rows[x], rows[y], values, groups))
    return view


def map_key(plot: Plot, view: View, hidden: list[str]) -> str:
    """What the marks other than colour mean."""
    words = ["Grey is undefined."]
    others = ", ".join(labels.symbol(view.table, name) for name in hidden)
    if hidden:
        words.append(f"The points also differ in {others}.")
    if plot.signed and view.scattered:
        words.append("Triangles point down where Δ < 0.")
    if plot.signed and view.has("zero_x"):
        held = f" at the median {others}" if hidden else ""
        words.append(f"The black line is Δ = 0{held}, interpolated.")
    return " ".join(words)


@dataclass(frozen=True)
class Placer:
    """Makes layers that share a map's axes. `titles` names them, the horizontal first."""

    view: View
    titles: dict[str, str]

    def _axis(self, name: str) -> alt.Axis:
        values = self.view.rows[name].dropna().unique().tolist()
        ticks = {"values": values, "tickCount": _FEW_CELLS} if len(values) <= _FEW_CELLS else {}
        return style.axis(grid=False, title=self.titles[name], **ticks)

    def __call__(
        self, across: str, up: str, *, calculated: dict[str, str] | None = None
    ) -> style.Layer:
        scale = alt.Scale(zero=False, nice=False, padding=8 if self.view.scattered else 0)
        x, *y = map(self._axis, self.titles)
        layer: style.Layer = alt.Chart().transform_calculate(**calculated or {})
        return layer.transform_filter(f"isValid(datum.{across})").encode(
            x=alt.X(f"{across}:Q", scale=scale, axis=x),
            y=alt.Y(f"{up}:Q", scale=scale, axis=y[0] if y else None),
        )


def cells(place: Placer) -> style.Layer:
    """A mark for each row, which still needs its fill."""
    if place.view.scattered:
        x, y = place.titles
        points: style.Layer = place(x, y).mark_point(
            size=50, opacity=1, stroke="#555555", strokeWidth=0.4, invalid="show"
        )
        return points
    # Cells overlap by a hair, or anti-aliasing would leave seams between them.
    tiles: style.Layer = place("left", "bottom").mark_rect(
        x2Offset=0.6, y2Offset=-0.6, invalid="show"
    )
    return tiles.encode(x2="right", y2="top")


def _fill(plot: Plot, view: View, column: str, condition: dict[str, str]) -> alt.Fill:
    scale = style.SIGNED if plot.signed else alt.Scale(scheme="viridis", zero=False)
    legend = style.gradient(plot.percent)
    if not plot.percent:
        legend["orient"] = "bottom"
    title = labels.with_unit(view.table, column, plot.quantity)
    return alt.Fill(f"{column}:Q", title=title, scale=scale, legend=legend, condition=condition)


def _lines(plot: Plot, place: Placer) -> list[style.Layer]:
    starts = place("zero_x", "zero_y")
    looks = {"strokeWidth": 2} if plot.signed else {"strokeWidth": 0.8, "color": "white"}
    layers = [starts.mark_rule(strokeCap="round", **looks).encode(x2="zero_x2", y2="zero_y2")]
    if place.view.has("level"):
        words = style.number_labels(False, 4).replace("datum.value", "datum.level")
        levels = starts.transform_filter("isValid(datum.level)").transform_calculate(words=words)
        text = levels.mark_text(fontSize=9, color="white", baseline="bottom", dy=-1)
        layers.append(text.encode(text="words:N"))
    return layers


def map_chart(plot: Plot, view: View, titles: dict[str, str]) -> style.Chart:
    """Draw a view that has its geometry. `titles` names the two axes, the horizontal first."""
    place = Placer(view, titles)
    column = next(iter(plot.series))
    undefined = f"!isValid(datum.{column})"
    marks = cells(place).encode(
        fill=_fill(plot, view, column, {"test": undefined, "value": style.UNDEFINED})
    )
    if view.scattered and plot.signed:
        shapes = [
            {"test": undefined, "value": "circle"},
            {"test": f"datum.{column} < 0", "value": "triangle-down"},
        ]
        marks = marks.encode(shape=alt.ShapeValue("triangle-up", condition=shapes))
    layers = [style.with_tooltips(marks, view, plot.columns)]
    if caveats_in(view.rows) and not plot.least:
        layers.append(
            (style.caveat_rings if view.scattered else style.caveat_crosses)(place(*titles))
        )
    if view.has("zero_x"):
        layers += _lines(plot, place)
    if plot.least:
        layers.append(style.with_tooltips(style.minimum_mark(place(*titles)), view, plot.columns))
    layers.append(style.undefined_notice(alt.Chart(), view, column))
    # Shares compare across panels. Sums of money can differ a hundredfold.
    return style.in_panels(layers, view, plot, own_colours=not plot.percent)
