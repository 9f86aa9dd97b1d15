"""A stored table's columns, joined with those that it has gained since it was written."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats
from hedgeray.core.columns import Column
from hedgeray.core.tables import Table, column_of_field
from hedgeray.store import format1
from hedgeray.studies import TABLES
from hedgeray.studies.general import table_around

ASSET_MODEL = "asset_model"
"""The column that says to which rows an asset's input applies."""


def stored_columns(table: str, schema: pa.Schema) -> list[Column]:
    """The columns of one part."""
    columns = [column_of_field(field) for field in schema]
    return columns if format1.has_roles(schema) else format1.with_roles(table, columns)


def _fresh_table(name: str, key: str, columns: Sequence[Column]) -> Table:
    """The table that a new dataset would have in place of these columns."""
    if any(column.name == "payoff_code" for column in columns):
        return table_around(columns)
    return TABLES.get(name) or Table(name, "", key, ())


def completed(name: str, key: str, columns: Iterable[Column]) -> Table:
    """Some columns and the rest of today's, in the order that a new dataset has.

    Of columns with one name, the last counts. One that is not declared today stays after the
    column that it followed.
    """
    # SQL does not tell capitals from small letters.
    given = {column.name.lower(): column for column in columns}
    fresh = _fresh_table(name, key, list(given.values()))
    declared = {column.name.lower(): column for column in fresh.columns}
    order = list(declared)
    place = 0
    for own in given:
        if own not in declared:
            order.insert(place, own)
        place = order.index(own) + 1
    chosen = declared | given
    for own in declared.keys() & given.keys():
        # Parts do not store what the rows before them stand for.
        today = declared[own]
        chosen[own] = given[own]._replace(default=today.default, asset_models=today.asset_models)
    return replace(fresh, key=key, columns=tuple(chosen[own] for own in order))


def _defaults(column: Column, rows: pa.Table) -> Floats:
    values = np.full(len(rows), column.default, float)
    if column.asset_models:
        values[~np.isin(rows[ASSET_MODEL].to_pylist(), column.asset_models)] = np.nan
    return values


def filled(rows: pa.Table, table: Table, names: Sequence[str]) -> pa.Table:
    """Some of a table's columns, from rows that may lack them.

    A new input has its default, and a new result is null.
    """
    stored = set(rows.column_names)
    lacking = tuple(c for c in table.columns if c.name not in stored and c.name in names)
    defaults = {c.name: _defaults(c, rows) for c in lacking if c.default is not None}
    added = replace(table, columns=lacking).to_arrow(len(rows), defaults)
    arrays = [rows[name] if name in stored else added[name] for name in names]
    schema = table.schema
    fields = [
        schema.field(name).with_type(array.type) for name, array in zip(names, arrays, strict=True)
    ]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))
