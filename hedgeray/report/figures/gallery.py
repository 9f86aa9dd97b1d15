"""Fit the catalogue's figures to a dataset: choose their axes, and read their rows."""

from dataclasses import replace
from functools import cache, cached_property

from altair.utils.schemapi import debug_mode

from hedgeray.report.charts.bands import band_chart
from hedgeray.report.charts.curves import curve_chart
from hedgeray.report.charts.histograms import histogram_chart
from hedgeray.report.charts.maps import map_chart, map_key, with_geometry
from hedgeray.report.data.bands import Banding
from hedgeray.report.data.focus import Focus
from hedgeray.report.data.replays import ReplayViews
from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.data.views import View, leading
from hedgeray.report.figures.backtests import (
    COMPARISONS,
    RESULTS,
    Comparison,
    draw_comparison,
    read_results,
)
from hedgeray.report.figures.bands import BANDED, BANDS, Band
from hedgeray.report.figures.boundaries import ROOTS, ROOTS_TABLE, draw_roots
from hedgeray.report.figures.catalogue import HISTOGRAMS, MAPS, SURFACE, Plot
from hedgeray.report.figures.figure import Drawing, Figure
from hedgeray.report.figures.listings import Listing
from hedgeray.report.figures.payoffs import catalogue_for
from hedgeray.report.figures.regimes import REGIMES, draw_regimes, regimes_for
from hedgeray.report.figures.replays import BY_STRATEGY, REPLAYS, ReplayPlot, by_strategy
from hedgeray.report.figures.source import NotDrawn, Source, require
from hedgeray.report.figures.trading import TRADING, draw_trading
from hedgeray.store.axes import TARGET
from hedgeray.store.dataset import Dataset
from hedgeray.store.surfaces import DECISIONS, STEPS

# Rows in a view of a dataset with two tables. With more, they share the same 10 MB.
_CURVE_ROWS = {"frontier": 12_000, "markets": 8_000, "unhedged": 12_000}
_LISTED_ROWS = {"boundary": 6_000, "frontier": 12_000, "markets": 2_500}
_MAP_ROWS = 20_000
_BAND_ROWS = 1_000
_LISTED_AT_ONCE = 60
_TRENDS = ("alpha", "mu", "x0")
"""The inputs that set the asset's trend most directly."""
_WORTH_ONE_POINT = ("frontiers", "unhedged")


def _with_least(view: View) -> View:
    """Add a surface's `risk`, and mark the `least` in each panel."""
    variances = view.rows["variance"].dropna()
    lowest = variances.groupby(view.groups()).idxmin()
    least = view.rows.index.isin(lowest).astype(int)
    return replace(view, rows=view.rows.assign(risk=view.rows["variance"] ** 0.5, least=least))


def is_of_markets(plot: Plot) -> bool:
    return plot.table == "markets" or plot.name == REGIMES.name


