"""The sentences and the figure that a page opens with. Each study has its own."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

import pandas as pd

from hedgeray.analysis import boundaries
from hedgeray.analysis.findings import limits, regimes, shapes
from hedgeray.analysis.findings.backtest import backtest
from hedgeray.analysis.findings.drivers import drivers
from hedgeray.analysis.findings.frontier import Frontier
from hedgeray.analysis.findings.replay import replay
from hedgeray.analysis.findings.rows import Finding, Rows
from hedgeray.analysis.findings.uncertainty import uncertainty
from hedgeray.analysis.source import quoted
from hedgeray.model.draws import DRAW
from hedgeray.report.figures.gallery import Gallery
from hedgeray.report.figures.source import NotDrawn
from hedgeray.store.axes import TARGET
from hedgeray.store.dataset import Dataset
from hedgeray.store.manifest import read_manifest

_LEADS = {
    "backtest": ("risk_by_model_error", "risk_by_rebalancing", "gain_by_cost", "realised_risk"),
    "replay": ("excess_miss", "mean_and_miss"),
    "uncertainty": ("risk_reduction_band",),
}
"""A study's figures that may lead, the best first. By default it is the one of its own name."""


def _is_among(name: str, values: list[Any]) -> str:
    def test(value: Any) -> str:
        if pd.isna(value):
            return f"{quoted(name)} is null"
        spelt = str(value).replace("'", "''")
        return f"{quoted(name)} = '{spelt}'"

    return f"({' or '.join(map(test, values))})"


class Opening:
    """Like the figures, it keeps to the user's focus."""

    def __init__(self, dataset: Dataset, gallery: Gallery) -> None:
        self._dataset = dataset
        self._gallery = gallery
        self._source = gallery.source
        self._rows = cache(self._rows_of)
        runs = read_manifest(dataset.path).runs
        shown = [run.study for run in reversed(runs) if dataset.run in (None, run.number)]
        self.studies = [name for name in dict.fromkeys(shown) if self._has(name)]
        """Those that have rows to show, the latest first."""

    def _has(self, table: str) -> bool:
        try:
            self._source.axes(table)
        except NotDrawn:
            return False
        return True

    def _rows_of(self, name: str) -> Rows:
        table = self._source.tables[name]
        axes = self._source.axes(name)
        known: dict[str, pd.Series] = {}

        def read(columns: Iterable[str]) -> pd.DataFrame:
            columns = list(columns)
            if new := [name for name in columns if name not in known]:
                known.update(table.rows(axes.keys.index.to_numpy(), new).items())
            return pd.DataFrame({name: known[name] for name in columns}, copy=False)

        return Rows(name, table.columns, axes, read)

    def _is_about_harm(self) -> bool:
        """Whether the one thing swept is a number, along which Δ changes sign."""
        if not self._has("markets") or len(self._rows("frontier").axes.numeric()) != 1:
            return False
        factors = self._rows("markets").read(["hurting_factor"])["hurting_factor"]
        return bool(factors.min() < 0 < factors.max())

    def _frontier(self, rows: Rows) -> Iterator[Finding]:
        cells = Frontier(rows)
        trend = list(regimes.trend(self._rows("markets"))) if self._has("markets") else []
        at = self._source.focus.at
        held = [_is_among(name, values) for name, values in at.items() if name in rows.columns]
        held += [f"{DRAW} is null"] if DRAW in rows.columns else []
        if self._is_about_harm():
            yield trend.pop()
        yield from cells.trading()
        yield from cells.benefit()
        yield from cells.bet()
        yield from drivers(self._dataset, rows, " and ".join(held) or "true")
        yield from cells.decisions()
        yield from trend

    def _backtest(self, rows: Rows) -> Iterator[Finding]:
        yield from backtest(rows)
        if "frontier" not in self.studies and self._has("frontier"):
            cells = Frontier(self._rows("frontier"))
            yield from (each._replace(topic="In the model") for each in cells.benefit())
            yield from cells.bet()

    def _replay(self, rows: Rows) -> Iterator[Finding]:
        try:
            views = self._gallery.replay
        except NotDrawn as reason:
            yield Finding("The replay", f"There is nothing to compare: {reason}.", is_warning=True)
        else:
            yield from replay(rows, views.replayed, views.summary)

    def _boundary(self, rows: Rows) -> Iterator[Finding]:
        sentences = list(boundaries.findings(rows.read(rows.columns)))
        yield Finding("Where it crosses", " ".join(sentences) or "No search has a result.")

    def of(self, study: str) -> list[Finding]:
        tellers: dict[str, Callable[[Rows], Iterable[Finding]]] = {
            "frontier": self._frontier,
            "backtest": self._backtest,
            "replay": self._replay,
            "boundary": self._boundary,
            "uncertainty": lambda rows: uncertainty(rows, self._gallery.banding.draws),
            "surface": shapes.surface,
            "unhedged": shapes.unhedged,
        }
        rows = self._rows(study)
        own = tellers[study](rows) if study in tellers else ()
        return [*own, *limits.caveats(rows), *limits.premises(rows)]

    def leads(self) -> tuple[str, ...]:
        """The figures that would best show the first findings, in that order."""
        if not self.studies:
            return ()
        study = self.studies[0]
        if study != "frontier":
            return _LEADS.get(study, (study,))
        axes = self._rows(study).axes.numeric()
        if self._is_about_harm():
            return ("hurting_factor",)
        if len([name for name in axes if name not in TARGET]) > 1:
            return "trading", "risk_reduction_map", "frontiers"
        along_target = ["frontiers"] if "target_value" in axes else []
        return "trading", *along_target, "risk_reduction", "frontiers"
