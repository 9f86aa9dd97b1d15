"""A table whose rows fill a grid, as an xarray Dataset.

The grid is found from the rows alone, since a dataset may join many designs. A table's inputs come
before its `status`. One that has a single value for each value of another, as a car's cost has,
follows that other: it is a coordinate, but no dimension.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.columns import Role
from hedgeray.core.errors import HedgerayError, InputError, unknown
from hedgeray.core.tables import column_of_field
from hedgeray.model.surface import Surface

if TYPE_CHECKING:
    import xarray as xr

Codes = NDArray[np.int64]
"""For each row, the rank of its value among the distinct ones."""


def _values(column: pa.ChunkedArray) -> NDArray[Any]:
    """Null is NaN, so flags and whole numbers that have any become floats."""
    if column.null_count and pa.types.is_boolean(column.type):
        column = column.cast(pa.float64())
    return np.asarray(column.to_numpy())


def _codes(values: NDArray[Any]) -> Codes:
    codes, distinct = pd.factorize(values, sort=True)
    return np.where(codes < 0, len(distinct), codes)


def _size(codes: Codes) -> int:
    return int(codes.max()) + 1


def _crossed(one: Codes, other: Codes) -> Codes:
    return _codes(one * _size(other) + other)


def _one_for_each(values: NDArray[Any], codes: Codes) -> NDArray[Any]:
    chosen = np.empty(_size(codes), values.dtype)
    chosen[codes] = values
    return chosen


def _follows(follower: Codes, leader: Codes) -> bool:
    return bool(np.array_equal(_one_for_each(follower, leader)[leader], follower))


def _find_dims(rows: pa.Table, inputs: Mapping[str, Codes]) -> dict[str, Codes]:
    # Of inputs that move together, the one with the most values leads, or else the first.
    leaders: dict[str, Codes] = {}
    for name in sorted(inputs, key=lambda name: -_size(inputs[name])):
        if not any(_follows(inputs[name], leader) for leader in leaders.values()):
            leaders[name] = inputs[name]
    dims, places = {}, np.zeros(len(rows), np.int64)
    for name, codes in inputs.items():
        if name in leaders and not _follows(codes, places):
            dims[name], places = codes, _crossed(places, codes)
    # A surface's decisions stand among its results. They are what completes its grid.
    for name in rows.column_names[rows.column_names.index("status") + 1 :]:
        if _size(places) == len(rows):
            break
        codes = _codes(_values(rows[name]))
        finer = _crossed(places, codes)
        if not rows[name].null_count and _size(places) < _size(finer) == _size(places) * _size(
            codes
        ):
            dims[name], places = codes, finer
    return dims


def _grid_order(dims: Mapping[str, Codes], count: int) -> Codes:
    """The row at each point of the grid, if every point has exactly one."""
    places = np.zeros(count, np.int64)
    for codes in dims.values():
        places = _crossed(places, codes)
    points = math.prod(map(_size, dims.values()))
    if not count == _size(places) == points:
        shape = " × ".join(f"{_size(codes):,} {name}" for name, codes in dims.items())
        raise InputError(
            f"These {count:,} rows are no grid: they lie on {_size(places):,} of the {points:,} "
            f"points of {shape or 'no dimension'}. Finish the sweep, choose a part of it with "
            "`at`, or name the dimensions with `dims`."
        )
    return np.argsort(places)


def _kept(rows: pa.Table, at: Mapping[str, Any]) -> pa.Table:
    for name, given in at.items():
        wanted = list(given) if np.ndim(given) else [given]
        values = pd.Series(_values(rows[name]))
        chosen = values.isin(wanted) | (values.isna() & (None in wanted))
        if not chosen.any():
            raise InputError(f"No row is left with {name}={given!r}.")
        rows = rows.filter(chosen.to_numpy())
    return rows


def _attributes(field: pa.Field) -> dict[str, str]:
    column = column_of_field(field)
    attributes = {"units": column.unit, "meaning": column.meaning}
    return {key: text for key, text in attributes.items() if text}


def to_xarray(
    rows: pa.Table, columns: Sequence[str] | None, at: Mapping[str, Any], dims: Sequence[str] | None
) -> "xr.Dataset":
    try:
        import xarray as xr
    except ImportError:
        raise HedgerayError("to_xarray needs xarray. Install it: pip install xarray") from None

    names = rows.column_names
    for name in {*(columns or ()), *at, *(dims or ())} - set(names):
        raise unknown("column", name, names)
    if not len(rows):
        raise InputError("The table has no rows yet. Run its sweep.")
    rows = _kept(rows, at)
    roles = {field.name: column_of_field(field).role for field in rows.schema}
    roles |= dict.fromkeys(Surface.declared() if "vpq_offset" in names else (), Role.RESULT)
    given = [name for name in names if roles[name] is Role.INPUT]
    inputs = {n: _codes(_values(rows[n])) for n in given if rows[n].null_count < len(rows)}
    axes = _find_dims(rows, inputs) if dims is None else {n: _codes(_values(rows[n])) for n in dims}
    order, shape = _grid_order(axes, len(rows)), tuple(map(_size, axes.values()))

    def variable(name: str, codes: Codes | None = None) -> xr.Variable:
        """A column over the whole grid, unless its codes show that fewer dimensions will do."""
        values, attributes = _values(rows[name]), _attributes(rows.field(name))
        if codes is not None:
            if _size(codes) == 1 and name not in axes:
                return xr.Variable((), values[0], attributes)
            for dim in [name] if name in axes else axes:
                if _follows(codes, axes[dim]):
                    return xr.Variable(dim, _one_for_each(values, axes[dim]), attributes)
        return xr.Variable(tuple(axes), values[order].reshape(shape), attributes)

    coords = {name: variable(name, codes) for name, codes in (axes | inputs).items()}
    results = [n for n in names if roles[n] is Role.RESULT] if columns is None else columns
    return xr.Dataset({name: variable(name) for name in results if name not in coords}, coords)
