"""Find the table among a file's sheets, titles and footers, and the columns in the table."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from hedgeray.core.errors import InputError, unknown
from hedgeray.history.dates import from_number, is_date
from hedgeray.history.numbers import is_missing, is_number
from hedgeray.history.sheets import Row, Sheet, read_sheets
from hedgeray.history.text import words

_DATE_NAMES = {"date", "observation date", "day", "month", "period", "datum", "fecha"}
# A cover sheet has a date or two of its own.
_FEWEST_ROWS_OF_A_SHEET = 3
_HEADER_ROWS = 3
_ROWS_TO_SNIFF = 500
T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    """`headers` are the rows above the dates, the nearest first. `rows` run on to the end."""

    where: str
    separator: str
    headers: list[Row]
    rows: list[Row]
    date_column: int

    @property
    def width(self) -> int:
        """How many cells a row may have: as many as the header, or as most rows."""
        usual = Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]
        named = [len(row.cells) for row in self.headers[:1] if len(row.cells) > 1]
        return named[0] if named else usual

    def name(self, column: int) -> str:
        """A column's heading, or its position."""
        cells = [row.cell(column) for row in self.headers if row.cell(column)]
        # Under the headings there may be one ticker or unit, repeated for every column.
        for row in self.headers:
            if row.cell(column) and row.cells.count(row.cell(column)) == 1:
                return row.cell(column)
        return cells[0] if cells else str(column + 1)

    def headed(self, names: Collection[str], within: bool = False) -> list[int]:
        """The columns that have one of these names or, if `within`, one among their words."""
        for row in self.headers:
            found = [
                column
                for column, cell in enumerate(map(words, row.cells))
                if column != self.date_column
                and (cell in names or (within and any(word in names for word in cell.split())))
            ]
            if found:
                return found
        return []

    def named(self, name: str, flag: str) -> int:
        """The column that a flag names, by its heading or its position from 1."""
        wanted = " ".join(name.casefold().split())
        exact = [c for c in range(self.width) if self.name(c).casefold() == wanted]
        found = exact or self.headed([words(name)])
        if not found and name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        if len(found) > 1:
            raise self.which(found, flag)
        if not found:
            error = unknown("column", name, map(self.name, range(self.width)))
            raise InputError(f"{self.where}, {flag}: {error}")
        return found[0]

    def numeric(self) -> list[int]:
        """The columns of values. An unnamed one that only counts the rows is not among them."""
        found = []
        for column in range(self.width):
            cells = [row.cell(column) for row in self.rows if is_date(row.cell(self.date_column))]
            cells = [cell for cell in _sample(cells) if not is_missing(cell)]
            first = [row.cell(column) for row in self.rows[:5]]
            counts = first in (list("01234"), list("12345"))
            if column != self.date_column and sum(map(is_number, cells)) > len(cells) / 2:
                found.append((column, counts))
        return [column for column, counts in found if not counts or len(found) == 1]

    def value_column(self, name: str | None, usual: Collection[str], flag: str) -> int:
        """The named column; or else the one with a usual name; or else the only one."""
        if name is not None:
            return self.named(name, flag)
        numeric = self.numeric()
        found = self.headed(usual) or [c for c in self.headed(usual, True) if c in numeric]
        found = found or numeric
        if not found:
            raise InputError(
                f"{self.where} has dates but no column of numbers. If there is one, name it "
                f"with {flag}."
            )
        if len(found) > 1:
            raise self.which(found, flag)
        return found[0]

    def which(self, columns: Sequence[int], flag: str) -> InputError:
        names = ", ".join(f"'{self.name(column)}' ({column + 1})" for column in columns)
        return InputError(
            f"{self.where} has several columns that could be meant: {names}. "
            f"Give the name or number of one to {flag}."
        )


