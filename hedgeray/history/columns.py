"""Choose the column of values and the column of their dates, or say which flag would."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from hedgeray.core.errors import InputError, unknown
from hedgeray.history.hints import Hints, Misfit
from hedgeray.history.numbers import is_money, likeliest_marks, to_number
from hedgeray.history.roles import CAR_PRICE, NEUTRAL_WORDS, Role
from hedgeray.history.table import Table, dates_its_rows
from hedgeray.history.text import plain, tokens, words

# In these phrases, a word that would rule out a heading means something else.
_HARMLESS = re.compile(r"total return|(high|low)[- ]sul\w+|volume[- ]weighted", re.I)
# A column that follows another this closely may have been computed from it.
_TRACKING = 0.9


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    position: int

    @property
    def name(self) -> str:
        return self.table.name(self.position)

    @property
    def headings(self) -> list[str]:
        return self.table.headings(self.position)

    @property
    def is_numeric(self) -> bool:
        return self.position in self.table.numeric_columns

    @cached_property
    def cells(self) -> list[str]:
        """A sample of them."""
        return [row.cell(self.position) for row in self.table.dated_rows]

    @cached_property
    def values(self) -> dict[int, float]:
        """The sample's numbers, but for zeros, by their row."""
        mark = likeliest_marks(self.cells)[0]
        numbers = [to_number(cell, mark) for cell in self.cells]
        return {row: number for row, number in enumerate(numbers) if number}


def columns_of(tables: Sequence[Table]) -> list[Column]:
    return [Column(table, position) for table in tables for position in table.columns]


def find_named(columns: Sequence[Column], name: str, flag: str) -> Column | None:
    """The column that a flag names, by its heading or its number from 1."""
    wanted = " ".join(plain(name).split())
    found = [column for column in columns if wanted in map(plain, column.headings)]
    if not found and words(name):
        found = [column for column in columns if words(name) in map(words, column.headings)]
    if not found:
        found = [column for column in columns if str(column.position + 1) == wanted]
    if len(found) > 1:
        raise _ask(found, flag)
    return found[0] if found else None


def no_such_column(columns: Sequence[Column], name: str, flag: str) -> str:
    refusal = unknown("column", name, [column.name for column in columns])
    return f"{columns[0].table.sheet.where}, {flag}: {refusal}"


def choose_columns(
    tables: Sequence[Table], role: Role, name: str | None, hints: Hints
) -> tuple[Column, Column]:
    """The values, and their dates."""
    named_dates = _named_dates(tables, hints)
    if name is not None:
        values = _named_values(tables, name, role)
    elif named_dates is None:
        values = _guess_values(columns_of(tables), role)
    else:
        values = _guess_values(columns_of([named_dates.table]), role)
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
            f"Choose from: {_numbered(dated)}.",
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
    raise _ask(dated, hints.flag("date_column"))


def _intervenes(other: Column, dates: Column, values: Column) -> bool:
    """Whether other dates may start a second table, which would be the one with the values."""
    table = values.table
    left, right = sorted([dates.position, other.position])
    is_nearer = abs(other.position - values.position) <= abs(dates.position - values.position)
    return (
        is_nearer
        and any(
            left < column < right and column != values.position for column in table.numeric_columns
        )
        and dates_its_rows(table.dated_rows, other.position)
    )


def _named_values(tables: Sequence[Table], name: str, role: Role) -> Column:
    columns = [c for c in columns_of(tables) if c.position not in c.table.date_columns]
    named = find_named(columns, name, role.flag)
    if named is None:
        raise InputError(no_such_column(columns or columns_of(tables), name, role.flag))
    return named