class Gallery:
    """A dataset's figures. Those that lie along the same axis share their rows."""

    def __init__(self, dataset: Dataset, tables: dict[str, NumberedTable], focus: Focus) -> None:
        self._dataset = dataset
        self.source = Source(tables, focus)
        self._curves, self.listings = catalogue_for(tables.get("frontier"))
        self.listings = BY_STRATEGY, RESULTS, ROOTS_TABLE, *self.listings
        studies = *REPLAYS, *BANDS, *COMPARISONS, TRADING, ROOTS, *HISTOGRAMS
        plots = *studies, regimes_for(self.source), *self._curves, *MAPS, SURFACE
        self.plots = {plot.name: plot for plot in plots}
        self._curve_view = cache(self._read_curves)

    def _read_curves(self, table: str) -> tuple[View, str | None]:
        """The rows of all a table's curves, and the column that they lie along, if any."""
        axes = self.source.axes(table)
        drawn = self.source.drawable(table, _TRENDS if table == "markets" else TARGET)[:1]
        x = drawn[0] if drawn else None
        if x == "target_value" or (x is None and "target_kind" in axes.gridded):
            # Targets of every kind lie on the one frontier.
            drawn = list(TARGET)
            x = "m"
        columns = [name for plot in self._curves if plot.table == table for name in plot.columns]
        view = self.source.view(table, drawn, [*columns, "m", "long_run_gap"], _CURVE_ROWS[table])
        by_gap = x in _TRENDS and x not in self.source.focus.along and view.has("long_run_gap")
        if by_gap and not view.rows["long_run_gap"].hasnans:
            x = "long_run_gap"
        return view, x

    def _curve(self, plot: Plot) -> Drawing:
        view, x = self._curve_view(plot.table)
        if x is None and plot.name not in _WORTH_ONE_POINT:
            raise NotDrawn("it needs a numeric axis")
        require(plot, view)
        x = x or "m"
        return Drawing(view, curve_chart(plot, view, x, self.source.title(plot.table, x)))

    def _histogram(self, plot: Plot) -> Drawing:
        if not self.source.axes(plot.table).scattered:
            raise NotDrawn("it needs a sample")
        sampled = self.source.axes(plot.table).scattered
        view = self.source.view(plot.table, sampled, plot.columns, _MAP_ROWS)
        require(plot, view)
        return Drawing(view, histogram_chart(plot, view))

    def _map(self, plot: Plot) -> Drawing:
        axes_of = self.source.of_the_trend if is_of_markets(plot) else self.source.drawable
        drawn = self.source.map_axes(plot.table, axes_of(plot.table))
        if not drawn:
            raise NotDrawn("it needs two numeric axes")
        view = self.source.view(plot.table, drawn, plot.columns, _MAP_ROWS)
        require(plot, view)
        x, y = drawn
        hidden = self.source.hidden(plot.table, drawn)
        view = with_geometry(plot, view, x, y, hidden)
        titles = {name: self.source.title(plot.table, name) for name in drawn}
        return Drawing(view, map_chart(plot, view, titles), map_key(plot, view, hidden))

    def _surface(self, plot: Plot) -> Drawing:
        keys = self.source.axes(plot.table).keys
        moving = [name for name, step in zip(DECISIONS, STEPS, strict=True) if step in keys]
        view = self.source.view(plot.table, STEPS, plot.columns, _MAP_ROWS)
        view = _with_least(view)
        require(plot, view)
        key = "The cross is the least of those drawn."
        titles = {name: self.source.title(plot.table, name) for name in moving or DECISIONS[:1]}
        if len(titles) == 1:
            x, x_title = titles.popitem()
            return Drawing(view, curve_chart(plot, view, x, x_title), key)
        view = with_geometry(plot, view, *DECISIONS, hidden=[])
        key += " White lines are contours of √B. Grey is infeasible or undefined."
        return Drawing(view, map_chart(plot, view, titles), key)

    @cached_property
    def replay(self) -> ReplayViews:
        self.source.axes("replay")
        views = ReplayViews(self._dataset, self.source.tables["replay"], self.source.focus)
        if views.replayed.compared.empty:
            raise NotDrawn("no month has a result for every strategy")
        return views

    def _replayed(self, plot: ReplayPlot) -> Drawing:
        view = plot.read(self.replay)
        if view.rows.empty:
            raise NotDrawn(f"it needs {plot.needs}")
        return Drawing(view, plot.draw(plot, view), f"{plot.key}\n{self.replay.doubts}".strip())

    @cached_property
    def banding(self) -> Banding:
        return Banding(self.source.tables[BANDED].stored)

    def _band(self, plot: Band) -> Drawing:
        x = next(iter(self.source.drawable(plot.table, TARGET)), "target_value")
        fits = self.source.view(
            plot.table, [x], [self.source.tables[plot.table].stored.key, x], _BAND_ROWS
        )
        view = self.banding.widened(fits, plot.series)
        require(plot, view)
        chart = band_chart(plot, view, x, self.source.title(plot.table, x))
        return Drawing(view, chart, self.banding.key(view, plot.series))

    def _draw(self, plot: Plot) -> Drawing:
        if isinstance(plot, ReplayPlot):
            return self._replayed(plot)
        if isinstance(plot, Band):
            return self._band(plot)
        if isinstance(plot, Comparison):
            return draw_comparison(self.source, plot)
        if plot is TRADING:
            return draw_trading(self.source, plot)
        if plot is ROOTS:
            return draw_roots(self.source, plot)
        if plot in self._curves:
            return self._curve(plot)
        if plot.name == REGIMES.name:
            return draw_regimes(self.source, plot)
        if plot in HISTOGRAMS:
            return self._histogram(plot)
        if plot in MAPS:
            return self._map(plot)
        return self._surface(plot)

    def figure(self, name: str) -> Figure:
        plot = self.plots[name]
        # Altair would check each step against the whole schema, for a second a figure.
        with debug_mode(False):
            view, chart, key = self._draw(plot)
        fixed = self.source.axes(plot.table).fixed
        chosen = {name: value for name, value in fixed.items() if name in self.source.focus.at}
        return Figure(plot, view, chart, key, self.source.held(plot.table) | chosen)

    def figures(self) -> tuple[list[Figure], dict[str, str]]:
        """The figures that can be drawn, and why not for the others whose table is there."""
        plots = [plot for plot in self.plots.values() if plot.table in self.source.tables]
        # The studies' own figures come before those of their markets.
        plots.sort(key=is_of_markets)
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
            return by_strategy(self.replay)
        axes = self.source.axes(listing.table)
        few = len(axes.keys) <= _LISTED_AT_ONCE
        listed = list(axes.gridded) if few else leading(axes, axes.gridded, _LISTED_AT_ONCE)
        if not axes.scattered and set(listed).isdisjoint(axes.numeric()):
            listed += axes.numeric()[:1]
        if "target_value" in axes.gridded and "target_value" not in listed:
            # A target's value means nothing without its kind.
            listed = [name for name in listed if name != "target_kind"]
        if listing is RESULTS:
            return read_results(self.source, listed)
        return self.source.view(
            listing.table, listed, listing.columns, _LISTED_ROWS[listing.table], plotted=False
        )
