"""Choose the column of values and the column of their dates, or say which flag would."""

from collections.abc import Sequence

from hedgeray.core.errors import InputError
from hedgeray.history.column import (
    Column,
    ask_which,
    columns_of,
    find_named,
    no_such_column,
    numbered,
)
from hedgeray.history.guess import guess_values
from hedgeray.history.hints import Hints, Misfit
from hedgeray.history.roles import Role
from hedgeray.history.table import Table, dates_its_rows
from hedgeray.history.text import words


def choose_columns(
    tables: Sequence[Table], role: Role, name: str | None, hints: Hints
) -> tuple[Column, Column]:
    """The values, and their dates."""
    named_dates = _named_dates(tables, hints)
    if name is not None:
        values = _named_values(tables, name, role)
    elif named_dates is None:
        values = guess_values(columns_of(tables), role)
    else:
        values = guess_values(columns_of([named_dates.table]), role)
    if named_dates is None:
        return values, _guess_dates(values, hints)
    if named_dates.table is not values.table:
        raise Misfit(
            f"{values.table.sheet.where}: '{values.name}' and '{named_dates.name}' are in "
            f"different tables. Change or leave out {hints.flag('date_column')}.",
            "date_column",
        )
    return values, named_dates


def _named_dates(tables: Sequence[Table], hints: Hints) -> Column | None:
    if hints.date_column is None:
        return None
    flag = hints.flag("date_column")
    dated = [Column(table, position) for table in tables for position in table.date_columns]
    named = find_named(dated, hints.date_column, flag)
    if named is None:
        raise Misfit(
            f"{tables[0].sheet.where}, {flag}: '{hints.date_column}' is no column of dates. "
            f"Choose from: {numbered(dated)}.",
            "date_column",
        )
    return named


def _guess_dates(values: Column, hints: Hints) -> Column:
    """The table's only dates; or the column called Date, unless others stand nearer the values."""
    table = values.table
    dated = [Column(table, position) for position in table.date_columns]
    if all(column.cells == dated[0].cells for column in dated):
        return dated[-1]
    called_date = [column for column in dated if words(column.name) == "date"]
    if len(called_date) == 1 and not any(_intervenes(c, called_date[0], values) for c in dated):
        return called_date[0]
    raise ask_which(dated, hints.flag("date_column"))


def _intervenes(other: Column, dates: Column, values: Column) -> bool:
    """Whether other dates may start a second table, which would be the one with the values."""
    table = values.table
    left, right = sorted([dates.position, other.position])
    rest = [column for column in table.numeric_columns if column != values.position]
    # The first table's values would lie after its dates, or before them.
    has_first_table = any(column < right for column in rest)
    is_nearer = abs(other.position - values.position) <= abs(dates.position - values.position)
    return (
        right - left > 1
        and has_first_table
        and is_nearer
        and dates_its_rows(table.dated_rows, other.position)
    )


def _named_values(tables: Sequence[Table], name: str, role: Role) -> Column:
    columns = [c for c in columns_of(tables) if c.position not in c.table.date_columns]
    named = find_named(columns, name, role.flag)
    if named is None:
        raise InputError(no_such_column(columns or columns_of(tables), name, role.flag))
    return named
