"""One column of a table, and how a flag names it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hedgeray.core.errors import InputError, unknown
from hedgeray.history.numbers import likeliest_marks, to_number
from hedgeray.history.table import Table
from hedgeray.history.text import plain, words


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

    @property
    def is_whole(self) -> bool:
        return all(value.is_integer() for value in self.values.values())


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
        raise ask_which(found, flag)
    return found[0] if found else None


def no_such_column(columns: Sequence[Column], name: str, flag: str) -> str:
    refusal = unknown("column", name, [column.name for column in columns])
    return f"{columns[0].table.sheet.where}, {flag}: {refusal}"


def numbered(columns: Sequence[Column]) -> str:
    return ", ".join(f"'{column.name}' ({column.position + 1})" for column in columns)


def ask_which(columns: Sequence[Column], flag: str) -> InputError:
    return InputError(
        f"{columns[0].table.sheet.where} has several columns that could be meant: "
        f"{numbered(columns)}. Give the name or number of one to {flag}."
    )
