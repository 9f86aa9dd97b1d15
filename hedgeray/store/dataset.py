"""Read a dataset."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import unknown
from hedgeray.store.files import DatasetError
from hedgeray.store.manifest import read_manifest
from hedgeray.store.parts import fault, holds_failures, list_parts, read_part, read_schema

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def faults(paths: list[Path]) -> dict[Path, str]:
    """The files that are damaged or do not belong."""
    with ThreadPoolExecutor(4) as threads:
        return {
            path: why for path, why in zip(paths, threads.map(fault, paths), strict=True) if why
        }


def _id_chunks(path: Path, key: str) -> list[NDArray[Any]]:
    """Straight from the buffers: `to_numpy` would import pandas."""
    return [np.from_dlpack(chunk) for chunk in read_part(path, [key])[key].chunks if len(chunk)]


class Dataset:
    """The results in a folder. Each call sees what has been committed by then."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._verified: set[Path] = set()
        read_manifest(self.path)

    def __repr__(self) -> str:
        return f"Dataset({str(self.path)!r})"

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of its tables."""
        return tuple(read_manifest(self.path).tables)

    def _parts(self, table: str) -> list[Path]:
        """A table's parts, each checked against its checksum once."""
        if table not in self.tables:
            raise unknown("table", table, self.tables)
        paths = list_parts(self.path / table)
        for path, why in faults([path for path in paths if path not in self._verified]).items():
            raise DatasetError(
                f"{path} {why}. Run the sweep again with --repair: that moves such files to "
                f"{self.path / '_damaged'}, and computes their cells anew."
            )
        self._verified.update(paths)
        return paths

    def to_arrow(self, table: str, columns: list[str] | None = None) -> pa.Table:
        """A table, or some of its columns, in no particular order of rows."""
        names = table_schema(self, table).names
        for column in set(columns or ()) - set(names):
            raise unknown("column", column, names)
        return pa.concat_tables(read_part(path, columns) for path in self._parts(table))

    def to_pandas(self, table: str, columns: list[str] | None = None) -> "pd.DataFrame":
        """The same as a DataFrame."""
        return self.to_arrow(table, columns).to_pandas()

    def to_xarray(
        self,
        table: str,
        columns: Sequence[str] | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        dims: Sequence[str] | None = None,
    ) -> "xr.Dataset":
        """A table whose rows fill a grid, with a dimension for each input that varies on its own.

        `columns` are the results to keep. `at` keeps only some values of some inputs, as in
        {"car": "sport", "x0": [40, 70]}. `dims` names the dimensions and their order outright.
        """
        from hedgeray.store.grid import to_xarray

        columns, dims = ([names] if isinstance(names, str) else names for names in (columns, dims))
        return to_xarray(self.to_arrow(table), columns, at or {}, dims)

    def query(self, sql: str) -> pa.Table:
        """Run one DuckDB SELECT, with each table under its own name."""
        from hedgeray.store.query import select

        with select(table_parts(self), sql) as batches:
            return batches.read_all()


def table_parts(dataset: Dataset) -> dict[str, list[Path]]:
    """The checked parts of every table."""
    return {table: dataset._parts(table) for table in dataset.tables}


def table_schema(dataset: Dataset, table: str) -> pa.Schema:
    """A table's columns as they were stored, with their units and meanings."""
    parts = dataset._parts(table)
    if not parts:
        raise DatasetError(f"{dataset.path / table} has no parts. Run its sweep again.")
    return read_schema(parts[0])


def rows_with_ids(
    dataset: Dataset, table: str, ids: list[int], columns: list[str]
) -> list[list[Any]]:
    """The rows of a few ids, in their order."""
    key = read_manifest(dataset.path).tables[table]
    found: dict[int, list[list[Any]]] = {row_id: [] for row_id in ids}
    for path in list_parts(dataset.path / table):
        held = np.concatenate([np.empty(0, np.int64), *_id_chunks(path, key)])
        if places := np.flatnonzero(np.isin(held, ids)).tolist():
            rows = read_part(path, columns)
            for place in places:
                found[int(held[place])].append([rows[name][place].as_py() for name in columns])
    return [row for rows in found.values() for row in rows]


def stored_ids(parts: list[Path], key: str, failed: bool = False) -> NDArray[np.int64]:
    """The sorted ids of a table's solved rows, or of its failed ones."""
    chosen = [path for path in parts if holds_failures(path) == failed]
    ids = np.concatenate([np.empty(0, np.int64), *(c for p in chosen for c in _id_chunks(p, key))])
    ids.sort()
    return ids
