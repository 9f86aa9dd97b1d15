"""SQL on a dataset's parts, through an in-memory DuckDB."""

import glob
import secrets
import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from hedgeray.core.errors import InputError


def _check(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    kinds = [statement.type.name for statement in connection.extract_statements(sql)]
    if kinds == ["MULTI"]:
        # A PIVOT expands to several statements. Only one that reads can stand in a subquery.
        connection.extract_statements(f"from (\n{sql.strip().rstrip(';')}\n)")
    elif kinds != ["SELECT"]:
        raise InputError("A query must be one SELECT statement. To save its result, use --out.")


def _interruptibly(connection: duckdb.DuckDBPyConnection, step: Callable[[], Any]) -> Any:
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
    connection: duckdb.DuckDBPyConnection, reader: pa.RecordBatchReader
) -> Iterator[pa.RecordBatch]:
    """An error in a late row comes through Arrow as an OSError, as if a disk had failed."""
    try:
        while (batch := _interruptibly(connection, lambda: next(reader, None))) is not None:
            yield batch
    except OSError as error:
        raise InputError(str(error)) from None


@contextmanager
def select(tables: Mapping[str, list[Path]], sql: str) -> Iterator[pa.RecordBatchReader]:
    """Stream the result of one SELECT. Nothing else is run, so a query cannot change a file."""
    # DuckDB would spill a large sort into the working folder, which may be the dataset's.
    spill = Path(tempfile.gettempdir(), f"hedgeray-query-{secrets.token_hex(8)}")
    settings: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "python_enable_replacements": False,
        "temp_directory": str(spill),
    }
    with duckdb.connect(config=settings) as connection:
        try:
            _check(connection, sql)
            for name, parts in tables.items():
                if parts:
                    files = [glob.escape(str(part.resolve())) for part in parts]
                    connection.read_parquet(files, hive_partitioning=False).create_view(name)
            # Even a SELECT can change a setting, such as the file that DuckDB logs to.
            connection.execute("set lock_configuration = true")
            reader = _interruptibly(connection, lambda: connection.sql(sql).to_arrow_reader(65_536))
            yield pa.RecordBatchReader.from_batches(reader.schema, _batches(connection, reader))
        except (duckdb.Error, pa.ArrowException) as error:
            hint = f"The tables are: {', '.join(tables)}. `hedgeray columns` lists their columns."
            raise InputError(f"{error}\n{hint}") from None
        finally:
            # DuckDB works ahead of a reader, and would wait for that work when the reader is freed.
            connection.interrupt()
