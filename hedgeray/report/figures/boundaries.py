"""The figure and the table of a search's roots."""

from collections.abc import Iterator
from dataclasses import replace

import altair as alt
import pandas as pd

from hedgeray.analysis.boundaries import cautions
from hedgeray.model.target import TARGET_KEYS, Target
from hedgeray.report.charts import style
from hedgeray.report.data import labels
from hedgeray.report.data.focus import Focus
from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.data.views import View, caveats_in, make_view
from hedgeray.report.figures.catalogue import Plot
from hedgeray.report.figures.figure import Drawing
from hedgeray.report.figures.listings import Listing
from hedgeray.report.figures.source import NotDrawn, Source
from hedgeray.store.axes import SETTINGS, Axes, find_axes
from hedgeray.studies.inputs import column_of
from hedgeray.studies.searching import CROSSING

_MOST_ROWS = 6_000
_ABOVE = -5
"""Pixels. Inside the plot, a cell with no root would seem to have a value."""
_QUESTION = ("of", "along")
_OF_THE_SEARCH = (CROSSING, "low", "high", "points")
_MARKS = {"rising": "triangle-up", "falling": "triangle-down", "no root": "cross"}
ROOTS = Plot(
    "boundary",
    "boundary",
    "Where the result crosses its level",
    "Root",
    {"root": "Root"},
    "A triangle points the way that the result moves at its root, as the searched input grows.",
    also=("direction", "evaluations"),
)
_LISTED = {
    "Root": "root",
    "Direction": "direction",
    "Evaluations": "evaluations",
    "Least met": "least",
    "Most met": "most",
}
ROOTS_TABLE = Listing(
    "boundary",
    "Roots",
    "A line for each crossing, and one for each cell that has none.",
    tuple(_LISTED),
    {"": tuple(_LISTED.values())},
)


def _one_question(source: Source, table: NumberedTable) -> Axes:
    """Roots along different keys share no scale, so those of the latest run are drawn."""
    keys = source.focus.narrow(table.keys)
    latest = keys if table.latest is None else keys[table.latest[keys.index]]
    first = (latest if len(latest) else keys).iloc[0]
    asked = Focus({name: [first[name]] for name in _QUESTION}, ())
    return find_axes(asked.narrow(keys), source.focus.along)


def _roles(axes: Axes, chosen: tuple[str, ...]) -> list[str]:
    """The axis to draw along, and the one to tell apart by colour, if any has few enough values."""
    numeric = [name for name in axes.numeric() if name not in _OF_THE_SEARCH]
    if not numeric:
        raise NotDrawn("it needs a numeric axis")
    x = next((name for name in chosen if name in numeric), numeric[0])
    others = [name for name in axes.gridded if name not in (x, *_OF_THE_SEARCH, *SETTINGS)]
    few = [name for name in others if axes.size(name) <= len(style.NEUTRAL)]
    few.sort(key=lambda name: (name not in chosen, name not in numeric))
    return [x, *few[:1]]


def _with_branches(view: View, x: str, colours: list[str]) -> View:
    """A line joins like crossings of neighbouring cells, and breaks where a cell lacks one."""
    rows = view.rows.assign(slice=view.groups(), mark=view.rows["direction"].fillna("no root"))
    rows["series"] = [labels.described(view.table, own) for _, own in rows[colours].iterrows()]
    curve = ["slice", "series"]
    place = rows.groupby(curve)[x].transform(
        lambda values: values.astype(float).rank(method="dense")
    )
    # With another number of roots, which root continues which is not known.
    rows = rows.assign(place=place).sort_values([*curve, "place"], kind="stable")
    branches = rows.groupby([*curve, CROSSING, "mark", "roots"], observed=True, dropna=False)
    pieces = pd.DataFrame({"branch": branches.ngroup(), "gap": rows["place"] - branches.cumcount()})
    rows["branch"] = pieces.groupby(["branch", "gap"], dropna=False).ngroup()
    return replace(view, rows=rows.drop(columns=["slice", "place"]).sort_index())


