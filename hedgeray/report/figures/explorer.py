"""The rows from which the page's explorer draws any result against any input."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from hedgeray.core.columns import Role
from hedgeray.report.data import labels
from hedgeray.report.data.views import View
from hedgeray.report.figures.source import NotDrawn, Source
from hedgeray.store.axes import SETTINGS, follows, is_numeric
from hedgeray.store.surfaces import DECISIONS, STEPS

_MOST_ROWS = 12_000
"""A table up to this size is kept whole. A larger one's other figures fill the page."""
_THINNED_ROWS = 4_000
_FIRST_RESULTS = (
    "trading_gain",
    "root",
    "variance",
    "risk",
    "risk_reduction",
    "unhedged_risk",
    "sharpe",
)
_FEW = 8


class Explored(NamedTuple):
    view: View
    options: dict[str, Any]
    """What the page's script needs to know of it."""


def _leaders(source: Source, table: str) -> dict[str, str]:
    """For each column that may lie along the chart, the axis that moves it."""
    axes = source.axes(table)
    free = [*source.drawable(table), *axes.gridded, *axes.scattered]
    leaders = {name: name for name in free}
    for name in axes.keys:
        moving = (axis for axis in axes.gridded if follows(axes.keys[name], axes.keys[axis]))
        if name not in leaders and is_numeric(axes.keys[name]) and (axis := next(moving, None)):
            leaders[name] = axis
    columns = source.tables[table].columns
    if "target_value" in leaders and "m" in columns:
        leaders["m"] = "target_value"
    leaders |= {name: step for name, step in zip(DECISIONS, STEPS, strict=True) if step in leaders}
    return leaders


def _explored(source: Source, name: str) -> Explored:
    table = source.tables[name]
    axes = source.axes(name)
    leaders = _leaders(source, name)
    if not leaders:
        raise NotDrawn("no input varies")
    numbers = [c.name for c in table.columns.values() if c.role is Role.RESULT and c.type is float]
    numbers = [each for each in numbers if not each.endswith("_se")]
    drawn = [each for each in axes.gridded if each not in SETTINGS]
    # Standard errors would double the size of a large table.
    is_small = len(axes.keys) < _THINNED_ROWS
    limit = _MOST_ROWS if len(axes.keys) <= _MOST_ROWS else _THINNED_ROWS
    columns = [*numbers, *leaders]
    view = source.view(name, drawn, columns, limit, plotted=False, with_errors=is_small)
    results = list(filter(view.has, numbers))
    if not results:
        raise NotDrawn("it has no results")
    x = next(each for each in ("month", "vpq", *leaders) if each in leaders)
    overlays = [each for each in axes.gridded if each not in SETTINGS and each != leaders[x]]
    short = [each for each in overlays if axes.size(each) <= _FEW]
    options = {
        "table": name,
        "results": {each: labels.title(table, each) for each in results},
        "along": {each: source.title(name, each) for each in leaders},
        "leaders": leaders,
        "sampled": axes.scattered,
        "y": next(each for each in (*_FIRST_RESULTS, *results) if each in results),
        "x": x,
        "left_out": view.left_out,
        "overlay": "strategy" if "strategy" in short else next(iter(short), ""),
    }
    keys = axes.keys[list(axes.gridded)]
    latest = keys.head(0) if table.latest is None else keys[table.latest[keys.index]]
    return Explored(replace(view, selectors=axes.gridded, latest=latest), options)


def explorable(source: Source, first: list[str]) -> Iterator[Explored]:
    """Each table in which something varies, with some named ones first."""
    for name in dict.fromkeys([*first, *source.tables]):
        try:
            yield _explored(source, name)
        except NotDrawn:
            continue
