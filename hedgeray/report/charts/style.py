"""What all charts share: colours, number formats, tooltips and panels."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import altair as alt

from hedgeray.report.data.views import View, caveats_in
from hedgeray.report.figures.catalogue import Plot

Layer = alt.Chart
Chart = alt.FacetChart
# From Okabe and Ito's palette for colour-blind readers. Dashes and shapes serve in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73")
DASHES = ([1, 0], [6, 3], [2, 2])
SHAPES = ("circle", "square", "triangle-up")
NEUTRAL = ("#332288", "#44aa99", "#aa4499", "#999933", "#882255", "#88ccee", "#117733", "#555555")
"""From Tol's palette, for series such as the cars, which have no colour of their own."""
SIGNED = alt.Scale(
    range=["#882255", "#f7f7f7", "#b59a1e"], domainMid=0, zero=True, interpolate="lab"
)
LEVEL = "M-1,-0.15H1V0.15H-1Z"
"""The legend's shape for a line without points."""
UNDEFINED = "#b4b4b4"
INK = "#222222"
_SIZES = {1: (460, 280), 2: (360, 240), 3: (260, 190)}
CONFIG: dict[str, Any] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "padding": 8,
    "view": {"stroke": None},
    "axis": {
        "gridColor": "#ececec",
        "labelColor": INK,
        "labelFontSize": 11,
        "labelFlush": False,
        "labelOverlap": "greedy",
        "labelSeparation": 6,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "titlePadding": 6,
    },
    # A label above the top of its panel would push that panel's title out of line.
    "axisY": {"labelBound": True},
    "legend": {"labelFontSize": 11, "titleFontSize": 11, "titleFontWeight": "normal"},
    "title": {"anchor": "start", "fontSize": 15, "subtitleFontSize": 12, "offset": 10},
}


class Looks(NamedTuple):
    colour: str
    shape: str
    dash: list[int]


STRATEGIES = {
    "optimal": "Hedging",
    "unhedged": "No hedging",
    "mitigation": "Mitigation only",
    "none": "Hedged plan, untraded",
}
"""`none` has the hedged price and quantity, and so far less risk than no hedging."""
_PLAIN = Looks(INK, "circle", DASHES[0])
_LOOKS = {
    "Hedging": Looks(COLOURS[0], "circle", DASHES[0]),
    "No hedging": Looks(COLOURS[1], "square", DASHES[1]),
    "Mitigation only": Looks(COLOURS[2], "triangle-up", DASHES[2]),
    "Hedged plan, untraded": Looks("#cc79a7", "diamond", [8, 2, 2, 2]),
    "Continuous hedging": Looks("#56b4e9", "diamond", DASHES[2]),
    "No hedging, by price only": Looks("#332288", "circle", DASHES[0]),
    "No hedging, by VPQ only": Looks("#999933", "triangle-up", DASHES[2]),
    "Risk-neutral": Looks("#44aa99", "square", DASHES[1]),
    "Bound R°": Looks("#882255", "triangle-up", DASHES[2]),
}


def looks_of(series: str) -> Looks:
    """A name has the same looks in every chart, and shares its colour with no other."""
    return _LOOKS.get(series, _PLAIN)


def scale_of(names: Iterable[str], part: str) -> alt.Scale:
    """Some series' colours, shapes or dashes: `part` is a field of `Looks`."""
    names = list(names)
    return alt.Scale(domain=names, range=[getattr(looks_of(name), part) for name in names])


def key(**options: Any) -> alt.Legend:
    """The legend of some series."""
    given = {name: value for name, value in options.items() if value is not None}
    return alt.Legend(title=None, orient="top", symbolSize=110, labelLimit=220, **given)


def gradient(percent: bool) -> alt.Legend:
    """The legend of a scale of colours. Above the chart, it takes none of a narrow page's width."""
    return alt.Legend(
        orient="top",
        gradientLength=200,
        gradientThickness=10,
        titleLimit=300,
        tickCount=4,
        labelOverlap="greedy",
        labelSeparation=8,
        labelExpr=f"isValid(datum.value) ? ({number_labels(percent, 3)}) : ''",
    )


def width_of(panels_across: int) -> int:
    """About how wide a whole chart is."""
    width, _ = _SIZES[panels_across]
    return panels_across * (width + 50)


def number_labels(percent: bool, digits: int) -> str:
    """An expression for the labels of an axis or a legend: 95%, or 41,500 and 103M."""

    def written(kind: str) -> str:
        return f"format(datum.value, ',.{digits}~{kind}')"

    if percent:
        return written("p")
    return (
        f"datum.value && !inrange(abs(datum.value), [1e-4, 1e12]) ? {written('e')} : "
        f"abs(datum.value) >= 1e6 ? {written('s')} : {written('r')}"
    )


