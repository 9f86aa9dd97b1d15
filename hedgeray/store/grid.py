"""A table whose rows fill a grid, as an xarray Dataset.

An input that follows an axis, as a car's cost does, is a coordinate but no dimension.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.aliases import Ints
from hedgeray.core.columns import Role
from hedgeray.core.errors import HedgerayError, InputError
from hedgeray.core.tables import Table, column_of_field
from hedgeray.store.axes import combinations, follows, grid_axes, levels, size
from hedgeray.store.surfaces import decision_inputs, plain_inputs

if TYPE_CHECKING:
    import xarray as xr


def _values(column: pa.ChunkedArray) -> NDArray[Any]:
    """Null is NaN, so flags and whole numbers that have any become floats."""
    if column.null_count and pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    return np.asarray(column.to_numpy())


def _categories(rows: pa.Table, names: Sequence[str]) -> pd.DataFrame:
    columns = {name: pd.Categorical(_values(rows[name])) for name in names}
    return pd.DataFrame(columns, index=range(len(rows)))


def _places(column: pd.Series) -> Ints:
    """Each row's place along a dimension. Null comes last."""
    return np.where(column.isna(), levels(column), np.asarray(column.cat.codes, np.int64))


def _require_grid(keys: pd.DataFrame, dims: Sequence[str]) -> None:
    filled = combinations(keys, dims)
    points = math.prod(size(keys[name]) for name in dims)
    if not len(keys) == filled == points:
        shape = " × ".join(f"{size(keys[name]):,} {name}" for name in dims)
        raise InputError(
            f"These {len(keys):,} rows are no grid: they lie on {filled:,} of the {points:,} "
            f"points of {shape or 'no dimension'}. Finish the sweep, choose a part of it with "
            "`at`, or name the dimensions with `dims`."
        )


def _kept(rows: pa.Table, at: Mapping[str, object]) -> pa.Table:
    for name, given in at.items():
        wanted = list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[call-overload]
        values = pd.Series(_values(rows[name]))
        chosen = values.isin(wanted)
        if None in wanted:
            chosen |= values.isna()
        if not chosen.any():
            raise InputError(f"No row is left with {name}={given!r}.")
        rows = rows.filter(chosen.to_numpy())
    return rows


Variable = tuple[Sequence[str], NDArray[Any], dict[str, str]]
"""Dimensions, values and attributes, as xarray takes them."""


class _Grid:
    """Rows that fill each point of some dimensions once."""

    def __init__(self, rows: pa.Table, keys: pd.DataFrame, dims: Sequence[str]) -> None:
        _require_grid(keys, dims)
        self._rows = rows
        self._keys = keys
        self._dims = dims
        self._row_at = np.zeros([size(keys[name]) for name in dims], np.int64)
        if dims:
            self._row_at[tuple(_places(keys[name]) for name in dims)] = np.arange(len(rows))

    def _variable(self, name: str, dims: Sequence[str]) -> Variable:
        """A column over the dimensions along which it varies."""
        index = tuple(slice(None) if dim in dims else 0 for dim in self._dims)
        column = column_of_field(self._rows.field(name))
        facts = {"units": column.unit, "meaning": column.meaning}
        attributes = {key: text for key, text in facts.items() if text}
        return dims, _values(self._rows[name])[self._row_at[index]], attributes

    def result(self, name: str) -> Variable:
        return self._variable(name, self._dims)

    def coordinate(self, name: str) -> Variable:
        """An input, over as few dimensions as will do."""
        if name in self._dims:
            return self._variable(name, [name])
        if size(self._keys[name]) == 1:
            return self._variable(name, [])
        for dim in self._dims:
            if follows(self._keys[name], self._keys[dim]):
                return self._variable(name, [dim])
        return self.result(name)


def to_xarray(
    table: Table,
    rows: pa.Table,
    columns: Sequence[str] | None,
    at: Mapping[str, object],
    dims: Sequence[str] | None,
) -> "xr.Dataset":
    try:
        import xarray as xr
    except ImportError:
        raise HedgerayError("to_xarray needs xarray. Install it: pip install xarray") from None

    if not len(rows):
        raise InputError("The table has no rows yet. Run its sweep.")
    rows = _kept(rows, at)
    inputs = [name for name in plain_inputs(table) if rows[name].null_count < len(rows)]
    decisions = decision_inputs(table)
    keys = _categories(rows, [*inputs, *decisions, *(dims or ())])
    if dims is None:
        dims = grid_axes(keys, decisions)
    if columns is None:
        results = {*table.named(Role.RESULT), *decisions}
        columns = [name for name in rows.column_names if name in results]
    grid = _Grid(rows, keys, dims)
    coordinates = {name: grid.coordinate(name) for name in (*dims, *inputs)}
    variables = {name: grid.result(name) for name in columns if name not in coordinates}
    return xr.Dataset(variables, coordinates)
