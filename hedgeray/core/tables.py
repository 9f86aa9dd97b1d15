"""A table's columns as an Arrow schema, and arrays as its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.codes import Coded, words_of
from hedgeray.core.columns import Column, Role
from hedgeray.core.records import NULL

_ARROW_TYPES: dict[type, pa.DataType] = {
    float: pa.float64(),
    int: pa.int64(),
    bool: pa.bool_(),
    str: pa.string(),
}
CODED_TEXT = pa.dictionary(pa.int32(), pa.string())


class Text(NamedTuple):
    """A column of a few strings: each row's index into `words`, or NULL."""

    codes: NDArray[np.integer[Any]]
    words: Sequence[str]


Values = NDArray[Any] | Text


def _field(column: Column, coded: bool) -> pa.Field:
    value_type = str if issubclass(column.type, Coded) else column.type
    kind = CODED_TEXT if coded and value_type is str else _ARROW_TYPES[value_type]
    metadata = {"meaning": column.meaning, "unit": column.unit, "role": column.role.value}
    return pa.field(column.name, kind, metadata=metadata)


@cache
def _schema(columns: tuple[Column, ...], coded: bool = False) -> pa.Schema:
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


def _bits(flags: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _run_starts(codes: NDArray[Any]) -> Ints:
    return np.flatnonzero(np.append(len(codes) > 0, codes[1:] != codes[:-1]))


def _text_buffers(text: Text) -> list[Any]:
    """Arrow's offsets and bytes, written a run of equal words at a time."""
    codes = text.codes
    # NULL indexes the empty word at the end.
    words = [*(word.encode(errors="replace") for word in text.words), b""]
    offsets = np.zeros(len(codes) + 1, np.int32)
    np.cumsum(np.array([len(word) for word in words], np.int32)[codes], out=offsets[1:])
    starts = _run_starts(codes)
    lengths = np.diff(starts, append=len(codes))
    runs = zip(codes[starts].tolist(), lengths.tolist(), strict=True)
    return [offsets, b"".join(words[code] * length for code, length in runs)]


def _to_dictionary(text: Text) -> pa.DictionaryArray:
    """With no word that the rows do not use."""
    codes = text.codes
    # NULL indexes the place after the words.
    is_used = np.zeros(len(text.words) + 1, bool)
    is_used[codes[_run_starts(codes)]] = True
    words = _to_arrow(Text(np.flatnonzero(is_used[:-1]), text.words), pa.string())
    if len(words) > 1:
        indices = (np.cumsum(is_used, dtype=np.int32) - is_used)[codes]
    else:
        indices = np.zeros(len(codes), np.int32)
    present = codes != NULL
    buffers = [None if present.all() else _bits(present), pa.py_buffer(indices)]
    return pa.DictionaryArray.from_buffers(CODED_TEXT, len(indices), buffers, words)


def _to_arrow(values: Values, kind: pa.DataType) -> pa.Array:
    """Wrap NumPy's buffers. `pyarrow.array` would import pandas, which takes half a second."""
    if isinstance(values, Text):
        present = values.codes != NULL
        buffers = _text_buffers(values)
    elif kind == pa.bool_():
        present = values != NULL
        buffers = [_bits(values == 1)]
    elif kind == pa.float64():
        buffers = [np.ascontiguousarray(values, np.float64)]
        present = np.isfinite(buffers[0])
    else:
        present = np.isfinite(values)
        whole = values if present.all() else np.where(present, values, 0)
        buffers = [np.ascontiguousarray(whole, np.int64)]
    validity = None if present.all() else _bits(present)
    return pa.Array.from_buffers(kind, len(present), [validity, *map(pa.py_buffer, buffers)])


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
        return _schema(self.columns)

    def named(self, role: Role) -> list[str]:
        """The columns that have a role."""
        return [column.name for column in self.columns if column.role is role]

    def disk_size(self, ids: int) -> int:
        """About how many bytes: inputs repeat and cost next to nothing, and results do not."""
        floats = sum(column.role is Role.RESULT and column.type is float for column in self.columns)
        return 500 * len(self.columns) + ids * self.depth * (8 * floats + 12)

    def to_arrow(self, count: int, values: Mapping[str, Values], *, coded: bool = False) -> pa.Table:
        """`count` rows in this table's schema. A column that is not given is null.

        If `coded`, text is a dictionary, which is far quicker to make and to store.
        """
        if unknown := values.keys() - set(self.schema.names):
            raise KeyError(f"The table {self.name} has no column {min(unknown)}.")
        arrays = []
        schema = _schema(self.columns, coded)
        for column, kind in zip(self.columns, schema.types, strict=True):
            own = values.get(column.name)
            if own is None:
                arrays.append(pa.nulls(count, kind))
                continue
            if issubclass(column.type, Coded) and not isinstance(own, Text):
                own = Text(own, words_of(column.type))
            is_coded = coded and isinstance(own, Text)
            arrays.append(_to_dictionary(own) if is_coded else _to_arrow(own, kind))
        return pa.Table.from_arrays(arrays, schema=schema)