def axis(percent: bool = False, **options: Any) -> alt.Axis:
    options.setdefault("tickCount", 5)
    return alt.Axis(labelExpr=number_labels(percent, 7), **options)


def _tip(view: View, name: str) -> str:
    """An expression for a value and its standard error. Vega would print a null as a number."""
    value = f"datum.{name}"
    digits = f"inrange(abs({value}), [1e-4, 1e12]) ? ',.7~r' : '.7~g'"
    shown = f"isNumber({value}) ? format({value}, {digits}) : {value}"
    if f"{name}_se" in view.rows:
        shown = f"({shown}) + (isValid({value}_se) ? ' ± ' + format({value}_se, ',.2~r') : '')"
    return f"isValid({value}) ? ({shown}) : 'undefined'"


def with_tooltips(layer: Layer, view: View, columns: Iterable[str]) -> Layer:
    """Tell the inputs that vary, some results, the status and any caveats, by column name."""
    names = [n for n in dict.fromkeys((*view.inputs, *columns, "status")) if view.has(n)]
    if caveats_in(view.rows):
        names.append("caveats")
    tips = ", ".join(f"'{name}': {_tip(view, name)}" for name in names)
    return layer.transform_calculate(tip=f"{{{tips}}}").encode(tooltip="tip:N")


def zero_rule(layer: Layer, column: str) -> Layer:
    """Mark zero in each panel that has something to draw."""
    zero = layer.transform_aggregate(defined=f"valid({column})", groupby=["panel"])
    rule: Layer = zero.transform_filter("datum.defined").transform_calculate(value="0").mark_rule()
    return rule.encode(y="value:Q")


def undefined_notice(layer: Layer, view: View, column: str) -> Layer:
    """Say so in a panel that has nothing to draw."""
    _, height = _SIZES[view.panels_across]
    notice: Layer = (
        layer.transform_aggregate(defined=f"valid({column})", why="max(status)", groupby=["panel"])
        .transform_filter("datum.defined == 0")
        .transform_calculate(
            notice="'Undefined' + (datum.why == 'ok' ? ' here' : ': ' + datum.why)"
        )
        .mark_text(
            x=20, y=height / 3, align="left", color="#444444", fontSize=13, fontStyle="italic"
        )
        .encode(text="notice:N")
    )
    return notice


def minimum_mark(layer: Layer) -> Layer:
    cross: Layer = layer.transform_filter("datum.least").mark_point(
        shape="cross", size=130, fill="white", stroke="black", strokeWidth=1.2, opacity=1
    )
    return cross


def caveat_rings(layer: Layer, test: str = "datum.caveats", size: int = 150) -> Layer:
    doubted = layer.transform_filter(test)
    rings: Layer = doubted.mark_point(size=size, strokeWidth=0.8, aria=False)
    return rings.encode(color=alt.ColorValue(INK))


def caveat_crosses(layer: Layer, test: str = "datum.caveats") -> Layer:
    crosses: Layer = layer.transform_filter(test).mark_point(
        shape="M-1,-1L1,1M-1,1L1,-1", size=16, stroke="#777777", strokeWidth=0.8, aria=False
    )
    return crosses


def paneled(
    layers: Iterable[Layer], columns: int, separate: Iterable[str], description: str
) -> Chart:
    """Repeat the layers for each `panel` and `panel_title` of the dataset `rows`.

    `separate` names the scales that each panel has for itself.
    """
    width, height = _SIZES[columns]
    header = alt.Header(labelFontSize=12, labelFontWeight="bold", labelLimit=width, labelPadding=6)
    panels = alt.Facet(
        "panel_title:N", title=None, sort=alt.EncodingSortField("panel", op="min"), header=header
    )
    own = dict.fromkeys(separate, "independent")
    return alt.FacetChart(
        data=alt.NamedData("rows"),
        spec=alt.layer(*layers, width=width, height=height),
        facet=panels,
        columns=columns,
        spacing=22,
        resolve={"scale": own, "axis": {"x": "independent", "y": "independent"}},
        description=description,
        config=CONFIG,
    )


def in_panels(layers: Iterable[Layer], view: View, plot: Plot, own_colours: bool = False) -> Chart:
    """Repeat the layers in each of a view's panels, on scales of its own."""
    separate = ("x", "y", "fill") if own_colours else ("x", "y")
    return paneled(layers, view.panels_across, separate, f"{plot.title}. {plot.caption}")
