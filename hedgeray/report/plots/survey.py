"""How the inputs of some rows vary."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from hedgeray.analysis.source import quoted
from hedgeray.core.errors import InputError
from hedgeray.report.plots.selection import Selection, Variable
from hedgeray.store.axes import Axes, find_axes, implies
from hedgeray.store.surfaces import DECISIONS, OFFSETS

_NAMES = ("car", "asset")
_HASHES = ("prices_hash", "plan_sample", "payoff_code", "demand_code")


@dataclass(frozen=True)
class Survey:
    axes: Axes
    fixed: dict[str, Any]
    """The inputs that have one value, which may be null."""
    inputs: tuple[str, ...]
    unplaced: int
    """How many rows have no x. They count for nothing else here."""

    @property
    def followers(self) -> list[str]:
        """The inputs that vary, but only in step with the axes."""
        free = (*self.axes.gridded, *self.axes.scattered, *_HASHES)
        return [name for name in self.axes.keys if name not in free]


def _extremes(rows: Selection, x: Variable, inputs: list[str]) -> pd.DataFrame:
    """Each input's least and greatest value, and its count, for each car and asset."""
    values = [f"{x.value} is not null as _placed", "count(*) as _rows"]
    values += [name for name in _NAMES if name in rows.inputs]
    values += [
        f"{how}({quoted(name)}) as {quoted(f'{how} {name}')}"
        for name in inputs
        for how in ("min", "max", "count")
    ]
    return rows.fetch(rows.sql(", ".join(values)) + " group by all").to_pandas()


def _is_constant(groups: pd.DataFrame, name: str) -> bool:
    count = groups[f"count {name}"].sum()
    if count < groups["_rows"].sum():
        return bool(count == 0)
    return bool(groups[f"min {name}"].min() == groups[f"max {name}"].max())


def _is_implied(groups: pd.DataFrame, name: str) -> bool:
    """Whether a car's or an asset's name stands for it, so that it need not be read."""
    leaders = [leader for leader in _NAMES if leader in groups and implies(leader, name)]
    return any(
        all(_is_constant(own, name) for _, own in groups.groupby(leader, dropna=False))
        for leader in leaders
    )


def _categories(rows: pa.Table) -> pd.DataFrame:
    with ThreadPoolExecutor(4) as threads:
        columns = threads.map(pa.ChunkedArray.dictionary_encode, rows.columns)
        coded = pa.table(list(columns), rows.column_names)
    keys = coded.to_pandas().items()
    return pd.DataFrame(
        {name: own.cat.reorder_categories(own.cat.categories.sort_values()) for name, own in keys}
    )


def survey(rows: Selection, x: Variable, shown: list[Variable]) -> Survey:
    """Of inputs that move together, one that is `shown` leads."""
    inputs = rows.inputs
    constants = rows.source.table.constants
    groups = _extremes(rows, x, [name for name in inputs if name not in constants])
    if groups.empty:
        raise InputError(" ".join([f"{rows.source.table.name} has no such rows.", *rows.notes]))
    unplaced = int(groups.loc[~groups["_placed"], "_rows"].sum())
    groups = groups[groups["_placed"]]
    if groups.empty:
        raise InputError(f"{x} is undefined in every row.")
    fixed = {
        name: constants[name] if name in constants else groups[f"min {name}"].iloc[0]
        for name in inputs
        if name in constants or _is_constant(groups, name)
    }
    for name, offset in zip(DECISIONS, OFFSETS, strict=True):
        is_unset = offset in fixed and pd.isna(fixed[offset])
        if offset in inputs and not is_unset:
            inputs.remove(name)
            fixed.pop(name, None)

    varying = [name for name in inputs if name not in fixed and not _is_implied(groups, name)]
    if not varying:
        return Survey(Axes(pd.DataFrame(), (), (), {}), fixed, tuple(inputs), unplaced)
    keys = rows.fetch(rows.where(f"{x.value} is not null").sql(", ".join(map(quoted, varying))))
    axes = find_axes(_categories(keys), [each.name for each in shown])
    return Survey(axes, fixed, tuple(inputs), unplaced)
