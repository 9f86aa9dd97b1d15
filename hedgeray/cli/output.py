"""Write rows as a table, CSV, JSON or Parquet, a batch at a time."""

import csv
import io
import itertools
import json
import math
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from hedgeray.core.errors import InputError
from hedgeray.display.text import table_lines
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.export import check_destination, replacing
from hedgeray.store.query import select

_PAGE = 4096
# Where a spreadsheet would find a formula. Some start a new cell at a semicolon or a tab.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?= *[=+\-@])|^(?=[\t\r\n])")


def _rows(batches: pa.RecordBatchReader) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        for start in range(0, len(batch), _PAGE):
            columns = batch.slice(start, _PAGE).columns
            yield from zip(*(column.to_pylist() for column in columns), strict=True)


def _pages(batches: pa.RecordBatchReader) -> Iterator[list[tuple[Any, ...]]]:
    """Full ones, however small the batches are, since the first sets a table's widths."""
    rows = _rows(batches)
    while page := list(itertools.islice(rows, _PAGE)):
        yield page


def _table(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    for line in table_lines(batches.schema.names, _pages(batches)):
        file.write(f"{line}\n".encode())


def _csv_field(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | dict):
        value = json.dumps(_json_value(value), default=str)
    if not isinstance(value, str):
        return value
    # The csv module quotes a lone carriage return only from Python 3.13.
    return _FORMULA.sub("'", re.sub("\r(?!\n)", "\n", value))


def _csv(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    def write(rows: list[Any]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_csv_field, row) for row in rows)
        file.write(text.getvalue().encode())

    write([batches.schema.names])
    for page in _pages(batches):
        write(page)


def _json_value(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, dict):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _distinct_names(batches: pa.RecordBatchReader, form: str) -> list[str]:
    names: list[str] = batches.schema.names
    if len(set(names)) < len(names):
        raise InputError(f"{form} needs distinct column names. Rename the repeated ones with AS.")
    return names


def _json(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    names = _distinct_names(batches, "JSON")
    separator = ""
    file.write(b"[")
    for page in _pages(batches):
        for row in page:
            record = dict(zip(names, map(_json_value, row), strict=True))
            file.write(f"{separator}\n{json.dumps(record, default=str)}".encode())
            separator = ","
    file.write(b"\n]\n")


def _parquet(batches: pa.RecordBatchReader, file: BinaryIO) -> None:
    _distinct_names(batches, "Parquet")
    with pq.ParquetWriter(file, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


_WRITERS: dict[str, Callable[[pa.RecordBatchReader, BinaryIO], None]] = {
    "table": _table,
    "csv": _csv,
    "json": _json,
    "parquet": _parquet,
}


def choose_format(form: str | None, out: Path | None, *sources: Dataset) -> str:
    """The format to write. Call it before any long work, to refuse a bad `--out` at once."""
    if out:
        for dataset in sources:
            check_destination(dataset, out)
    form = form or (out.suffix.removeprefix(".").lower() if out else "table")
    if form not in _WRITERS:
        raise InputError(f"--out {out}: end it in .csv, .json or .parquet, or give --format.")
    if out is None and form == "parquet" and sys.stdout.isatty():
        raise InputError("Parquet is binary. Name a file with --out.")
    return form


def _destination(out: Path | None) -> AbstractContextManager[BinaryIO]:
    return replacing(out) if out else nullcontext(sys.stdout.buffer)


def write_table(table: pa.Table, form: str | None, out: Path | None, *sources: Dataset) -> None:
    """Write to `out`, which may be no part of the `sources`, or else to standard output."""
    write = _WRITERS[choose_format(form, out, *sources)]
    with _destination(out) as file:
        write(table.to_reader(), file)
        file.flush()


def write_query(dataset: Dataset, sql: str, form: str | None, out: Path | None) -> None:
    write = _WRITERS[choose_format(form, out, dataset)]
    with _destination(out) as file, select(lambda: open_tables(dataset), sql) as batches:
        write(batches, file)
        file.flush()
