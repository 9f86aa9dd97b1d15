"""Give a dataset's tables the columns that a run needs, so that each table has one schema."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from hedgeray.core.columns import Column
from hedgeray.core.tables import Table
from hedgeray.store.backend import Backend
from hedgeray.store.format1 import has_roles
from hedgeray.store.location import Location
from hedgeray.store.parts import is_half_rewritten, list_parts, read_checked, read_schema
from hedgeray.store.schema import completed, filled
from hedgeray.store.table import StoredTable
from hedgeray.studies import TABLES


def clashes(stored: Table, wanted: Table, own: Collection[str]) -> Iterator[str]:
    """How stored columns differ from a run's columns of the same names.

    Meanings count only for the columns in `own`, since a release may reword the others.
    """
    by_name = {column.name.lower(): column for column in stored.columns}
    for column in wanted.columns:
        old = by_name.get(column.name.lower())
        if old is None:
            continue
        old_type = stored.schema.field(old.name).type
        new_type = wanted.schema.field(column.name).type
        if old.name != column.name:
            yield f"a column {old.name}, which SQL cannot tell from this run's {column.name}"
        elif old.role is not column.role:
            yield f"the {old.role} {old.name}, which is this run's {column.role}"
        elif old_type != new_type:
            yield f"a column {old.name} of type {old_type}, and this run's is {new_type}"
        elif column.name in own and _described(old) != _described(column):
            yield (
                f"a column {old.name} that means {_described(old)}, and this run's means "
                f"{_described(column)}"
            )


def _described(column: Column) -> str:
    return f'"{column.meaning}"' + (f" ({column.unit})" if column.unit else "")


def widened(stored: Mapping[str, StoredTable], wanted: Iterable[Table]) -> dict[str, Table]:
    """Every table of the dataset and of the run, with all the columns that it is to have."""
    tables = {table.name: table for table in wanted}
    for name, table in stored.items():
        declared = tables.get(name) or TABLES.get(name) or table.declared
        tables[name] = completed(name, table.key, (*table.declared.columns, *declared.columns))
    return tables


def _is_up_to_date(part: Location, table: Table) -> bool:
    schema = read_schema(part)
    return schema.equals(table.schema) and has_roles(schema) and not is_half_rewritten(part)


def parts_to_migrate(folder: Location, tables: Iterable[Table]) -> list[tuple[Location, Table]]:
    """Plain readers take a folder's schema from its first file, so that file comes last.

    Until then they see the table as it was.
    """
    return [
        (part, table)
        for table in tables
        for part in reversed(list_parts(folder / table.name))
        if not _is_up_to_date(part, table)
    ]


def migrate(backend: Backend[Any], part: Location, table: Table) -> None:
    backend.rewrite(part, filled(read_checked(part), table, table.schema.names))