def _root_title(table: NumberedTable, axes: Axes) -> list[str]:
    along = str(axes.fixed["along"])
    moved = labels.title(table, column_of(along))
    if along in TARGET_KEYS:
        moved = labels.target_title(along.removeprefix(Target.prefix))
    level = labels.text(axes.fixed["level"]) if "level" in axes.fixed else "the level"
    # Its symbol, if its title ends in one.
    *_, watched = labels.title(table, str(axes.fixed["of"])).split(", ")
    return [moved, f"where {watched.lower() if watched[1:].islower() else watched} = {level}"]


def _layers(view: View, x: alt.X, y_title: list[str], tips: list[str]) -> Iterator[style.Layer]:
    names = list(dict.fromkeys(view.rows["series"]))
    marks = [mark for mark in _MARKS if mark in set(view.rows["mark"])]
    colour = alt.Color(
        "series:N",
        scale=alt.Scale(domain=names, range=list(style.NEUTRAL)),
        legend=style.key(symbolType="stroke", columns=3) if len(names) > 1 else None,
    )
    shape = alt.Shape(
        "mark:N",
        scale=alt.Scale(domain=marks, range=[_MARKS[mark] for mark in marks]),
        legend=style.key(symbolFillColor=style.INK, symbolStrokeWidth=0),
    )
    free = alt.Scale(zero=False, nice=False, padding=14)
    placed = alt.Chart().encode(x=x, color=colour)
    roots = placed.transform_filter("isValid(datum.root)").encode(
        y=alt.Y("root:Q", title=y_title, scale=free, axis=style.axis())
    )
    if not view.scattered:
        yield roots.mark_line(strokeWidth=1.6).encode(detail="branch:N")
    ends = {"below": "datum.root - 2 * datum.root_se", "above": "datum.root + 2 * datum.root_se"}
    yield roots.transform_calculate(**ends).mark_rule(aria=False).encode(y="below:Q", y2="above:Q")
    rootless = placed.transform_filter("datum.roots === 0").encode(y=alt.value(_ABOVE))
    for layer in (roots, rootless):
        if caveats_in(view.rows):
            yield style.caveat_rings(layer)
        points = layer.mark_point(filled=True, size=55, opacity=1).encode(shape=shape)
        yield style.with_tooltips(points, view, tips)


def _key(view: View, axes: Axes, every: Axes, x: str) -> Iterator[str]:
    """`axes` are of the rows that are drawn, and `every` of the whole table."""
    if (view.rows["roots"] == 0).any():
        yield "A cross above the plot is a cell with no root in its range."
    yield "Bars, where they show, are ± 2 standard errors."
    if hidden := [labels.symbol(view.table, name) for name in axes.scattered if name != x]:
        yield f"The points also differ in {', '.join(hidden)}."
    yield from (line.replace("`", "") for line in cautions(view.rows[view.rows[CROSSING] == 1]))
    if len(axes.keys) < len(every.keys):
        held = {name: value for name, value in axes.fixed.items() if name in every.keys}
        yield f"These searches have {labels.described(view.table, held)}."
        yield "For the others, give --at along=KEY or --at of=NAME."


def draw_roots(source: Source, plot: Plot) -> Drawing:
    every = source.axes(plot.table)
    table = source.tables[plot.table]
    axes = _one_question(source, table)
    x, *colours = _roles(axes, source.focus.along)
    facts = ["roots", "first_jump", "defined_low", "gaps", "touches", CROSSING]
    drawn = [x, *colours, CROSSING]
    view = make_view(table, axes, drawn, [*plot.columns, *facts], _MOST_ROWS, with_nulls=True)
    view = replace(view, rows=view.rows.dropna(subset=x))
    if not view.has("root"):
        raise NotDrawn("no cell has a root")
    view = _with_branches(view, x, colours)
    free = alt.Scale(zero=False, nice=False, padding=10)
    along = alt.X(f"{x}:Q", title=source.title(plot.table, x), scale=free, axis=style.axis())
    layers = _layers(view, along, _root_title(table, axes), [x, *plot.columns])
    key = " ".join(_key(view, axes, every, x))
    return Drawing(view, style.in_panels(layers, view, plot), key)
