"""Find a sheet's tables among its titles, footers and notes. They may stand side by side."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from hedgeray.history.dates import is_date
from hedgeray.history.implied_dates import heads_dates
from hedgeray.history.numbers import is_missing, is_number
from hedgeray.history.sheets import Row, Sheet, sample, without_empty_end
from hedgeray.history.text import vocabulary, words
from hedgeray.history.workbook import FEWEST_DATES_OF_A_TABLE, count_dates

_HEADER_ROWS = 3
# Statistical offices put a series' name above several rows of facts about it.
_FACT_ROWS = 12
_NAMING_FACTS = vocabulary("title cdid")


@dataclass(frozen=True)
class Table:
    """`headers` are the rows above the dates, the most telling first. `rows` run on to the end.

    Columns keep their positions in the sheet, so a table starts at `first_column`.
    """

    sheet: Sheet
    first_column: int
    date_columns: list[int]
    headers: list[Row]
    rows: list[Row]

    @cached_property
    def dated_rows(self) -> list[Row]:
        """A sample of them."""
        rows = sample(self.rows)
        return [row for row in rows if any(is_date(row.cell(c)) for c in self.date_columns)]

    @cached_property
    def columns(self) -> range:
        """As many as the header has, or as most rows."""
        width = len(self.headers[0].cells) if self.headers else _usual_width(self.dated_rows)
        return range(self.first_column, width)

    @cached_property
    def numeric_columns(self) -> list[int]:
        """The columns of values, without notes at the side or one that only counts the rows."""
        numeric = [
            column
            for column in self.columns
            if column not in self.date_columns
            and _holds_numbers(self.dated_rows, column)
            and not self._is_note(column)
        ]
        return [column for column in numeric if not self._counts_rows(column)] or numeric

    def headings(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.headers if row.cell(column)]

    def name(self, column: int) -> str:
        """A column's heading, or its number."""
        # Under the headings there may be one ticker or unit, repeated for every column.
        for row in self.headers:
            if row.cell(column) and row.cells.count(row.cell(column)) == 1:
                return row.cell(column)
        return next(iter(self.headings(column)), str(column + 1))

    def headed(self, names: Collection[str]) -> list[int]:
        """The columns, but for dates, that have one of these names."""
        others = [column for column in self.columns if column not in self.date_columns]
        return [c for c in others if any(words(heading) in names for heading in self.headings(c))]

    def end_after(self, column: int) -> int:
        """The first column to the right that is no part of the table."""
        margins = (c for c in self.columns if c > column and self._is_margin(c))
        return next(margins, self.columns.stop)

    def _share_filled(self, column: int) -> float:
        return sum(bool(row.cell(column)) for row in self.dated_rows) / len(self.dated_rows)

    def _is_margin(self, column: int) -> bool:
        return not self.headings(column) and self._share_filled(column) < 0.1

    def _is_note(self, column: int) -> bool:
        filled = sum(bool(row.cell(column)) for row in self.dated_rows)
        is_sparse = filled < min(FEWEST_DATES_OF_A_TABLE, len(self.dated_rows) / 2)
        left, right = sorted([column, self.date_columns[0]])
        return is_sparse and any(map(self._is_margin, range(left, right + 1)))

    def _counts_rows(self, column: int) -> bool:
        first = [row.cell(column) for row in self.rows[:5]]
        return first in (list("01234"), list("12345"))


def find_tables(sheet: Sheet) -> list[Table]:
    counts = count_dates(sheet)
    enough = min(max(counts.values()) / 2, FEWEST_DATES_OF_A_TABLE - 1)
    dated = sorted(column for column, count in counts.items() if count > enough)
    width = max(len(row.cells) for row in sheet.rows)
    edges = [0, *_table_starts(sheet, dated, width), width]
    tables = []
    for start, stop in pairwise(edges):
        own = [column for column in dated if start <= column < stop]
        rows = [_cut(row, start, stop) for row in sheet.rows]
        rows = [row for row in rows if row.cells]
        first = _first_data_row(rows, max(own, key=counts.__getitem__))
        headers = _find_headers(rows[:first], start)
        if sheet.separator == " ":
            # A heading of two words would shift the headings after it.
            headers = [row for row in headers if len(row.cells) == _usual_width(rows[first:])]
        tables.append(Table(sheet, start, own, headers, rows[first:]))
    return tables


def dates_its_rows(rows: Sequence[Row], column: int) -> bool:
    """A column of expiry dates, or of each day's month, repeats itself instead."""
    dates = [row.cell(column) for row in rows if is_date(row.cell(column))]
    return len(set(dates)) > len(dates) / 5


def _table_starts(sheet: Sheet, dated: Sequence[int], width: int) -> list[int]:
    """A later column of dates starts a table if it has values of its own, and so has the last."""
    rows = [row for row in sample(sheet.rows) if sum(map(bool, row.cells)) > 1]
    numeric = [c for c in range(width) if c not in dated and _holds_numbers(rows, c)]
    dates_lead = any(column > dated[-1] for column in numeric)
    starts: list[int] = []
    for earlier, later in pairwise(dated):
        empty = [c for c in range(earlier, later) if not any(row.cell(c) for row in rows)]
        is_headed = any(heads_dates(row.cell(later)) for row in rows)
        if empty:
            start = empty[-1] + 1
        elif dates_lead and is_headed and dates_its_rows(rows, later):
            start = later
        else:
            continue
        previous = starts[-1] if starts else 0
        has_values_before = any(previous <= column < start for column in numeric)
        if has_values_before and any(column >= start for column in numeric):
            starts.append(start)
    return starts


def _holds_numbers(rows: Sequence[Row], column: int) -> bool:
    cells = [row.cell(column) for row in rows if not is_missing(row.cell(column))]
    return sum(map(is_number, cells)) > len(cells) / 2


def _usual_width(rows: Sequence[Row]) -> int:
    """Rows whose last value is missing are short, and say nothing."""
    widths = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells[1:])))
    return max(widths, key=widths.__getitem__, default=len(rows[0].cells))


def _cut(row: Row, start: int, stop: int) -> Row:
    return row._replace(cells=without_empty_end([""] * start + row.cells[start:stop]))


def _first_data_row(rows: Sequence[Row], date_column: int) -> int:
    """The first dates may have no value, and a title may be a date.

    So find the first value, and walk back from it to the header.
    """

    def is_data(row: Row) -> bool:
        text = row.cell(date_column)
        return is_date(text) or (text[:1].isdigit() and any(map(is_number, row.cells)))

    data = [index for index, row in enumerate(rows) if is_data(row)]
    first = next((index for index in data if any(map(is_number, rows[index].cells))), data[0])
    while first and is_data(rows[first - 1]):
        first -= 1
    return first


def _find_headers(above: Sequence[Row], first_column: int) -> list[Row]:
    """A title has one cell, and a name beside a date is a fact, such as the day of release."""
    nearest = [
        row
        for row in reversed(above[-_FACT_ROWS:])
        if len(row.cells) > first_column + 1 and not is_date(row.cell(first_column + 1))
    ]
    naming = [row for row in reversed(nearest) if words(row.cell(first_column)) in _NAMING_FACTS]
    # The row that heads the dates goes before a row of units below it.
    naming += [row for row in nearest[:_HEADER_ROWS] if any(map(heads_dates, row.cells))][:1]
    headers = naming + [row for row in nearest[:_HEADER_ROWS] if row not in naming]
    return [row for row in headers if len(row.cells) == len(headers[0].cells)]
