"""Read a dataset."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

import pyarrow as pa

from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import unknown
from hedgeray.display.card import Card, Displayed
from hedgeray.store.card import dataset_card
from hedgeray.store.draws import mixing_notes
from hedgeray.store.files import DatasetError
from hedgeray.store.location import Location, locate
from hedgeray.store.manifest import read_manifest
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import damage, fault, is_half_rewritten, list_parts, misnamed, patiently
from hedgeray.store.runs import RunChoice, choose_run, design_ids, read_design, tables_of
from hedgeray.store.table import Layout, StoredTable, read_layouts

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def faults(paths: list[Location], *, thorough: bool) -> dict[Location, str]:
    """The files that do not belong, and if `thorough` those that fail their checksums."""
    with ThreadPoolExecutor(4) as threads:
        found = zip(paths, threads.map(fault if thorough else misnamed, paths), strict=True)
        return {path: why for path, why in found if why}


def _listed(names: str | Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None
    if not isinstance(names, Iterable):
        raise wrong_type("columns", names, "a list of names", 'to_pandas("frontier", ["x0", "m"])')
    return [names] if isinstance(names, str) else list(names)


def _require_columns(table: StoredTable, names: Iterable[str]) -> None:
    known = table.declared.schema.names
    for name in names:
        if name not in known:
            raise unknown("column", name, known)


def _path_of(given: object) -> PathLike | Url:
    """A run's result stands for its dataset, and a dataset for its folder."""
    held = getattr(given, "dataset", given)
    path = held.path if isinstance(held, Dataset) else given
    if not isinstance(path, str | os.PathLike | Url):
        wanted = "a folder, a URL, a Dataset or a run's result"
        raise wrong_type("The dataset", given, wanted, 'Dataset("results/frontier")')
    return path


