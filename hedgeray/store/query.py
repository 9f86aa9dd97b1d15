"""SQL on a dataset's parts, through an in-memory DuckDB."""

import glob
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from hedgeray.model.errors import InputError


def _check(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    kinds = [statement.type.name for statement in connection.extract_statements(sql)]
    if kinds == ["MULTI"]:
        # A PIVOT expands to several statements. Only one that reads can stand in a subquery.
        connection.extract_statements(f"from (\n{sql.strip().rstrip(';')}\n)")
    elif kinds != ["SELECT"]:
        raise InputError("A query must be one SELECT statement. To save its result, use --out.")


@contextmanager
def select(tables: Mapping[str, list[Path]], sql: str) -> Iterator[pa.RecordBatchReader]:
    """Stream the result of one SELECT. Nothing else is run, so a query cannot change a file."""
    settings: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "python_enable_replacements": False,
    }
    with duckdb.connect(config=settings) as connection:
        try:
            _check(connection, sql)
            for name, parts in tables.items():
                if parts:
                    files = [glob.escape(str(part.resolve())) for part in parts]
                    connection.read_parquet(files, hive_partitioning=False).create_view(name)
            yield connection.sql(sql).to_arrow_reader(65_536)
        except (duckdb.Error, pa.ArrowException) as error:
            raise InputError(f"{error}\nThe tables are: {', '.join(tables)}.") from None
