"""Read a stored table: the inputs of all its rows, and the results of a few."""

from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hedgeray.core.columns import Role
from hedgeray.store import table as store
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.parts import count_rows

DECISIONS = ("price", "vpq")
STEPS = tuple(f"{name}_step" for name in DECISIONS)
"""A surface row's place on its grid: the offset from the optimum, or else the given value."""
_OFFSETS = tuple(f"{name}_offset" for name in DECISIONS)


def _joined(pieces: Iterable[pa.Table]) -> pd.DataFrame:
    return pa.concat_tables(pieces).to_pandas()


def _with_steps(rows: pa.Table) -> pa.Table:
    ways = []
    for name, offset, step in zip(DECISIONS, _OFFSETS, STEPS, strict=True):
        ways.append(pc.if_else(rows[offset].is_valid(), offset, name))
        rows = rows.append_column(step, pc.coalesce(rows[offset], rows[name]))
    grid = pc.binary_join_element_wise(*ways, " × ")
    return rows.drop_columns([*DECISIONS, *_OFFSETS]).append_column("grid", grid)


class StoredTable:
    """A table with at least one part. Its rows are numbered through the parts, in order."""

    def __init__(self, stored: store.StoredTable) -> None:
        self.name = stored.name
        self._stored = stored
        self._parts = stored.parts
        self.fields: dict[str, pa.Field] = {field.name: field for field in stored.declared.schema}
        self._starts = [0, *accumulate(map(count_rows, stored.parts))]

    def __len__(self) -> int:
        return self._starts[-1]

    @property
    def inputs(self) -> list[str]:
        """Those that every row was given. A surface's decisions may be derived."""
        derived = (*DECISIONS, *_OFFSETS) if self.name == "surface" else ()
        return [name for name in self._stored.declared.named(Role.INPUT) if name not in derived]

    def _read_keys(self, part: Path) -> pa.Table:
        on_surface = set(_OFFSETS) <= self.fields.keys()
        names = [*self.inputs, *((*DECISIONS, *_OFFSETS) if on_surface else ())]
        # Text is stored as a dictionary, and to spell it out would take most of the time.
        rows = self._stored.read(part, names, coded=True)
        rows = _with_steps(rows) if on_surface else rows
        return pa.table([column.dictionary_encode() for column in rows.columns], rows.column_names)

    @cached_property
    def keys(self) -> pd.DataFrame:
        """Every row's inputs, as sorted categories: about a byte for each."""
        with ThreadPoolExecutor(4) as threads:
            keys = _joined(threads.map(self._read_keys, self._parts))
        return pd.DataFrame(
            {
                name: column.cat.reorder_categories(column.cat.categories.sort_values())
                for name, column in keys.items()
            }
        )

    def rows(self, numbers: NDArray[np.int64], columns: Iterable[str]) -> pd.DataFrame:
        """Some rows, by their ascending numbers, with those of the columns that exist."""
        names = [name for name in dict.fromkeys(columns) if name in self.fields]
        pieces = np.split(numbers, np.searchsorted(numbers, self._starts[1:-1]))
        return _joined(
            self._stored.read(part, names).take(piece - start)
            for part, piece, start in zip(self._parts, pieces, self._starts[:-1], strict=True)
            if len(piece)
        ).set_axis(numbers)

    def count(self, *columns: str) -> Counter[tuple[Any, ...]]:
        """How many rows have each combination of values. A column that is absent is null."""
        counts = Counter[tuple[Any, ...]]()
        names = [name for name in columns if name in self.fields]
        for rows in self._stored.pieces(names):
            groups = rows.group_by(names, use_threads=False)
            for group in groups.aggregate([([], "count_all")]).to_pylist():
                counts[tuple(map(group.get, columns))] += group["count_all"]
        return counts

    def where_false(self, column: str) -> NDArray[np.int64]:
        """The numbers of the rows in which a boolean column is false, rather than true or null."""
        flags = _joined(self._stored.pieces([column]))[column]
        return np.flatnonzero(flags.eq(False))


def stored_tables(dataset: Dataset) -> dict[str, StoredTable]:
    """The tables that have rows so far."""
    tables = map(StoredTable, open_tables(dataset).values())
    return {table.name: table for table in tables if len(table)}
