"""Write a query's result as a table, CSV, JSON or Parquet, a batch at a time."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from hedgeray.cli.text import table_lines
from hedgeray.model.errors import InputError
from hedgeray.store.dataset import Dataset, table_parts
from hedgeray.store.files import DRAFT
from hedgeray.store.manifest import MANIFEST
from hedgeray.store.query import select
from hedgeray.store.writer import DESIGNS

_PAGE = 4096


def _pages(batches: pa.RecordBatchReader) -> Iterator[list[tuple[Any, ...]]]:
    for batch in batches:
        for start in range(0, len(batch), _PAGE):
            columns = batch.slice(start, _PAGE).columns
            yield list(zip(*(column.to_pylist() for column in columns), strict=True))


def _table(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    for line in table_lines(batches.schema.names, _pages(batches)):
        file.write(f"{line}\n".encode())


def _csv_field(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run such text as a formula.
    risky = isinstance(value, str) and value.lstrip(" ").startswith(
        ("=", "+", "-", "@", "\t", "\r")
    )
    return f"'{value}" if risky else value


def _csv(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    def write(rows: list[Any]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_csv_field, row) for row in rows)
        file.write(text.getvalue().encode())

    write([batches.schema.names])
    for page in _pages(batches):
        write(page)


def _json_value(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _json(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    names, separator = batches.schema.names, ""
    if len(set(names)) < len(names):
        raise InputError("JSON needs distinct column names. Rename the repeated ones with AS.")
    file.write(b"[")
    for page in _pages(batches):
        for row in page:
            record = dict(zip(names, map(_json_value, row), strict=True))
            file.write(f"{separator}\n{json.dumps(record, default=str)}".encode())
            separator = ","
    file.write(b"\n]\n")


def _parquet(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    with pq.ParquetWriter(file, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


_WRITERS: dict[str, Callable[[pa.RecordBatchReader, BinaryIO], None]] = {
    "table": _table,
    "csv": _csv,
    "json": _json,
    "parquet": _parquet,
}


def write_query(folder: Path, sql: str, form: str | None, out: Path | None) -> None:
    dataset = Dataset(folder)
    write = _WRITERS.get(form or (out.suffix[1:].lower() if out else ""), _table)
    if out is None and write is _parquet and sys.stdout.isatty():
        raise InputError("Parquet is binary. Name a file with --out.")
    own = [(folder / name).resolve() for name in (MANIFEST, DESIGNS, *dataset.tables)]
    if out and any(map(out.resolve().is_relative_to, own)):
        raise InputError(f"--out {out} is part of the dataset. Choose a file elsewhere.")
    with select(table_parts(dataset), sql) as batches:
        if out is None:
            write(batches, sys.stdout.buffer)
            sys.stdout.buffer.flush()
        else:
            _write_file(out, lambda file: write(batches, file))


def _write_file(out: Path, write: Callable[[BinaryIO], None]) -> None:
    """A query that fails half way leaves any earlier file as it was."""
    target = out.resolve() if out.is_file() else out
    is_device = out.exists() and not out.is_file()
    draft = out if is_device else target.with_name(DRAFT + target.name)
    try:
        with draft.open("wb") as file:
            write(file)
        if not is_device:
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror or error}") from None
    finally:
        if not is_device and draft.exists():
            draft.unlink()
