"""Columns as codes into their sorted values, and how such columns go together.

`store.axes` asks the like of pandas, whose import would take as long as a whole analysis.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.aliases import Floats, Ints, Mask

_SPARSEST = 4
"""Codes may run up to this many times the number of rows before they are renumbered."""


def numbers(column: pa.ChunkedArray | pa.Array) -> Floats:
    """Null is NaN. `to_numpy` would import pandas."""
    whole = column.cast(pa.float64(), safe=False)
    if isinstance(whole, pa.ChunkedArray):
        whole = whole.combine_chunks()
    values = np.frombuffer(whole.buffers()[1], np.float64, len(whole), 8 * whole.offset)
    if not whole.null_count:
        return values
    return np.where(np.from_dlpack(whole.is_valid().cast(pa.int8())), values, np.nan)


@dataclass(frozen=True)
class Levels:
    """A column of some rows."""

    codes: Ints
    """Each row's place in `values`."""
    values: NDArray[Any]
    """Those that some row has, in order. Null is last, as NaN or, among text, None."""

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Levels":
        coded = column.dictionary_encode(null_encoding="encode").combine_chunks()
        if pa.types.is_string(column.type):
            words = coded.dictionary.to_pylist()
            values = np.array(words, object)
            order = np.array(sorted(range(len(words)), key=lambda i: (words[i] is None, words[i])))
        else:
            values = numbers(coded.dictionary)
            order = np.argsort(values)
        places = cast("Ints", np.from_dlpack(coded.indices))
        return cls(np.argsort(order)[places], values[order])

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_text(self) -> bool:
        return bool(self.values.dtype == object)

    @property
    def has_null(self) -> bool:
        last = self.values[-1]
        return last is None if self.is_text else math.isnan(last)

    def by_row(self) -> NDArray[Any]:
        return self.values[self.codes]

    def counts(self) -> dict[Any, int]:
        """How many rows have each value."""
        return dict(zip(self.values.tolist(), np.bincount(self.codes).tolist(), strict=True))

    def take(self, rows: Ints | Mask) -> "Levels":
        """Some of the rows, with the values that they have."""
        if rows.dtype == bool and rows.all():
            return self
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=len(self)) > 0
        return Levels((np.cumsum(is_used) - 1)[codes], self.values[is_used])


def numbered(codes: Ints) -> Levels:
    """The column whose values are some whole numbers, from 0."""
    if codes.max() > _SPARSEST * len(codes):
        values, places = np.unique(codes, return_inverse=True)
        return Levels(places, values)
    is_used = np.bincount(codes) > 0
    places = codes if is_used.all() else (np.cumsum(is_used) - 1)[codes]
    return Levels(places, np.flatnonzero(is_used))


def group_codes(columns: Iterable[Levels], rows: int) -> Ints:
    """A number for each combination of some columns' values, in their order. Some go unused."""
    codes = np.zeros(rows, np.int64)
    size = 1
    for column in columns:
        codes = codes * len(column) + column.codes
        size *= len(column)
        if size > _SPARSEST * rows:
            used = numbered(codes)
            codes = used.codes
            size = len(used)
    return codes


def combined(*columns: Levels) -> Levels:
    """A column with a value for each combination that some rows have."""
    if len(columns) == 1:
        return columns[0]
    return numbered(group_codes(columns, len(columns[0].codes)))


def follows(follower: Levels, leader: Levels) -> bool:
    """Whether one column has a single value for each of another's."""
    if len(follower) > len(leader):
        return False
    seen = np.zeros(len(leader), np.int64)
    seen[leader.codes] = follower.codes
    return np.array_equal(seen[leader.codes], follower.codes)
