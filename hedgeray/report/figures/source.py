"""What figures are drawn from: a dataset's tables, narrowed to the user's focus."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import combinations
from typing import Any

from hedgeray.core.errors import InputError
from hedgeray.report.data import labels
from hedgeray.report.data.bands import of_fits
from hedgeray.report.data.focus import Focus
from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.data.views import View, make_view
from hedgeray.report.figures.bands import BANDED
from hedgeray.report.figures.catalogue import (
    Plot,
    stored_columns,
    with_shares,
)
from hedgeray.store.axes import TARGET, Axes, find_axes, implies


class NotDrawn(InputError):
    """The dataset has nothing for a figure. The message says what it lacks."""


class Source:
    """Each table's axes, and views of its rows."""

    def __init__(self, tables: dict[str, NumberedTable], focus: Focus) -> None:
        self.tables = tables
        self.focus = focus
        self.axes = cache(self._axes)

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

    def view(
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

    def drawable(self, table: str, preferred: Sequence[str] = ()) -> list[str]:
        """The numeric axes: the user's choice, then the preferred ones, then the rest."""
        axes = self.axes(table)
        numeric = axes.numeric()
        chosen = [name for name in self.focus.along if name in (*axes.gridded, *axes.scattered)]
        whole = [name for name in preferred if name in numeric and not axes.keys[name].hasnans]
        return list(dict.fromkeys([*chosen, *whole, *numeric]))

    def of_the_trend(self, table: str) -> list[str]:
        """The drawable axes, less those that the trend's harm does not depend on, unless chosen."""
        idle = {*TARGET, "trades"} - set(self.focus.along)
        return [name for name in self.drawable(table) if name not in idle]

    def map_axes(self, table: str, names: Sequence[str]) -> tuple[str, ...]:
        """The first two of some axes that a row has both of, as none has α and μ. Or none."""
        keys = self.axes(table).keys
        return next((pair for pair in combinations(names, 2) if len(keys[list(pair)].dropna())), ())

    def hidden(self, table: str, drawn: Sequence[str]) -> list[str]:
        """The sampled inputs that a figure does not show, and cannot hold."""
        return [name for name in self.axes(table).scattered if name not in drawn]

    def title(self, table: str, name: str) -> str:
        kind = self.axes(table).fixed.get("target_kind")
        if name == "target_value" and kind:
            return labels.target_title(str(kind))
        return labels.title(self.tables[table], name)


def require(plot: Plot, view: View) -> None:
    if not any(map(view.has, plot.series)):
        raise NotDrawn("it is undefined in every row")
