"""What a plot did with the rows and the inputs that it does not show."""

from collections.abc import Iterator

import pandas as pd

from hedgeray.analysis import wording
from hedgeray.report.plots.layout import Layout
from hedgeray.report.plots.rows import BAND, Tally
from hedgeray.report.plots.selection import Selection
from hedgeray.report.plots.survey import Survey
from hedgeray.store.axes import is_numeric, levels
from hedgeray.store.doubts import in_words


def _values(name: str, found: Survey) -> str:
    """Such as "alpha (20 values, 3.9 to 4.5)"."""
    column = found.axes.keys[name]
    values = [wording.text(value) for value in column.cat.categories]
    if len(values) > 3:
        ends = f", {values[0]} to {values[-1]}" if is_numeric(column) else ""
        values = [f"{levels(column):,} values{ends}"]
    return f"{name} ({', '.join([*values, *['null'] * column.hasnans])})"


def _on_pooling(layout: Layout, found: Survey, marks: pd.DataFrame) -> Iterator[str]:
    over = wording.listed(_values(name, found) for name in layout.pooled)
    if not layout.is_gridded:
        yield f"The points also differ in {over}."
        return
    mark = "cell" if layout.kind == "map" else "point"
    summary = {float: "median", bool: "share that is true", str: "commonest value"}[layout.y.type]
    yield f"Each {mark} is the {summary} over {over}. To hold one instead, use --where."
    if layout.kind == "lines" and layout.y.type is float:
        yield "The band runs from the least to the greatest."
    least, most = marks["rows"].min(), marks["rows"].max()
    if least < most:
        yield f"The {mark}s stand for {least:,} to {most:,} rows, so they are not like for like."


def _on_points(layout: Layout, counts: Tally, marks: pd.DataFrame) -> Iterator[str]:
    if "band_low" in marks:
        low, high = (f"{share:.0%}" for share in BAND)
        yield f"In bins of {layout.x}, the line is the median and the band is {low} to {high}."
    elif "band" in marks:
        yield f"In bins of {layout.x}, the line is the share that is true."
    if (drawn := marks[layout.y.name].count()) < counts.defined:
        rest = " All count in the bins." if "band" in marks else ""
        yield f"The points are {drawn:,} of {counts.defined:,} rows, taken at random.{rest}"


def _on_undefined(layout: Layout, counts: Tally, marks: pd.DataFrame) -> Iterator[str]:
    count = counts.undefined.total()
    reasons = [f"{n:,} {status}" for status, n in counts.undefined.most_common() if status != "ok"]
    why = f" ({', '.join(reasons)})" if reasons else ""
    yield f"{layout.y} is undefined in {count:,} of {count + counts.defined:,} rows{why}."
    if layout.kind == "map":
        yield "Grey is undefined."
    if layout.is_gridded and marks["undefined"].between(1, marks["rows"] - 1).any():
        mark = "A cell with a dot" if layout.kind == "map" else "A hollow point"
        yield f"{mark} stands only for those of its rows that have a value."


def _on_inputs(layout: Layout, rows: Selection, found: Survey) -> Iterator[str]:
    shown = [each.name for each in layout.shown]
    if layout.trace:
        yield f"Each line follows {_values(layout.trace.name, found)}."
    if followers := [name for name in found.followers if name not in shown]:
        yield f"In step with other inputs: {wording.listed(_values(n, found) for n in followers)}."
    fixed = {name: found.fixed[name] for name in wording.TELLING if name in found.fixed}
    if "target_value" not in fixed:
        fixed.pop("target_kind", None)
    if held := wording.described(rows, fixed):
        yield f"Throughout: {held}."


def notes_on(
    layout: Layout, rows: Selection, found: Survey, counts: Tally, marks: pd.DataFrame
) -> Iterator[str]:
    yield from rows.notes
    if layout.pooled:
        yield from _on_pooling(layout, found, marks)
    if not layout.is_gridded:
        yield from _on_points(layout, counts, marks)
    elif layout.kind == "lines" and f"{layout.y.name}_se" in marks:
        yield "Bars, where they show, are two standard errors of the simulation either way."
    if counts.undefined:
        yield from _on_undefined(layout, counts, marks)
    if count := found.unplaced:
        name = str(layout.x)
        meaning = f" ({wording.NULLS[name]})" if name in wording.NULLS else ""
        yield f"Left out: {in_words(count, 'row')} with no {name}{meaning}."
    if counts.caveats:
        codes = ", ".join(f"{code} in {in_words(n, 'row')}" for code, n in counts.caveats.items())
        mark = "Crossed cells" if layout.kind == "map" and layout.is_gridded else "Ringed points"
        yield f"{mark} have caveats, and count like the rest: {codes}."
    yield from _on_inputs(layout, rows, found)
