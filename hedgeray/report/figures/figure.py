"""A figure: a chart, the rows behind it, and the words that go with it."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from hedgeray.report.charts import style
from hedgeray.report.charts.finishing import footnote, for_notebooks
from hedgeray.report.data import labels
from hedgeray.report.data.views import View, caveats_in
from hedgeray.report.figures.catalogue import HISTOGRAMS, MAPS, SURFACE, Plot


class Drawing(NamedTuple):
    view: View
    chart: style.Chart
    key: str = ""


@dataclass(frozen=True)
class Figure:
    plot: Plot
    view: View
    chart: style.Chart
    """It has no rows of its own: they are a slice of the view."""
    key: str
    """What its marks mean, beyond the legend."""
    held: dict[str, Any]
    """Inputs with one value in this figure, though the dataset has others."""

    def caveats(self, rows: pd.DataFrame) -> str:
        """A sentence on the caveats of some of its rows, if they have any."""
        codes = ", ".join(caveats_in(rows))
        marks = "Ringed points"
        if self.plot in MAPS and not self.view.scattered:
            marks = "Crossed cells"
        elif self.plot in (SURFACE, *HISTOGRAMS) or self.plot.name == "regimes":
            marks = "Some cells"
        return codes and f"{marks} have caveats: {codes}."

    def notes(self) -> list[str]:
        """What a reader of its first slice must know: which rows they are, and their caveats."""
        values = {**self.held, **self.view.first_choice()}
        notes = [labels.described(self.view.table, values), *self.key.splitlines()]
        if self.view.scattered:
            notes.append(self.view.left_out)
        notes.append(self.caveats(self.view.first_slice()))
        return [note for note in notes if note]

    def standalone(self, *, notes: bool = True) -> style.Chart:
        """The chart with the rows of its first slice, and no title."""
        rows = self.view.first_slice().to_json(orient="records", double_precision=15)
        chart: style.Chart = self.chart.copy()
        chart["datasets"] = {"rows": json.loads(rows)}
        if notes:
            chart["title"] = footnote(self.notes(), style.width_of(self.view.panels_across))
        return for_notebooks(chart)