def _guess_values(columns: Sequence[Column], role: Role) -> Column:
    """The column with a usual name, or else the only one with numbers."""
    where = columns[0].table.sheet.where
    numeric = [column for column in columns if column.is_numeric]
    likely = [
        column
        for column in numeric
        if not _has_word(column, role.akin) and not _is_unlike(column, role, numeric)
    ]
    for names in role.names:
        for is_called in (_is_just, _is_only_qualified, _mentions):
            found = _called(likely, is_called, names)
            if len(found) == 1 and is_called is _mentions:
                found += _rivals(found[0], likely, role)
            if len(found) > 1:
                raise _ask(found, role.flag)
            if found:
                return found[0]
        # Its cells are empty or flawed, which reading them will explain.
        unreadable = _called([c for c in columns if not c.values], _is_just, names)
        if unreadable and not role.counts_units:
            return unreadable[0]
    if not numeric:
        raise InputError(
            f"{where} has dates but no column of numbers. If there is one, name it with "
            f"{role.flag}."
        )
    if len(numeric) > 1:
        raise _ask(numeric, role.flag)
    if _is_unlike(numeric[0], role, numeric):
        wanted = "a number of units sold" if role.counts_units else f"a {role.noun}"
        raise InputError(
            f"{where}: '{numeric[0].name}' does not look like {wanted}. If it is, say so with "
            f"{role.flag} {numeric[0].position + 1}."
        )
    return numeric[0]


def _called(
    columns: Sequence[Column], test: Callable[[str, Collection[str]], bool], names: Collection[str]
) -> list[Column]:
    return [c for c in columns if any(test(heading, names) for heading in c.headings)]


def _is_just(heading: str, names: Collection[str]) -> bool:
    return words(heading) in names


def _is_only_qualified(heading: str, names: Collection[str]) -> bool:
    """Such as "Closing price, USD"."""
    is_plain = all(word in names or word in NEUTRAL_WORDS for word in tokens(heading))
    return is_plain and _mentions(heading, names)


def _mentions(heading: str, names: Collection[str]) -> bool:
    return any(word in names for word in tokens(heading))


def _has_word(column: Column, names: Collection[str]) -> bool:
    return _mentions(_HARMLESS.sub("", column.name), names)


def _is_unlike(column: Column, role: Role, numeric: Sequence[Column]) -> bool:
    if _has_word(column, role.unlike):
        return True
    return role.counts_units and (any(map(is_money, column.cells)) or _is_revenue(column, numeric))


def _is_revenue(column: Column, numeric: Sequence[Column]) -> bool:
    """Whether it is the price times another column, perhaps in thousands or millions."""
    others = [other for other in numeric if other.table is column.table and other is not column]
    prices = [c for c in others if any(_has_word(c, names) for names in CAR_PRICE.names)]
    counts = [c for c in others if all(value.is_integer() for value in c.values.values())]
    return any(_is_product(column, p, n) for p in prices for n in counts if p is not n)


def _is_product(column: Column, price: Column, count: Column) -> bool:
    rows = column.values.keys() & price.values.keys() & count.values.keys()
    ratios = [price.values[row] * count.values[row] / column.values[row] for row in rows]
    # Discounts part revenue from the list price. A scaled one must agree closely to be told.
    tolerances = {1: 0.25, 1e3: 0.01, 1e6: 0.01}
    return any(
        sum(math.isclose(ratio, scale, rel_tol=tolerance) for ratio in ratios) > 0.9 * len(ratios)
        for scale, tolerance in tolerances.items()
    )


def _rivals(chosen: Column, likely: Sequence[Column], role: Role) -> list[Column]:
    """What could as well be meant, beside a heading such as price_z that is understood in part."""
    others = [column for column in likely if column is not chosen]
    named = [c for c in others if any(_has_word(c, names) for names in role.names)]
    if role.has_versions:
        # A car's price and sales follow each other, and the asset.
        return named
    return [column for column in others if column in named or _tracks(chosen, column)]


def _tracks(one: Column, other: Column) -> bool:
    if one.table is not other.table:
        return True
    rows = one.values.keys() & other.values.keys()
    try:
        return (
            statistics.correlation(
                [one.values[row] for row in rows], [other.values[row] for row in rows]
            )
            > _TRACKING
        )
    except statistics.StatisticsError:
        return False


def _numbered(columns: Sequence[Column]) -> str:
    return ", ".join(f"'{column.name}' ({column.position + 1})" for column in columns)


def _ask(columns: Sequence[Column], flag: str) -> InputError:
    return InputError(
        f"{columns[0].table.sheet.where} has several columns that could be meant: "
        f"{_numbered(columns)}. Give the name or number of one to {flag}."
    )
