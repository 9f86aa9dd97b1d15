"""A plot's chart: lines, a map, or a scatter with a band."""

from typing import Any

import altair as alt
from altair.utils.schemapi import debug_mode

from hedgeray.report.charts import style
from hedgeray.report.charts.finishing import footnote, for_notebooks
from hedgeray.report.data.views import across
from hedgeray.report.plots.channels import Channels
from hedgeray.report.plots.making import Plotted

_CROWDED = 40
_FEW_NAMES = 12
_IS_PARTIAL = "datum['undefined'] > 0 && datum['undefined'] < datum.rows"


def _rings(placed: style.Layer, size: int = 150) -> style.Layer:
    return style.caveat_rings(placed, "datum.caveated", size)


def _spread(plot: Channels, placed: style.Layer, is_joined: bool) -> list[style.Layer]:
    """The range of what was pooled, or else the simulation's error."""
    y = plot.layout.y
    if f"{y.name}_low" in plot.marks:
        ranged = placed.encode(y=plot.numbers(y, f"{y.name}_low"), y2=f"{y.name}_high:Q")
        area = ranged.mark_area(opacity=0.18, invalid="break-paths-show-domains")
        return [area if is_joined else ranged.mark_rule(opacity=0.4, strokeWidth=3)]
    if f"{y.name}_se" in plot.marks:
        ends = {
            end: f"datum['{y.name}'] {sign} 2 * datum['{y.name}_se']"
            for end, sign in (("lowest", "-"), ("highest", "+"))
        }
        known = placed.transform_filter(f"isValid(datum['{y.name}_se'])").transform_calculate(
            **ends
        )
        return [known.mark_rule(opacity=0.6).encode(y=plot.numbers(y, "lowest"), y2="highest:Q")]
    return []


def _lines(plot: Channels) -> list[style.Layer]:
    layout = plot.layout
    count = len(plot.values(layout.x))
    is_joined = count > (1 if layout.x.type is float else _FEW_NAMES)
    x = plot.numbers(layout.x) if layout.x.type is float else plot.steps(layout.x)
    placed = alt.Chart().encode(x=x, y=plot.numbers(layout.y), color=plot.series())
    if layout.color:
        placed = placed.encode(detail="series:N")
        if layout.x.type is not float and not is_joined:
            placed = placed.encode(xOffset="series:N")
    layers = _spread(plot, placed, is_joined)
    if is_joined:
        line = placed.mark_line(strokeWidth=1.6, invalid="break-paths-show-domains")
        layers.append(line.encode(order=f"{layout.trace.name}:Q") if layout.trace else line)
    size = 10 if count > _CROWDED else 35
    points = placed.mark_point(filled=True, size=size, opacity=1, tooltip={"content": "data"})
    hollow = placed.transform_filter(_IS_PARTIAL).mark_point(fill="white", size=35, opacity=1)
    return [*layers, points, hollow, _rings(placed, 4 * size)]


def _scatter(plot: Channels) -> list[style.Layer]:
    layout = plot.layout
    y = plot.steps(layout.y) if layout.y.type is str else plot.numbers(layout.y)
    placed = alt.Chart().encode(x=plot.numbers(layout.x), y=y, color=plot.series())
    opacity = 0.8 if layout.is_shaded else 0.4
    points = placed.mark_point(filled=True, size=16, opacity=opacity, tooltip={"content": "data"})
    layers = [points, _rings(placed, 60)]
    if "band" not in plot.marks:
        return layers
    fields = [name for name in plot.marks if name.startswith("band")]
    is_parted = layout.color and not layout.is_shaded
    bins = alt.Chart().transform_aggregate(
        n="count()", groupby=[*fields, *["series"] * bool(is_parted)]
    )
    color = plot.series() if is_parted else {"value": style.INK}
    binned = bins.encode(x=plot.numbers(layout.x, "band_x"), color=color)
    layers.append(binned.mark_line(strokeWidth=2).encode(y=plot.numbers(layout.y, "band")))
    if "band_low" in fields:
        band = binned.encode(y=plot.numbers(layout.y, "band_low"), y2="band_high:Q")
        layers.insert(0, band.mark_area(opacity=0.15))
    return layers


def _map(plot: Channels) -> list[style.Layer]:
    layout = plot.layout
    y = layout.y
    places: dict[str, Any] = {}
    for channel, each in (("x", layout.x), ("y", layout.color)):
        if each and each.type is float and not layout.is_gridded:
            places[channel] = plot.numbers(each)
        elif each:
            places[channel] = plot.steps(each, upward=channel == "y")
    placed = alt.Chart().encode(**places)
    fill = plot.hues(y, "outcome") if y.type is str else plot.shades(y)
    fill["condition"] = {"test": f"!isValid(datum['{y.name}'])", "value": style.UNDEFINED}
    if y.type is str:
        placed = placed.transform_calculate(outcome=plot.name(y))
    options: dict[str, Any] = {"invalid": "show", "tooltip": {"content": "data"}}
    if not layout.is_gridded:
        points = placed.mark_point(size=40, opacity=1, stroke="#555555", strokeWidth=0.3, **options)
        return [points.encode(fill=fill), _rings(placed)]
    # Cells overlap by a hair, or anti-aliasing would leave seams between them.
    wider = {"band": 1.04} if len(plot.values(layout.x)) > _FEW_NAMES else {"band": 1.01}
    cells = placed.mark_rect(width=wider, height=wider, **options).encode(fill=fill)
    dots = placed.transform_filter(_IS_PARTIAL).mark_circle(
        size=8, color="white", stroke=style.INK, strokeWidth=0.4, opacity=1
    )
    crosses = style.caveat_crosses(placed, "datum.caveated")
    return [cells, crosses, dots]


def _draw(plot: Channels) -> style.Chart:
    layout = plot.layout
    layers = {"lines": _lines, "map": _map, "scatter": _scatter}[layout.kind](plot)
    facet = layout.facet
    words = {
        "panel": plot.place(facet) if facet else "0",
        "panel_title": plot.name(facet) if facet else "''",
    }
    if layout.color in layout.groups and layout.color and layout.kind != "map":
        words["series"] = plot.name(layout.color)
    # Results of two cars lie far apart. Anywhere else, panels are there to be compared.
    is_apart = layout.x.name not in plot.rows.inputs and layout.x.type is float
    chart = style.paneled(
        layers,
        across(plot.panels()),
        separate=("x", "y") if is_apart else (),
        description=f"{plot.title(layout.y)}, against {plot.title(layout.x)}.",
    )
    chart["data"] = plot.marks
    chart["transform"] = [{"calculate": sql, "as": name} for name, sql in words.items()]
    return chart


def chart_of(plotted: Plotted, *, notes: bool = True) -> style.Chart:
    """Its `data` are the plotted rows, and its footnote has the `notes`."""
    channels = Channels(plotted.layout, plotted.selection, plotted.marks, plotted.target_kind)
    with debug_mode(False):
        chart = _draw(channels)
    if notes:
        chart["title"] = footnote(plotted.notes, style.width_of(chart["columns"]))
    return for_notebooks(chart)
