"""Read a dataset."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import unknown
from hedgeray.store.files import DatasetError
from hedgeray.store.manifest import read_manifest
from hedgeray.store.parts import fault, is_half_rewritten, list_parts
from hedgeray.store.table import Layout, StoredTable, read_layouts

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def faults(paths: list[Path]) -> dict[Path, str]:
    """The files that are damaged or do not belong."""
    with ThreadPoolExecutor(4) as threads:
        found = zip(paths, threads.map(fault, paths), strict=True)
        return {path: why for path, why in found if why}


class Dataset:
    """The results in a folder. Each call sees what has been committed by then."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._checked: dict[Path, Layout] = {}
        read_manifest(self.path)

    def __repr__(self) -> str:
        return f"Dataset({str(self.path)!r})"

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of its tables."""
        return tuple(read_manifest(self.path).tables)

    def _check(self, table: str, paths: list[Path]) -> None:
        damaged = faults(paths)
        if damaged:
            path = min(damaged)
            raise DatasetError(
                f"{path} {damaged[path]}. Run the sweep again with --repair: that moves such files "
                f"to {self.path / '_damaged'}, and computes their cells anew."
            )
        self._checked |= read_layouts(table, paths)

    def _table(self, name: str) -> StoredTable:
        """A table as it is now. Each part is checked against its checksum once."""
        if name not in self.tables:
            raise unknown("table", name, self.tables)
        paths = list_parts(self.path / name)
        self._check(name, [p for p in paths if p not in self._checked or is_half_rewritten(p)])
        layouts = {path: self._checked[path] for path in paths if path in self._checked}
        return StoredTable.of(name, read_manifest(self.path).tables[name], layouts)

    def to_arrow(self, table: str, columns: list[str] | None = None) -> pa.Table:
        """A table, or some of its columns, in no particular order of rows."""
        stored = open_table(self, table)
        names = stored.declared.schema.names
        for column in columns or ():
            if column not in names:
                raise unknown("column", column, names)
        return pa.concat_tables(stored.pieces(columns))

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

        with select(lambda: open_tables(self), sql) as batches:
            return batches.read_all()


def open_tables(dataset: Dataset) -> dict[str, StoredTable]:
    """Every table that has a part."""
    tables = (dataset._table(name) for name in dataset.tables)
    return {table.name: table for table in tables if table.parts}


def open_table(dataset: Dataset, name: str) -> StoredTable:
    table = dataset._table(name)
    if not table.parts:
        raise DatasetError(f"{dataset.path / name} has no parts. Run its sweep again.")
    return table
