"""From a user's words to a plot's rows and its notes. This needs no Altair."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from hedgeray.core.errors import InputError, unknown
from hedgeray.report.plots.layout import KINDS, Kind, Layout, arrange
from hedgeray.report.plots.notes import notes_on
from hedgeray.report.plots.rows import gathered, points, tally
from hedgeray.report.plots.selection import Selection, selected_rows
from hedgeray.report.plots.survey import survey
from hedgeray.store.dataset import Dataset


@dataclass(frozen=True)
class Request:
    y: str
    x: str
    color: str | None = None
    facet: str | None = None
    where: str | None = None
    kind: Kind | None = None
    table: str | None = None

    def parts(self) -> dict[str, str]:
        """The words for each part that was given."""
        given = {"y": self.y, "x": self.x, "color": self.color, "facet": self.facet}
        for part, words in given.items():
            is_left_out = words is None and part in ("color", "facet")
            if not is_left_out and not (isinstance(words, str) and words.strip()):
                raise InputError(f"Name one column for {part}. `hedgeray columns` lists them.")
        return {part: words.strip() for part, words in given.items() if words}


@dataclass(frozen=True)
class Plotted:
    rows: pa.Table
    marks: pd.DataFrame
    """The same rows."""
    notes: list[str]
    layout: Layout
    selection: Selection
    target_kind: str | None


def _asked(parts: dict[str, str], rows: Selection) -> Layout:
    variables = {part: rows.variable(words, part) for part, words in parts.items()}
    names = [each.name for each in variables.values()]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice. Give each part of the plot its own column.")
    return Layout(variables["y"], variables["x"], variables.get("color"), variables.get("facet"))


def _plotted(asked: Layout, kind: Kind | None, rows: Selection) -> Plotted:
    found = survey(rows, asked.x, asked.shown[::-1])
    rows = rows.where(f"{asked.x.value} is not null")
    layout = arrange(asked, kind, rows, found)
    counts = tally(layout, rows)
    if not counts.defined:
        statuses = ", ".join(f"{count:,} {status}" for status, count in counts.undefined.items())
        raise InputError(f"{layout.y} is undefined in every row. Their statuses: {statuses}.")
    table = gathered(layout, rows) if layout.is_gridded else points(layout, rows, counts)
    marks = table.to_pandas()
    notes = list(notes_on(layout, rows, found, counts, marks))
    return Plotted(table, marks, notes, layout, rows, found.fixed.get("target_kind"))


def make_plot(dataset: Dataset, request: Request) -> Plotted:
    if request.kind not in (None, *KINDS):
        raise unknown("kind", request.kind, KINDS)
    parts = request.parts()
    with selected_rows(dataset, list(parts.values()), request.where, request.table) as rows:
        return _plotted(_asked(parts, rows), request.kind, rows)
