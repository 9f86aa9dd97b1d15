"""Charts of one column over two: cells on a grid, and points in a sample."""

from dataclasses import replace

import altair as alt
import pandas as pd

from hedgeray.report.charts import style
from hedgeray.report.charts.grids import edges, zero_line
from hedgeray.report.data import labels
from hedgeray.report.data.views import View
from hedgeray.report.figures.catalogue import Plot

_FEW_CELLS = 7
"""Up to this many, each cell has a tick of its own."""


def with_geometry(plot: Plot, view: View, x: str, y: str) -> View:
    """Add the cells' edges as columns, and the segments of the zero line as rows."""
    if view.scattered:
        return view
    rows = view.rows.copy()
    groups = view.groups()
    rows["left"], rows["right"] = edges(rows[x], groups)
    rows["bottom"], rows["top"] = edges(rows[y], groups)
    if plot.signed:
        line = zero_line(rows[x], rows[y], rows[next(iter(plot.series))], groups)
        homes = rows.loc[line.index, [*view.selectors, "panel", "panel_title", "status"]]
        segments = homes.assign(**{name: line[name].array for name in line})
        rows = pd.concat([rows, segments], ignore_index=True)
    return replace(view, rows=rows)


def map_key(plot: Plot, view: View) -> str:
    """What the marks other than colour mean."""
    if not plot.signed:
        return "Grey is undefined."
    zero = "Triangles point down where Δ < 0." if view.scattered else "The black line is Δ = 0."
    return f"Grey is undefined. {zero}"


def _fill(plot: Plot, view: View, column: str, condition: dict[str, str]) -> alt.Fill:
    if plot.signed:
        scale = alt.Scale(scheme="blueorange", domainMid=0, zero=True)
    elif plot.least:
        # A variance climbs steeply away from its minimum, and can be 0 at the corner.
        kind = "log" if view.rows[column].min() > 0 else "sqrt"
        scale = alt.Scale(scheme="viridis", type=kind, nice=False)  # type: ignore[arg-type]
    else:
        scale = alt.Scale(scheme="viridis")
    legend = alt.Legend(
        gradientLength=150,
        gradientThickness=10,
        offset=10,
        tickCount=6,
        labelExpr=f"isValid(datum.value) ? ({style.number_labels(plot.percent, 3)}) : ''",
    )
    title = labels.with_unit(view.table, column, plot.quantity)
    return alt.Fill(f"{column}:Q", title=title, scale=scale, legend=legend, condition=condition)


def map_chart(plot: Plot, view: View, titles: dict[str, str]) -> style.Chart:
    """Draw a view that has its geometry. `titles` names the two axes, the horizontal first."""
    (x, x_title), (y, y_title) = titles.items()
    column = next(iter(plot.series))
    scale = alt.Scale(zero=False, nice=False, padding=8 if view.scattered else 0)

    def axis(name: str) -> alt.Axis:
        values = view.rows[name].dropna().unique().tolist()
        ticks = {"values": values, "tickCount": _FEW_CELLS} if len(values) <= _FEW_CELLS else {}
        return style.axis(grid=False, **ticks)

    def placed(across: str, up: str) -> style.Layer:
        layer: style.Layer = alt.Chart().transform_filter(f"isValid(datum.{across})")
        return layer.encode(
            x=alt.X(f"{across}:Q", title=x_title, scale=scale, axis=axis(x)),
            y=alt.Y(f"{up}:Q", title=y_title, scale=scale, axis=axis(y)),
        )

    undefined = f"!isValid(datum.{column})"
    if view.scattered:
        cells = placed(x, y).mark_point(
            size=50, opacity=1, stroke="#555555", strokeWidth=0.4, invalid="show"
        )
        if plot.signed:
            shapes = [
                {"test": undefined, "value": "circle"},
                {"test": f"datum.{column} < 0", "value": "triangle-down"},
            ]
            cells = cells.encode(shape=alt.ShapeValue("triangle-up", condition=shapes))
    else:
        # Cells overlap by a hair, or anti-aliasing would leave seams between them.
        cells = placed("left", "bottom").mark_rect(x2Offset=0.6, y2Offset=-0.6, invalid="show")
        cells = cells.encode(x2="right", y2="top")

    fill = _fill(plot, view, column, {"test": undefined, "value": style.UNDEFINED})
    marks = [cells.encode(fill=fill)]
    if plot.least:
        marks.append(style.minimum_mark(placed(x, y)))
    layers = [style.with_tooltips(layer, view, plot.columns) for layer in marks]
    if view.has("zero_x"):
        line = placed("zero_x", "zero_y").mark_rule(strokeWidth=2, strokeCap="round")
        layers.append(line.encode(x2="zero_x2", y2="zero_y2"))
    layers.append(style.undefined_notice(alt.Chart(), view, column))
    # Shares compare across panels. Sums of money can differ a hundredfold.
    return style.in_panels(layers, view, plot, own_colours=not plot.percent)
