"""What `hedgeray columns` prints."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from hedgeray.core.errors import InputError, unknown
from hedgeray.core.tables import column_of_field
from hedgeray.display.text import readable, table_lines
from hedgeray.store.dataset import Dataset, open_table
from hedgeray.store.location import Location
from hedgeray.store.manifest import MANIFEST
from hedgeray.studies import TABLES

_NARROWEST_MEANING = 30
_TYPES = {"double": "float", "int64": "integer", "bool": "boolean", "string": "text"}


def _rows(schema: pa.Schema, width: int) -> Iterator[tuple[str, ...]]:
    """A meaning that does not fit continues on rows of its own."""
    columns = [column_of_field(field) for field in schema]
    types = [_TYPES[str(field.type)] for field in schema]
    units = [column.unit for column in columns]
    taken = sum(max(map(len, texts)) + len("  ") for texts in (schema.names, types, units))
    room = max(width - taken, _NARROWEST_MEANING)
    for column, type_name in zip(columns, types, strict=True):
        first, *rest = textwrap.wrap(column.meaning, room) or [""]
        yield column.name, type_name, column.unit, first
        for line in rest:
            yield "", "", "", line


def print_columns(table: str | None, folder: Location | None) -> None:
    dataset = Dataset(folder) if folder else None
    names = dataset.tables if dataset else tuple(TABLES)
    if table is not None and table not in names:
        if Path(table, MANIFEST).is_file():
            raise InputError(f"{table} is a dataset. Write --dataset before it.")
        raise unknown("table", table, names)
    # In a pipe each column keeps to one line, for grep.
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    sections = []
    for name in [table] if table else names:
        schema = open_table(dataset, name).declared.schema if dataset else TABLES[name].schema
        # A dataset's table may share no more than its name with a shipped one.
        shipped = name in TABLES and schema.names == TABLES[name].schema.names
        title = f"{name}: {TABLES[name].meaning}" if shipped else readable(name)
        listing = table_lines(("column", "type", "unit", "meaning"), [list(_rows(schema, width))])
        sections.append("\n".join([textwrap.fill(title, width), "", *listing]))
    print(*sections, sep="\n\n")
