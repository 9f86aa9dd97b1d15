"""Give each axis of a table its role in a figure: drawn, panel or selector."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgeray.report.data import labels
from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.data.thinning import thin
from hedgeray.store.axes import SETTINGS, TARGET, Axes, levels
from hedgeray.store.doubts import each_caveat
from hedgeray.store.surfaces import GRID, STEPS

_MOST_PANELS = 6
_AS_IN_PAPER = {"target_kind": "ratio", "target_value": 1.0, "rebalancings": 21, "trading_cost": 0}
_MOST_POINTS = 2000
"""A sample has no selectors to divide it, so all its rows are drawn at once."""


@dataclass(frozen=True, eq=False)
class View:
    """The rows behind a figure. The selectors' values pick the slice that is on show."""

    table: NumberedTable
    rows: pd.DataFrame
    inputs: tuple[str, ...]
    """The inputs that vary."""
    selectors: tuple[str, ...]
    panels_across: int
    scattered: bool
    left_out: str
    latest: pd.DataFrame
    """The selectors' values in the last run's rows, if other runs have rows too."""

    def first_choice(self) -> dict[str, Any]:
        """The selectors' values at first. Each is chosen from what the ones before it leave."""
        rows = self.latest if len(self.latest) else self.rows[list(self.selectors)]
        choice = {}
        for name in self.selectors:
            values = sorted(rows[name].dropna().unique().tolist())
            choice[name] = _typical(name, values) if values else None
            rows = rows[_has_value(rows[name], choice[name])]
        return choice

    def first_slice(self) -> pd.DataFrame:
        held = [_has_value(self.rows[name], value) for name, value in self.first_choice().items()]
        return self.rows[np.logical_and.reduce(held)] if held else self.rows

    def has(self, column: str) -> bool:
        """Whether a column is there, and defined somewhere."""
        return column in self.rows and bool(self.rows[column].notna().any())

    def groups(self) -> pd.Series:
        """A number for each panel of each slice."""
        return self.rows.groupby([*self.selectors, "panel"], observed=True, dropna=False).ngroup()


def caveats_in(rows: pd.DataFrame) -> list[str]:
    """The codes that any of some rows has, the commonest first."""
    return list(each_caveat(rows["caveats"].value_counts().to_dict())) if "caveats" in rows else []


def _has_value(column: pd.Series, value: Any) -> pd.Series:
    return column.isna() if value is None else column == value


def _typical(name: str, values: list[Any]) -> Any:
    """The paper's value if it is there, the first name or seed, or the middle of an axis."""
    for value in values:
        if value == _AS_IN_PAPER.get(name):
            return value
    if name in SETTINGS or isinstance(values[0], str):
        return values[0]
    return values[len(values) // 2]


def leading(axes: Axes, names: Iterable[str], most: int) -> list[str]:
    """Those of some axes, taken in order, that have at most so many combinations."""
    taken: list[str] = []
    for name in names:
        if math.prod(map(axes.size, [*taken, name])) <= most:
            taken.append(name)
    return taken


def panel_axes(axes: Axes, names: Iterable[str]) -> list[str]:
    paneled = (name for name in names if name not in (*SETTINGS, *TARGET, GRID))
    return leading(axes, paneled, _MOST_PANELS)


def across(panels: int) -> int:
    """How many of so many panels stand in a row."""
    return 2 if panels == 4 else min(panels, 3)


def panels_across(rows: pd.DataFrame) -> int:
    return across(rows["panel"].nunique())


def with_panels(table: NumberedTable, rows: pd.DataFrame, panels: list[str]) -> pd.DataFrame:
    if not panels:
        return rows.assign(panel=0, panel_title="")
    numbers = rows.groupby(panels, observed=True, dropna=False).ngroup()
    unset = f"no {' or '.join(panels)}"
    titles = {
        numbers[place]: labels.described(table, rows.loc[place, panels].to_dict()) or unset
        for place in numbers.drop_duplicates().index
    }
    return rows.assign(panel=numbers, panel_title=numbers.map(titles))


def _left_out(axes: Axes, kept: pd.DataFrame, drawn: Sequence[str]) -> str:
    if len(kept) == len(axes.keys):
        return ""
    reasons = []
    for name in (*axes.gridded, *axes.scattered[:1]):
        shown = kept[name].nunique()
        stored = levels(axes.keys[name])
        if shown < stored:
            reasons.append(f"{shown:,} of {stored:,} values of {name}")
    reasons += [f"only rows that have {name}" for name in drawn if axes.keys[name].hasnans]
    return f"Shows {len(kept):,} of {len(axes.keys):,} rows: {', '.join(reasons) or 'a sample'}."


def make_view(
    table: NumberedTable,
    axes: Axes,
    drawn: Sequence[str],
    columns: Iterable[str],
    limit: int,
    *,
    plotted: bool = True,
    with_nulls: bool = False,
    with_errors: bool = True,
) -> View:
    """Read the columns, and their standard errors, for at most `limit` rows.

    A plotted view has panels, and needs a value for each drawn axis unless it is `with_nulls`.
    A table's has neither.
    """
    drawn = [name for name in drawn if name in axes.keys]
    rest = [name for name in axes.gridded if name not in drawn]
    panels = panel_axes(axes, rest) if plotted else []
    needed = drawn if plotted and not with_nulls else []

    if axes.scattered:
        limit = min(limit, _MOST_POINTS)
    kept = axes.keys[thin(axes, drawn, limit)]
    placed = kept.dropna(subset=needed)
    if len(placed):
        kept = placed
    endings = ("", "_se") if with_errors else ("",)
    wanted = [name + ending for name in columns for ending in endings]
    results = table.rows(kept.index.to_numpy(), ["status", "caveats", *wanted])
    rows = pd.concat([kept, results.drop(columns=kept.columns, errors="ignore")], axis=1)
    rows = with_panels(table, rows.sort_values(list(kept.columns)), panels)
    selectors = [name for name in rest if name not in panels]
    latest = kept.head(0) if table.latest is None else kept[table.latest[kept.index]]
    return View(
        table,
        rows.reset_index(drop=True),
        inputs=tuple(name for name in kept.columns if name not in STEPS),
        selectors=tuple(selectors),
        panels_across=panels_across(rows),
        scattered=bool(axes.scattered),
        left_out=_left_out(axes, kept, needed),
        latest=latest[selectors],
    )
