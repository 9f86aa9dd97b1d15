"""A table's columns as an Arrow schema, and arrays as its rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa

from hedgeray.core.arrays import CODED_TEXT, Text, Values, to_array
from hedgeray.core.codes import Coded, words_of
from hedgeray.core.columns import Column, Role

_ARROW_TYPES: dict[type, pa.DataType] = {
    float: pa.float64(),
    int: pa.int64(),
    bool: pa.bool_(),
    str: pa.string(),
}


def _field(column: Column, coded: bool) -> pa.Field:
    value_type = str if issubclass(column.type, Coded) else column.type
    kind = CODED_TEXT if coded and value_type is str else _ARROW_TYPES[value_type]
    metadata = {"meaning": column.meaning, "unit": column.unit, "role": column.role.value}
    return pa.field(column.name, kind, metadata=metadata)


@cache
def _schema(columns: tuple[Column, ...], coded: bool) -> pa.Schema:
    return pa.schema(_field(column, coded) for column in columns)


def column_of_field(field: pa.Field) -> Column:
    """The declaration that a stored field carries. One that names no role is a result."""
    metadata = {key.decode(): text.decode() for key, text in (field.metadata or {}).items()}
    value_types = {arrow_type: own for own, arrow_type in _ARROW_TYPES.items()}
    return Column(
        field.name,
        metadata.get("meaning", ""),
        metadata.get("unit", ""),
        value_types[field.type],
        Role(metadata.get("role", Role.RESULT)),
    )


@dataclass(frozen=True)
class Table:
    """A table. `key` is the id that each of its rows has once, or once for each variant."""

    name: str
    meaning: str
    key: str
    columns: tuple[Column, ...]
    variants: tuple[str, tuple[str, ...]] | None = None
    """A text column and its words, if every id has a row for each word."""
    numbered_by: str | None = None
    """The column that numbers an id's rows, if some ids have more of them than others."""

    def __post_init__(self) -> None:
        # SQL does not tell capitals from small letters.
        names = [column.name.lower() for column in self.columns]
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"The table {self.name} has two columns named {twice}.")

    @property
    def depth(self) -> int:
        """How many rows share an id."""
        return len(self.variants[1]) if self.variants else 1

    @property
    def schema(self) -> pa.Schema:
        return _schema(self.columns, False)

    def named(self, role: Role) -> list[str]:
        """The columns that have a role."""
        return [column.name for column in self.columns if column.role is role]

    def disk_size(self, ids: int) -> int:
        """About how many bytes: inputs repeat and cost next to nothing, and results do not."""
        floats = sum(column.role is Role.RESULT and column.type is float for column in self.columns)
        return 500 * len(self.columns) + ids * self.depth * (8 * floats + 12)

    def to_arrow(
        self, count: int, values: Mapping[str, Values], *, coded: bool = False
    ) -> pa.Table:
        """`count` rows in this table's schema. A column that is not given is null.

        If `coded`, text is a dictionary, which is far quicker to make and to store.
        """
        schema = _schema(self.columns, coded)
        if unknown := values.keys() - set(schema.names):
            raise KeyError(f"The table {self.name} has no column {min(unknown)}.")
        arrays = []
        for column, kind in zip(self.columns, schema.types, strict=True):
            own = values.get(column.name)
            if issubclass(column.type, Coded) and isinstance(own, np.ndarray):
                own = Text(own, words_of(column.type))
            arrays.append(to_array(own, kind, count))
        return pa.Table.from_arrays(arrays, schema=schema)
