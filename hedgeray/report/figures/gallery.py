"""Fit the catalogue's figures to a dataset: choose their axes, and read their rows."""

import contextlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd
from altair.utils.schemapi import debug_mode

from hedgeray.core.errors import InputError
from hedgeray.report.charts import style
from hedgeray.report.charts.bands import band_chart
from hedgeray.report.charts.curves import curve_chart
from hedgeray.report.charts.maps import map_chart, map_key, with_geometry
from hedgeray.report.data import labels, strategies
from hedgeray.report.data.bands import Banding, of_fits
from hedgeray.report.data.focus import Focus
from hedgeray.report.data.replays import ReplayViews
from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.data.views import View, caveats_in, leading, make_view
from hedgeray.report.figures.backtests import COMPARISONS, OUTCOMES, REALISED, TERMS, Comparison
from hedgeray.report.figures.bands import BANDED, BANDS, Band
from hedgeray.report.figures.catalogue import (
    MAPS,
    SURFACE,
    Listing,
    Plot,
    stored_columns,
    with_shares,
)
from hedgeray.report.figures.payoffs import catalogue_for
from hedgeray.report.figures.replays import BY_STRATEGY, REPLAYS, ReplayPlot, by_strategy
from hedgeray.report.figures.trading import TRADING, with_continuous_limit
from hedgeray.store.axes import SETTINGS, TARGET, Axes, find_axes, implies
from hedgeray.store.dataset import Dataset
from hedgeray.store.doubts import MARKS
from hedgeray.store.surfaces import DECISIONS, STEPS

# Rows in a view of a dataset with two tables. With more, they share the same 10 MB.
_CURVE_ROWS = {"frontier": 12_000, "markets": 8_000, "unhedged": 12_000}
_LISTED_ROWS = {"frontier": 12_000, "markets": 2_500}
_MAP_ROWS = 20_000
_BACKTEST_ROWS = 3_000
_TRADING_ROWS = 3_000
_BAND_ROWS = 1_000
_LISTED_AT_ONCE = 60
_TRENDS = ("alpha", "mu", "x0")
"""The inputs that set the asset's trend most directly."""
_WORTH_ONE_POINT = ("frontiers", "unhedged")


class NotDrawn(InputError):
    """The dataset has nothing for a figure. The message says what it lacks."""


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
        is_map = self.plot in (*MAPS, SURFACE)
        return codes and f"{'Some cells' if is_map else 'Ringed points'} have caveats: {codes}."

    def standalone(self) -> style.Chart:
        """The chart with the rows of its first slice, and a title that says which they are."""
        values = {**self.held, **self.view.first_choice()}
        notes = [labels.described(self.view.table, values), *self.key.splitlines()]
        if self.view.scattered:
            notes.append(self.view.left_out)
        shown = self.view.first_slice()
        notes.append(self.caveats(shown))
        rows = shown.to_json(orient="records", double_precision=15)
        chart: style.Chart = self.chart.copy()
        chart["datasets"] = {"rows": json.loads(rows)}
        chart["title"] = {"text": self.plot.title, "subtitle": [note for note in notes if note]}
        return chart


class _Drawing(NamedTuple):
    view: View
    chart: style.Chart
    key: str = ""


def _with_least(view: View) -> View:
    variances = view.rows["variance"].dropna()
    lowest = variances.groupby(view.groups()).idxmin()
    return replace(view, rows=view.rows.assign(least=view.rows.index.isin(lowest).astype(int)))