def read_table(path: Path, sheet_name: str | None, date_column: str | None) -> Table:
    sheets = {sheet.name: _with_plain_dates(sheet) for sheet in read_sheets(path)}
    if len(sheets) > 1:
        sheets = {
            name: sheet
            for name, sheet in sheets.items()
            if max(_date_counts(sheet).values(), default=0) >= _FEWEST_ROWS_OF_A_SHEET
        }
    if len(sheets) > 1:
        if sheet_name is None:
            names = ", ".join(f"'{name}'" for name in sheets)
            raise InputError(f"{path} has dates on the sheets {names}. Pick one with --sheet.")
        sheets = {
            n: s for n, s in sheets.items() if n.casefold() == sheet_name.casefold()
        } or sheets
        if len(sheets) > 1:
            raise InputError(f"{path}: {unknown('sheet', sheet_name, sheets)}")
    sheet = next(iter(sheets.values()), Sheet([]))
    where = f"{path}, sheet '{sheet.name}'" if sheet.name else str(path)
    counts = _date_counts(sheet)
    if not counts:
        raise InputError(
            f"{where} has no rows with a date and a value. It needs a row for each date, "
            "such as 2019-12-31,61.14."
        )
    dated = sorted(c for c, count in counts.items() if count > max(counts.values()) / 2)
    table = _table(sheet, where, dated[0])
    if len(dated) == 1:
        return table
    if date_column is not None:
        return _table(sheet, where, table.named(date_column, "--date-column"))
    called_date = [column for column in dated if words(table.name(column)) == "date"]
    if len(called_date) != 1:
        raise table.which(dated, "--date-column")
    return _table(sheet, where, called_date[0])


def _sample(items: list[T]) -> list[T]:
    return items[:: len(items) // _ROWS_TO_SNIFF + 1]


def _date_counts(sheet: Sheet) -> Counter[int]:
    rows = [row for row in _sample(sheet.rows) if len(row.cells) > 1]
    return Counter(c for row in rows for c, cell in enumerate(row.cells) if is_date(cell))


def _table(sheet: Sheet, where: str, date_column: int) -> Table:
    rows = sheet.rows

    def is_heading(row: Row) -> bool:
        text = row.cell(date_column)
        return not is_date(text) and not (text[:1].isdigit() and any(map(is_number, row.cells)))

    # The first dates may have no value, and a title may be a date. So find the first value, and
    # walk back from it to the header.
    dated = [index for index, row in enumerate(rows) if not is_heading(row)]
    first = next((index for index in dated if any(map(is_number, rows[index].cells))), dated[0])
    while first and not is_heading(rows[first - 1]):
        first -= 1
    above = [row for row in reversed(rows[:first]) if len(row.cells) > 1][:_HEADER_ROWS]
    headers = [row for row in above if len(row.cells) == len(above[0].cells)]
    return Table(where, sheet.separator, headers, rows[first:], date_column)


def _with_plain_dates(sheet: Sheet) -> Sheet:
    """Spell out the dates that only a heading reveals: bare numbers, or Year beside Month."""
    for index, header in enumerate(sheet.rows[:_ROWS_TO_SNIFF]):
        names = list(map(words, header.cells))
        columns = [column for column, name in enumerate(names) if name in _DATE_NAMES]
        if not columns or len(names) == 1:
            continue
        parts = [names.index(name) for name in ("year", "month", "period", "day") if name in names]
        body = sheet.rows[index + 1 :]
        if any(is_date(row.cell(column)) for row in _sample(body) for column in columns):
            return sheet
        if "year" not in names or len(parts) == 1:
            parts = columns[:1]
        return replace(sheet, rows=[*sheet.rows[: index + 1], *(_joined(r, parts) for r in body)])
    return sheet


def _joined(row: Row, parts: Sequence[int]) -> Row:
    text = from_number("-".join(row.cell(column) for column in parts))
    cells = ["" if column in parts else cell for column, cell in enumerate(row.cells)]
    cells[parts[0] : parts[0] + 1] = [text]
    return Row(row.line, cells)
