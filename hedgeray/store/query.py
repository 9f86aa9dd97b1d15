"""SQL on a dataset's parts, through an in-memory DuckDB."""

import itertools
import secrets
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from hedgeray.core.columns import Column
from hedgeray.core.errors import InputError
from hedgeray.store.hints import explained
from hedgeray.store.parts import patiently
from hedgeray.store.schema import ASSET_MODEL
from hedgeray.store.sql_files import Files, files_for
from hedgeray.store.table import StoredTable

Tables = Mapping[str, StoredTable]
Result = TypeVar("Result")
_BATCH_ROWS = 65_536
_SQL_TYPES = {"double": "double", "int64": "bigint", "bool": "boolean", "string": "varchar"}


def _quoted(text: str, mark: str) -> str:
    return mark + text.replace(mark, 2 * mark) + mark


def _stand_in(column: Column, field: pa.Field) -> str:
    """The SQL for a column in the rows that were stored without it."""
    value = "null" if column.default is None else f"'{float(column.default)!r}'::double"
    if column.asset_models:
        models = ", ".join(_quoted(model, "'") for model in column.asset_models)
        value = f"case when {ASSET_MODEL} in ({models}) then {value} end"
    return f"({value})::{_SQL_TYPES[str(field.type)]}"


def _all_rows(table: StoredTable, files: Files) -> str:
    """The SQL for a table: one SELECT for each set of columns that its parts have."""
    by_columns: dict[frozenset[str], list[str]] = {}
    for part, layout in table.layouts.items():
        held = frozenset(column.name for column in layout)
        by_columns.setdefault(held, []).append(_quoted(files.address(part), "'"))
    selects = []
    for held, paths in by_columns.items():
        values = []
        for column, field in zip(table.declared.columns, table.declared.schema, strict=True):
            name = _quoted(column.name, '"')
            values.append(name if column.name in held else f"{_stand_in(column, field)} as {name}")
        source = f"read_parquet([{', '.join(paths)}], hive_partitioning = false)"
        selects.append(f"select {', '.join(values)} from {source}")
    return " union all ".join(selects)


def _create_view(connection: DuckDBPyConnection, table: StoredTable, files: Files) -> None:
    rows = _all_rows(table, files)
    if table.chosen_ids is not None:
        ids = f"_chosen_in_{table.name}"
        connection.register(ids, pa.table({table.key: table.chosen_ids}))
        rows = f"from ({rows}) semi join {ids} using ({table.key})"
    connection.sql(rows).create_view(table.name)


def _check(connection: DuckDBPyConnection, sql: str) -> None:
    kinds = [statement.type.name for statement in connection.extract_statements(sql)]
    if kinds == ["MULTI"]:
        # A PIVOT expands to several statements. Only one that reads can stand in a subquery.
        connection.extract_statements(f"from (\n{sql.strip().rstrip(';')}\n)")
    elif kinds != ["SELECT"]:
        raise InputError("A query must be one SELECT statement. To save its result, use --out.")


def _interruptibly(connection: DuckDBPyConnection, step: Callable[[], Result]) -> Result:
    """On Ctrl-C, DuckDB itself may wait for its threads to finish the whole query."""
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(step)
        try:
            return result.result()
        finally:
            while not result.done():
                connection.interrupt()
                wait([result], timeout=0.05)


def _batches(
    connection: DuckDBPyConnection, reader: pa.RecordBatchReader, files: Files
) -> Iterator[pa.RecordBatch]:
    while True:
        try:
            batch = _interruptibly(connection, lambda: next(reader, None))
        except OSError as error:
            # An error in a late row comes through Arrow as if a disk had failed.
            files.check()
            raise InputError(str(error)) from None
        files.check()
        if batch is None:
            return
        yield batch


def _connect() -> DuckDBPyConnection:
    # DuckDB would spill a large sort into the working folder, which may be the dataset's.
    spill = Path(tempfile.gettempdir(), f"hedgeray-query-{secrets.token_hex(8)}")
    return duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": str(spill),
        }
    )


@dataclass(frozen=True)
class Session:
    """Some tables, as they were at one moment, for one query after another."""

    _connection: DuckDBPyConnection
    _files: Files
    _tables: Tables

    @contextmanager
    def _explaining(self, sql: str) -> Iterator[None]:
        try:
            yield
        except (duckdb.Error, pa.ArrowException) as error:
            self._files.check()
            declared = {name: table.declared for name, table in self._tables.items()}
            raise InputError(explained(error, sql, declared)) from None

    def _prepare(self) -> None:
        with self._explaining(""):
            for table in self._tables.values():
                _create_view(self._connection, table, self._files)
            # Even a SELECT can change a setting, such as the file that DuckDB logs to.
            self._connection.execute("set lock_configuration = true")

    @contextmanager
    def select(self, sql: str) -> Iterator[pa.RecordBatchReader]:
        """A query that has got as far as its first rows."""
        connection = self._connection
        with self._explaining(sql), ExitStack() as stack:
            # DuckDB works ahead of a reader, and would wait for that work when the reader is freed.
            stack.callback(connection.interrupt)
            _check(connection, sql)
            reader = _interruptibly(
                connection, lambda: connection.sql(sql).to_arrow_reader(_BATCH_ROWS)
            )
            batches = _batches(connection, reader, self._files)
            # Asking for two sees a short result to its end, while it can still be started again.
            first = list(itertools.islice(batches, 2))
            yield pa.RecordBatchReader.from_batches(reader.schema, itertools.chain(first, batches))


@contextmanager
def open_session(tables: Tables) -> Iterator[Session]:
    """To start DuckDB, and show it the parts, takes as long as a simple query."""
    parts = [part for table in tables.values() for part in table.parts]
    with _connect() as connection, files_for(connection, parts) as files:
        session = Session(connection, files, tables)
        session._prepare()
        yield session


@contextmanager
def _started(tables: Tables, sql: str) -> Iterator[pa.RecordBatchReader]:
    with open_session(tables) as session, session.select(sql) as batches:
        yield batches


@contextmanager
def select(open_tables: Callable[[], Tables], sql: str) -> Iterator[pa.RecordBatchReader]:
    """Stream the result of one SELECT. Nothing else is run, so a query cannot change a file.

    If a run rewrites a part before the first rows are ready, the query starts again.
    """
    with ExitStack() as stack:
        yield patiently(lambda: stack.enter_context(_started(open_tables(), sql)))