class Gallery:
    """A dataset's figures. Those that lie along the same axis share their rows."""

    def __init__(self, dataset: Dataset, tables: dict[str, NumberedTable], focus: Focus) -> None:
        self._dataset = dataset
        self.tables = tables
        self.focus = focus
        self._curves, self.listings = catalogue_for(tables.get("frontier"))
        self.listings = BY_STRATEGY, *self.listings
        plots = *REPLAYS, *BANDS, *COMPARISONS, TRADING, *self._curves, *MAPS, SURFACE
        self.plots = {plot.name: plot for plot in plots}
        self.axes = cache(self._axes)
        self._curve_view = cache(self._read_curves)

    def _axes(self, table: str) -> Axes:
        if table not in self.tables:
            raise NotDrawn(f"the dataset has no {table} rows")
        keys = self.tables[table].keys
        keys = self.focus.narrow(of_fits(keys) if table == BANDED else keys)
        if keys.empty:
            raise NotDrawn(f"no {table} row has {self.focus}")
        return find_axes(keys, self.focus.along)

    @cached_property
    def common(self) -> dict[str, Any]:
        """The inputs that have one value, in every table that has them."""
        found: dict[str, set[Any]] = {}
        for name, table in self.tables.items():
            with contextlib.suppress(NotDrawn):
                fixed = self.axes(name).fixed
                for column in table.inputs:
                    found.setdefault(column, set()).add(fixed.get(column))
        single = {name: values.pop() for name, values in found.items() if len(values) == 1}
        return {name: value for name, value in single.items() if value is not None}

    def held(self, table: str) -> dict[str, Any]:
        """The inputs that have one value in this table, and others elsewhere in the dataset."""
        fixed = self.axes(table).fixed
        inputs = self.tables[table].inputs
        own = [name for name in fixed if name in inputs and name not in self.common]
        return {name: fixed[name] for name in own if not any(implies(one, name) for one in own)}

    def _view(
        self,
        table: str,
        drawn: Sequence[str],
        columns: Iterable[str],
        limit: int,
        **options: bool,
    ) -> View:
        axes = self.axes(table)
        limit = limit * 2 // max(len(self.tables), 2)
        stored = stored_columns(columns)
        view = make_view(self.tables[table], axes, drawn, stored, limit, **options)
        return replace(view, rows=with_shares(view.rows))

    def _drawable(self, table: str, preferred: Sequence[str] = ()) -> list[str]:
        """The numeric axes: the user's choice, then the preferred ones, then the rest."""
        axes = self.axes(table)
        numeric = axes.numeric()
        chosen = [name for name in self.focus.along if name in (*axes.gridded, *axes.scattered)]
        whole = [name for name in preferred if name in numeric and not axes.keys[name].hasnans]
        return list(dict.fromkeys([*chosen, *whole, *numeric]))

    def _title(self, table: str, name: str) -> str:
        kind = self.axes(table).fixed.get("target_kind")
        if name == "target_value" and kind:
            return labels.target_title(str(kind))
        return labels.title(self.tables[table], name)

    def _read_curves(self, table: str) -> tuple[View, str | None]:
        """The rows of all a table's curves, and the column that they lie along, if any."""
        axes = self.axes(table)
        drawn = self._drawable(table, _TRENDS if table == "markets" else TARGET)[:1]
        x = drawn[0] if drawn else None
        if x == "target_value" or (x is None and "target_kind" in axes.gridded):
            # Targets of every kind lie on the one frontier.
            drawn = list(TARGET)
            x = "m"
        columns = [name for plot in self._curves if plot.table == table for name in plot.columns]
        view = self._view(table, drawn, [*columns, "m", "long_run_gap"], _CURVE_ROWS[table])
        by_gap = x in _TRENDS and x not in self.focus.along and view.has("long_run_gap")
        if by_gap and not view.rows["long_run_gap"].hasnans:
            x = "long_run_gap"
        return view, x

    def _curve(self, plot: Plot) -> _Drawing:
        view, x = self._curve_view(plot.table)
        if x is None and plot.name not in _WORTH_ONE_POINT:
            raise NotDrawn("it needs a numeric axis")
        _require(plot, view)
        x = x or "m"
        return _Drawing(view, curve_chart(plot, view, x, self._title(plot.table, x)))

    def _trading(self, plot: Plot) -> _Drawing:
        axes = self.axes(plot.table)
        if "trades" not in axes.gridded or axes.scattered:
            raise NotDrawn("it needs a grid with an axis of trades")
        view = self._view(plot.table, ["trades"], plot.columns, _TRADING_ROWS, with_nulls=True)
        view = with_continuous_limit(view)
        _require(plot, view)
        return _Drawing(view, curve_chart(plot, view, "trades", self._title(plot.table, "trades")))

    def _map(self, plot: Plot) -> _Drawing:
        keys = self.axes(plot.table).keys
        pairs = combinations(self._drawable(plot.table), 2)
        # No row has both of some pairs, such as α and μ.
        drawn = next((pair for pair in pairs if len(keys[list(pair)].dropna())), None)
        if drawn is None:
            raise NotDrawn("it needs two numeric axes")
        view = self._view(plot.table, drawn, plot.columns, _MAP_ROWS)
        _require(plot, view)
        view = with_geometry(plot, view, *drawn)
        titles = {name: self._title(plot.table, name) for name in drawn}
        return _Drawing(view, map_chart(plot, view, titles), map_key(plot, view))

    def _surface(self, plot: Plot) -> _Drawing:
        keys = self.axes(plot.table).keys
        moving = [name for name, step in zip(DECISIONS, STEPS, strict=True) if step in keys]
        view = self._view(plot.table, STEPS, plot.columns, _MAP_ROWS)
        _require(plot, view)
        view = _with_least(view)
        key = "The cross is the least B of those drawn."
        titles = {name: self._title(plot.table, name) for name in moving or DECISIONS[:1]}
        if len(titles) == 1:
            x, x_title = titles.popitem()
            return _Drawing(view, curve_chart(plot, view, x, x_title), key)
        view = with_geometry(plot, view, *DECISIONS)
        key += " Grey is infeasible or undefined."
        return _Drawing(view, map_chart(plot, view, titles), key)

    def _comparison(self, plot: Comparison) -> _Drawing:
        table = plot.table
        axes = self.axes(table)

        def read(drawn: Iterable[str], *columns: str) -> View:
            wanted = *strategies.KEYS, *MARKS, *columns
            view = self._view(table, [*drawn, "strategy"], wanted, _BACKTEST_ROWS)
            return strategies.with_marks(view)

        if plot is OUTCOMES:
            x = "percentile"
            x_title = "Share of paths below (%)"
            view = strategies.by_percentile(read((), *strategies.PERCENTILE_COLUMNS))
        elif plot is REALISED:
            x = "predicted_risk"
            x_title = "Predicted risk (money)"
            apart = (*TERMS, *SETTINGS, "strategy")
            cells = (n for n in axes.gridded if n not in apart and not axes.keys[n].hasnans)
            view = strategies.as_points(read(cells, x, plot.measure), plot.measure)
            view = replace(view, rows=view.rows.drop(columns="mitigation_risk"))
        else:
            x = next((name for name in self._drawable(table) if name in plot.along), "")
            if not x:
                raise NotDrawn(f"it needs an axis of {' or '.join(plot.along)}")
            x_title = self._title(table, x)
            view = strategies.side_by_side(read([x], plot.measure), plot.measure)
        _require(plot, view)
        return _Drawing(view, curve_chart(plot, view, x, x_title))

    @cached_property
    def _replay(self) -> ReplayViews:
        self.axes("replay")
        views = ReplayViews(self._dataset, self.tables["replay"], self.focus)
        if views.replayed.compared.empty:
            raise NotDrawn("no month has a result for every strategy")
        return views

    def _replayed(self, plot: ReplayPlot) -> _Drawing:
        view = plot.read(self._replay)
        if view.rows.empty:
            raise NotDrawn(f"it needs {plot.needs}")
        return _Drawing(view, plot.draw(plot, view), f"{plot.key}\n{self._replay.doubts}".strip())

    @cached_property
    def _banding(self) -> Banding:
        return Banding(self.tables[BANDED].stored)

    def _band(self, plot: Band) -> _Drawing:
        x = next(iter(self._drawable(plot.table, TARGET)), "target_value")
        fits = self._view(plot.table, [x], [self.tables[plot.table].stored.key, x], _BAND_ROWS)
        view = self._banding.widened(fits, plot.series)
        _require(plot, view)
        chart = band_chart(plot, view, x, self._title(plot.table, x))
        return _Drawing(view, chart, self._banding.key(view, plot.series))

    def _draw(self, plot: Plot) -> _Drawing:
        if isinstance(plot, ReplayPlot):
            return self._replayed(plot)
        if isinstance(plot, Band):
            return self._band(plot)
        if isinstance(plot, Comparison):
            return self._comparison(plot)
        if plot is TRADING:
            return self._trading(plot)
        if plot in self._curves:
            return self._curve(plot)
        if plot in MAPS:
            return self._map(plot)
        return self._surface(plot)

    def figure(self, name: str) -> Figure:
        plot = self.plots[name]
        # Altair would check each step against the whole schema, for a second a figure.
        with debug_mode(False):
            view, chart, key = self._draw(plot)
        fixed = self.axes(plot.table).fixed
        chosen = {name: value for name, value in fixed.items() if name in self.focus.at}
        return Figure(plot, view, chart, key, self.held(plot.table) | chosen)

    def figures(self) -> tuple[list[Figure], dict[str, str]]:
        """The figures that can be drawn, and why not for the others whose table is there."""
        plots = [plot for plot in self.plots.values() if plot.table in self.tables]
        # The studies' own figures come before those of their markets.
        plots.sort(key=lambda plot: plot.table == "markets")
        drawn = []
        reasons = {}
        for plot in plots:
            try:
                drawn.append(self.figure(plot.name))
            except NotDrawn as reason:
                reasons[plot.name] = str(reason)
        return drawn, reasons

    def listing(self, listing: Listing) -> View:
        """The rows of a table: a screenful or so for each choice of its selectors."""
        if listing is BY_STRATEGY:
            return by_strategy(self._replay)
        axes = self.axes(listing.table)
        few = len(axes.keys) <= _LISTED_AT_ONCE
        listed = list(axes.gridded) if few else leading(axes, axes.gridded, _LISTED_AT_ONCE)
        if not axes.scattered and set(listed).isdisjoint(axes.numeric()):
            listed += axes.numeric()[:1]
        if "target_value" in axes.gridded and "target_value" not in listed:
            # A target's value means nothing without its kind.
            listed = [name for name in listed if name != "target_kind"]
        columns = [name for line in listing.lines.values() for name in line]
        return self._view(
            listing.table, listed, columns, _LISTED_ROWS[listing.table], plotted=False
        )


def _require(plot: Plot, view: View) -> None:
    if not any(map(view.has, plot.series)):
        raise NotDrawn("it is undefined in every row")
