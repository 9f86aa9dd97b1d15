"""The rows that a plot draws. DuckDB gathers them, so that few ever reach Python."""

from collections import Counter
from typing import NamedTuple

import pyarrow as pa

from hedgeray.analysis.source import quoted
from hedgeray.core.errors import InputError
from hedgeray.report.plots.layout import Layout
from hedgeray.report.plots.selection import Selection, Variable
from hedgeray.store.doubts import MARKS, each_caveat

MOST_MARKS = 40_000
MOST_POINTS = 3_000
BAND = (0.1, 0.9)
"""The quantiles between which a scatter's band lies."""
_MOST_BINS = 20
_TICKETS = 1_000_000_000


class Tally(NamedTuple):
    """Counts of the stored rows behind a plot."""

    defined: int
    undefined: Counter[str]
    """Those that have no Y, by status."""
    caveats: dict[str, int]
    """Of those that have one."""


def _stored(layout: Layout, rows: Selection) -> str:
    """The SQL for what is read of each row. Columns that are not to be plotted start with _."""
    y = layout.y
    error = f"{y.name}_se"
    marks = [f"case when {name} then '{name}' end" for name in MARKS if name in rows.columns]
    values = {each.name: each.value for each in layout.shown} | {
        "_y": f"{y.sql}::double" if y.type is bool else y.value,
        "_se": quoted(error) if error in rows.columns else "null",
        "_caveats": f"concat_ws(',', nullif(caveats, ''), {', '.join(marks)})"
        if marks
        else "caveats",
        "_status": "status",
        "_id": quoted(rows.source.table.key),
    }
    return rows.sql(_selected(values))


def _selected(values: dict[str, str]) -> str:
    return ", ".join(f"{sql} as {quoted(name)}" for name, sql in values.items())


def _names(variables: list[Variable]) -> list[str]:
    return [quoted(each.name) for each in variables]


def tally(layout: Layout, rows: Selection) -> Tally:
    counts = rows.fetch(
        "select _y is not null as has_y, _status, _caveats, count(*) as count "
        f"from ({_stored(layout, rows)}) group by all"
    )
    undefined = Counter[str]()
    caveats = Counter[str | None]()
    for group in counts.to_pylist():
        if group["has_y"]:
            caveats[group["_caveats"]] += group["count"]
        else:
            undefined[group["_status"]] += group["count"]
    return Tally(caveats.total(), undefined, each_caveat(caveats))


def _summaries(layout: Layout, rows: Selection) -> dict[str, str]:
    name = layout.y.name
    if layout.y.type is str:
        # `mode` would settle a tie by chance.
        counts = "[{'n': each.value, 'y': each.key} for each in map_entries(histogram(_y))]"
        return {name: f"list_max({counts}).y", "share": f"list_max({counts}).n / count(_y)"}
    if layout.y.type is bool:
        return {name: "avg(_y)"}
    if layout.pooled:
        return {name: "median(_y)", f"{name}_low": "min(_y)", f"{name}_high": "max(_y)"}
    error = {f"{name}_se": "max(_se)"} if f"{name}_se" in rows.columns else {}
    return {name: "median(_y)", **error}


def gathered(layout: Layout, rows: Selection) -> pa.Table:
    """A row for each mark, with how many stored `rows` it stands for."""
    places = ", ".join(_names(layout.shown))
    values = _summaries(layout, rows) | {
        "rows": "count(*)",
        "undefined": "count(*) - count(_y)",
        "caveated": "count(_y) filter (_caveats <> '')",
    }
    marks = rows.fetch(
        f"select {places}, {_selected(values)} from ({_stored(layout, rows)}) "
        f"group by {places} order by {places} limit {MOST_MARKS + 1}"
    )
    if len(marks) > MOST_MARKS:
        raise InputError(
            f"That plot has over {MOST_MARKS:,} marks. Keep fewer with --where, drop --color or "
            "--facet, or use --kind scatter."
        )
    return marks


def _bin(layout: Layout) -> str:
    """A bin has about as many rows as the others of its series, and never parts those of one x."""
    series = f"partition by {', '.join(_names(layout.groups))}" if layout.groups else ""
    size = f"count(*) over ({series})"
    bins = f"least(ceil(sqrt({size}) / 1.5), {_MOST_BINS})::int"
    return f"(rank() over ({series} order by {quoted(layout.x.name)}) - 1) * {bins} // {size}"


def _band(layout: Layout) -> dict[str, str]:
    middle = {"band_x": f"median({quoted(layout.x.name)})"}
    if layout.y.type is bool:
        return {**middle, "band": "avg(_y)"}
    low, high = (f"quantile_cont(_y, {share})" for share in BAND)
    return {**middle, "band": "median(_y)", "band_low": low, "band_high": high}


def points(layout: Layout, rows: Selection, counts: Tally) -> pa.Table:
    """About MOST_POINTS stored rows at most. A scatter's have their bin's band, made of all."""
    name = layout.y.name
    own = {name: "_y"} | ({f"{name}_se": "_se"} if f"{name}_se" in rows.columns else {})
    own["caveated"] = "coalesce(_caveats <> '', false)::int"
    values = ", ".join([*_names(layout.shown), _selected(own)])
    # A fair sample, and the same one each time.
    count = counts.defined + (counts.undefined.total() if layout.kind == "map" else 0)
    is_drawn = f"hash(_id) % {_TICKETS} < {_TICKETS * MOST_POINTS // count}"
    stored = _stored(layout, rows)
    if layout.kind == "map":
        return rows.fetch(f"select {values} from ({stored}) where {is_drawn} order by all")
    stored = f"from ({stored}) where _y is not null"
    if layout.y.type is str:
        return rows.fetch(f"select {values} {stored} and {is_drawn} order by all")
    band = _band(layout)
    place = ", ".join([*_names(layout.groups), _bin(layout)])
    return rows.fetch(f"""
        with binned as materialized (select *, hash({place}) as _bin {stored}),
        bands as (select _bin, {_selected(band)}, min(_id) as _first from binned group by _bin)
        select {values}, {", ".join(band)} from binned join bands using (_bin)
        where {is_drawn} or _id = _first order by all""")
