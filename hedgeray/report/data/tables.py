"""A stored table for a report: the inputs of all its rows, and the results of a few."""

from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.arrays import Constant
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.draws import has_draws, without_draws
from hedgeray.store.files import DatasetError
from hedgeray.store.idset import IdSet, joined
from hedgeray.store.location import Location
from hedgeray.store.manifest import read_manifest
from hedgeray.store.runs import design_ids, read_design, tables_of
from hedgeray.store.surfaces import decision_inputs, plain_inputs, with_steps
from hedgeray.store.table import StoredTable


def _joined(pieces: Iterable[pa.Table]) -> pd.DataFrame:
    return pa.concat_tables(pieces).to_pandas()


def _sorted_categories(column: pd.Series) -> pd.Series:
    return column.cat.reorder_categories(column.cat.categories.sort_values())


def _repeated(value: Constant, kind: pa.DataType, count: int) -> pd.Series:
    one = pa.array([value], kind).dictionary_encode().to_pandas()
    return pd.Series(pd.Categorical.from_codes(one.array.codes.repeat(count), dtype=one.dtype))


class NumberedTable:
    """A table whose rows are numbered through its parts, in order."""

    def __init__(self, stored: StoredTable, latest: Mask | None = None) -> None:
        self.name = stored.name
        self.columns = {column.name: column for column in stored.declared.columns}
        self.inputs = plain_inputs(stored.declared)
        self.stored = stored
        self.latest = latest
        """The rows of the last run that has this table, if it has only some."""
        self._ends = list(accumulate(map(stored.count_rows, stored.parts)))

    def __len__(self) -> int:
        return self._ends[-1]

    def _categories(self, names: list[str], *, has_steps: bool = False) -> dict[str, pd.Series]:
        def read(part: Location) -> pa.Table:
            # Text is stored as a dictionary, and to spell it out would take most of the time.
            rows = self.stored.read(part, names, coded=True)
            if has_steps:
                rows = with_steps(rows)
            return pa.table([own.dictionary_encode() for own in rows.columns], rows.column_names)

        with ThreadPoolExecutor(4) as threads:
            keys = _joined(threads.map(read, self.stored.parts))
        return {name: _sorted_categories(column) for name, column in keys.items()}

    @cached_property
    def keys(self) -> pd.DataFrame:
        """Every row's inputs, as sorted categories: about a byte for each."""
        if decisions := decision_inputs(self.stored.declared):
            return pd.DataFrame(self._categories([*self.inputs, *decisions], has_steps=True))
        schema = self.stored.declared.schema
        keys = {
            name: _repeated(value, schema.field(name).type, len(self))
            for name, value in self.stored.constants.items()
        }
        keys |= self._categories([name for name in self.inputs if name not in keys])
        return pd.DataFrame({name: keys[name] for name in self.inputs})

    def rows(self, numbers: Ints, columns: Iterable[str]) -> pd.DataFrame:
        """Some rows, by their ascending numbers, with those of the columns that exist."""
        names = [name for name in dict.fromkeys(columns) if name in self.columns]
        bounds = np.searchsorted(numbers, [0, *self._ends])
        starts = [0, *self._ends]

        def read(place: int) -> pa.Table:
            own = numbers[bounds[place] : bounds[place + 1]] - starts[place]
            rows = self.stored.read(self.stored.parts[place], names)
            return rows if len(own) == len(rows) else rows.take(own)

        with ThreadPoolExecutor(4) as threads:
            pieces = threads.map(read, np.flatnonzero(np.diff(bounds)))
            return _joined(pieces).set_axis(numbers)

    def count(self, *columns: str) -> Counter[tuple[Any, ...]]:
        """How many rows have each combination of values."""
        counts = Counter[tuple[Any, ...]]()
        for rows in self.stored.pieces(columns):
            groups = rows.group_by(columns, use_threads=False).aggregate([([], "count_all")])
            for group in groups.to_pylist():
                counts[tuple(group[name] for name in columns)] += group["count_all"]
        return counts

    def where_false(self, column: str) -> Ints:
        """The numbers of the rows in which a boolean column is false, rather than true or null."""
        flags = _joined(self.stored.pieces([column]))[column]
        return np.flatnonzero(flags.eq(False))


def _latest_rows(dataset: Dataset, table: StoredTable) -> Mask | None:
    every_run = read_manifest(dataset.path).runs
    runs = [run for run in every_run if table.name in tables_of(run)]
    if dataset.run is not None or len({run.design for run in runs}) < 2:
        return None
    try:
        design = read_design(dataset.path, runs[-1])
    except DatasetError:
        return None  # The rows can be shown without it.
    latest = IdSet(design_ids(design, table.key)).holds(joined(map(table.ids_of, table.parts)))
    return None if latest.all() else latest


def numbered_tables(dataset: Dataset) -> dict[str, NumberedTable]:
    """The tables that have rows so far. Draws are shown only through their own study's table."""
    runs = read_manifest(dataset.path).runs
    stored = [
        without_draws(table) if has_draws(name, runs) else table
        for name, table in open_tables(dataset).items()
    ]
    tables = (NumberedTable(table, _latest_rows(dataset, table)) for table in stored)
    return {table.name: table for table in tables if len(table)}