class Dataset(Displayed):
    """The results in a folder. Each call sees what has been committed by then.

    Reading never changes the folder. A column that is newer than a row has its default there if it
    is an input, and is null if it is a result.

    Args:
        path: The folder that a run wrote to, or its URL, such as "s3://bucket/prefix". A
            run's result stands for its folder.
        run: A run's number, or "last", to keep to the cells of that run's sweep, whichever run
            computed them. By default, the cells of every run.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> result = hedgeray.run("paper", out=folder, serial=True, progress=False)
        >>> sorted(hedgeray.Dataset(folder, run="last").tables)
        ['frontier', 'markets']
    """

    def __init__(self, path: PathLike | Url, *, run: RunChoice | None = None) -> None:
        self.path = locate(_path_of(path))
        self._checked: dict[Location, Layout] = {}
        runs = read_manifest(self.path).runs
        self._run = None if run is None else choose_run(self.path, runs, run)

    def __repr__(self) -> str:
        run = "" if self.run is None else f", run={self.run}"
        return f"Dataset({str(self.path)!r}{run})"

    def _card(self) -> Card:
        runs = [self._run] if self._run else read_manifest(self.path).runs
        return dataset_card(repr(self), open_tables(self), runs)

    @property
    def run(self) -> int | None:
        """The number of the run that it keeps to, if any."""
        return self._run.number if self._run else None

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of its tables."""
        stored = tuple(read_manifest(self.path).tables)
        if self._run is None:
            return stored
        return tuple(name for name in stored if name in tables_of(self._run))

    def _check(self, table: str, paths: list[Location]) -> None:
        # A store checks its own objects, and to do it here would download them all.
        damaged = faults(paths, thorough=not isinstance(self.path, Url))
        if damaged:
            path = next(iter(damaged))
            raise damage(path, damaged[path])
        self._checked |= read_layouts(table, paths)

    def _table(self, name: str) -> StoredTable:
        """A table as it is now. Each part is checked against its checksum once."""
        if name not in self.tables:
            raise unknown("table", name, self.tables)
        paths = list_parts(self.path / name)
        unchecked = [path for path in paths if path not in self._checked or is_half_rewritten(path)]
        self._check(name, unchecked)
        layouts = {path: self._checked[path] for path in paths}
        table = StoredTable.of(name, read_manifest(self.path).tables[name], layouts)
        if self._run is None:
            return table
        return table.only(design_ids(read_design(self.path, self._run), table.key))

    def to_arrow(self, table: str, columns: list[str] | None = None) -> pa.Table:
        """Read a table into memory.

        Args:
            table: One of `tables`.
            columns: The columns to read. By default, all.

        Returns:
            The rows, in no particular order. Each field's metadata has its unit and meaning.

        Example:
            >>> import tempfile
            >>> import hedgeray
            >>> folder = tempfile.mkdtemp()
            >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
            >>> dataset.to_arrow("markets", ["x0", "hurting_factor"]).shape
            (6, 2)
        """
        stored = open_table(self, table)
        columns = _listed(columns)
        _require_columns(stored, columns or ())
        _warn_of_draws(self, " ".join([table, *(columns or ())]))
        return _read_whole(self, table, columns)

    def to_pandas(self, table: str, columns: list[str] | None = None) -> "pd.DataFrame":
        """Read a table into memory, as a DataFrame.

        Args:
            table: One of `tables`.
            columns: The columns to read. By default, all.

        Returns:
            The rows, in no particular order. A null number is NaN.

        Example:
            >>> import tempfile
            >>> import hedgeray
            >>> folder = tempfile.mkdtemp()
            >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
            >>> dataset.to_pandas("frontier").groupby("car").size().to_dict()
            {'compact': 3, 'sport': 3}
        """
        return self.to_arrow(table, columns).to_pandas()

    def to_xarray(
        self,
        table: str,
        columns: Sequence[str] | None = None,
        *,
        at: Mapping[str, object] | None = None,
        dims: Sequence[str] | None = None,
    ) -> "xr.Dataset":
        """Read a table whose rows fill a grid.

        Args:
            table: One of `tables`.
            columns: The results to keep. By default, all.
            at: The one value, or the list of values, to keep of some inputs.
            dims: The dimensions, in order. By default, each input that varies on its own.

        Returns:
            A variable for each result, and a coordinate for each input.

        Example:
            >>> import tempfile
            >>> import hedgeray
            >>> folder = tempfile.mkdtemp()
            >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
            >>> dataset.to_xarray("frontier", at={"x0": [40, 70]})["hedged_risk"].shape
            (2, 2)
        """
        from hedgeray.store.grid import to_xarray

        stored = open_table(self, table)
        columns = _listed(columns)
        dims = _listed(dims)
        _require_columns(stored, [*(columns or ()), *(at or ()), *(dims or ())])
        rows = _read_whole(self, table, stored.declared.schema.names)
        return to_xarray(stored.declared, rows, columns, at or {}, dims)

    def query(self, sql: str) -> pa.Table:
        """Run one DuckDB SELECT.

        Args:
            sql: The statement. Each table goes by its own name.

        Returns:
            The result, whose `to_pandas` gives a DataFrame.

        Example:
            >>> import tempfile
            >>> import hedgeray
            >>> folder = tempfile.mkdtemp()
            >>> dataset = hedgeray.run("paper", out=folder, serial=True, progress=False).dataset
            >>> dataset.query("select max(x0) as highest from frontier").to_pylist()
            [{'highest': 100.0}]
        """
        from hedgeray.store.query import select

        if not isinstance(sql, str):
            raise wrong_type("sql", sql, "text", 'dataset.query("select x0, m from frontier")')
        with select(lambda: open_tables(self), sql) as batches:
            _warn_of_draws(self, sql)
            return batches.read_all()


def notes_on_draws(dataset: Dataset, asked: str) -> list[str]:
    """A dataset that keeps to one run mixes nothing."""
    return [] if dataset.run else mixing_notes(read_manifest(dataset.path).runs, asked)


def _warn_of_draws(dataset: Dataset, asked: str) -> None:
    for note in notes_on_draws(dataset, asked):
        warnings.warn(note, stacklevel=3)


def _read_whole(dataset: Dataset, table: str, columns: list[str] | None) -> pa.Table:
    return patiently(lambda: pa.concat_tables(open_table(dataset, table).pieces(columns)))


def _steady_table(dataset: Dataset, name: str) -> StoredTable:
    return patiently(lambda: dataset._table(name))


def open_tables(dataset: Dataset) -> dict[str, StoredTable]:
    """Every table that has a part."""
    tables = (_steady_table(dataset, name) for name in dataset.tables)
    return {table.name: table for table in tables if table.parts}


def open_table(dataset: Dataset, name: str) -> StoredTable:
    table = _steady_table(dataset, name)
    if not table.parts:
        raise DatasetError(f"{dataset.path / name} has no parts. Run its sweep again.")
    return table
