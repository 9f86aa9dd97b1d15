"""Spell out the dates that no cell shows alone: bare numbers, or a year apart from its month."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from hedgeray.core.errors import InputError
from hedgeray.history.dates import any_month, bare_year, is_date, is_weekend, named_month, readings
from hedgeray.history.roles import DATE_WORDS, DAY_WORDS, MONTH_WORDS, TIME_WORDS, YEAR_WORDS
from hedgeray.history.sheets import Row, Sheet, sample
from hedgeray.history.text import tokens, vocabulary, words

_ROWS_TO_SEARCH = 500
_EXCEL_EPOCH = date(1899, 12, 30)
_DAY_NUMBER = re.compile(r"(\d{5})([.,]\d+)?")
_YEAR_AND_MONTH = re.compile(r"(\d{4})\.?(\d\d)|(\d\d)\.(\d{4})")
# From 1973 on, in seconds, milliseconds, microseconds or nanoseconds.
_UNIX_TIME = re.compile(r"(?P<seconds>\d{9,10}?)(\d{3}){0,3}(\.\d+)?")
_QUALIFIERS = vocabulary("observation trade trading open close year utc gmt s ms seconds stamp")
# No time zone is more than 14 hours ahead of UTC.
_EARLIEST_MIDNIGHT_HOUR = 10
_FEWEST_MONTH_NAMES = 6


def heads_dates(heading: str, names: Collection[str] = DATE_WORDS | TIME_WORDS) -> bool:
    """Whether a heading says that its column holds dates, and says nothing else."""
    said = set(tokens(words(heading))) - _QUALIFIERS
    return bool(said) and all(word in names for word in said)


def with_plain_dates(sheet: Sheet, date_column: str | None) -> Sheet:
    """`date_column` is the user's word that a column holds dates, whatever its heading."""
    sheet = _spell_out_numbers(sheet, date_column)
    return _join_years_and_months(sheet)


def spell_out(text: str) -> str:
    """A spreadsheet's day number or a month such as 202001 as a date. Other text is left."""
    day_number = _DAY_NUMBER.fullmatch(text)
    if day_number:
        return str(_EXCEL_EPOCH + timedelta(days=int(day_number[1])))
    month = _YEAR_AND_MONTH.fullmatch(text)
    return "-".join(filter(None, month.groups())) if month else text


def refuse_fiscal_years(months: Iterable[tuple[int, int]], where: str) -> None:
    """A year whose months run from December on to January is no calendar year."""
    by_year = defaultdict(list)
    for year, month in dict.fromkeys(months):
        by_year[year].append(month)
    turns = ([10, 11, 12, 1], [1, 12, 11, 10])
    fiscal = [
        year
        for year, run in by_year.items()
        if any(run[start : start + 4] in turns for start in range(len(run)))
    ]
    if len(fiscal) > 1:
        raise InputError(
            f"{where}: the months of {fiscal[0]} run across New Year, as in a fiscal year. "
            "Write each month with its calendar year."
        )


def _is_mostly(test: Callable[[str], object], rows: Sequence[Row], column: int) -> bool:
    cells = [row.cell(column) for row in sample(rows) if row.cell(column)]
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _spell_out_numbers(sheet: Sheet, date_column: str | None) -> Sheet:
    rows = sheet.rows
    for column, start in _columns_said_to_be_dates(sheet, date_column).items():
        body = rows[start:]
        texts = [row.cell(column) for row in body]
        if _is_mostly(_UNIX_TIME.fullmatch, body, column):
            spelt = _spell_out_unix_times(texts)
        elif _is_mostly(lambda text: is_date(spell_out(text)), body, column):
            spelt = list(map(spell_out, texts))
        else:
            continue
        rows = rows[:start] + [
            row if text == row.cell(column) else row.with_cell(column, text)
            for row, text in zip(body, spelt, strict=True)
        ]
    return replace(sheet, rows=rows)


def _columns_said_to_be_dates(sheet: Sheet, date_column: str | None) -> dict[int, int]:
    """Each such column, with the index of the row below its heading."""
    width = max((len(row.cells) for row in sample(sheet.rows)), default=0)
    has_dates = any(_is_mostly(is_date, sheet.rows, column) for column in range(width))
    found: dict[int, int] = {}
    for index, row in enumerate(sheet.rows[:_ROWS_TO_SEARCH]):
        headed = [c for c, cell in enumerate(row.cells) if heads_dates(cell, DATE_WORDS)]
        if not has_dates and not headed:
            headed = [c for c, cell in enumerate(row.cells) if heads_dates(cell)]
        if not has_dates and date_column is not None:
            headed += [c for c, cell in enumerate(row.cells) if words(cell) == words(date_column)]
        if len(row.cells) > 1:
            found = dict.fromkeys(headed, index + 1) | found
    if date_column and date_column.isdecimal() and int(date_column) and not has_dates:
        found[int(date_column) - 1] = 0
    return found


def _spell_out_unix_times(texts: Sequence[str]) -> list[str]:
    """The day in UTC; or the next, where the stamps are plainly midnights east of Greenwich."""
    matches = filter(None, map(_UNIX_TIME.fullmatch, texts))
    moments = {match[0]: datetime.fromtimestamp(int(match["seconds"]), UTC) for match in matches}
    days = {text: moment.date() for text, moment in moments.items()}
    if all(moment.hour >= _EARLIEST_MIDNIGHT_HOUR for moment in moments.values()):
        next_days = {text: day + timedelta(days=1) for text, day in days.items()}
        start_months = all(day.day == 1 for day in next_days.values())
        has_weekends = any(map(is_weekend, days.values()))
        keeps_weekends = any(map(is_weekend, next_days.values()))
        if start_months or (has_weekends and not keeps_weekends):
            days = next_days
    return [str(days.get(text, text)) for text in texts]


def _join_years_and_months(sheet: Sheet) -> Sheet:
    for index, header in enumerate(sheet.rows[:_ROWS_TO_SEARCH]):
        body = sheet.rows[index + 1 :]
        dated = [column for column, cell in enumerate(header.cells) if heads_dates(cell)]
        if any(_is_mostly(is_date, body, column) for column in dated):
            return sheet
        year = _headed(header, YEAR_WORDS, body, bare_year)
        month = _headed(header, MONTH_WORDS, body, any_month)
        if year is not None and month is not None:
            day = _headed(header, DAY_WORDS, body, str.isdecimal)
            joined = _join(body, year, month, day, sheet.where)
            return replace(sheet, rows=sheet.rows[: index + 1] + joined)
    return _join_by_content(sheet)


def _headed(
    header: Row, names: Collection[str], body: Sequence[Row], test: Callable[[str], object]
) -> int | None:
    for column, cell in enumerate(header.cells):
        if words(cell) in names and _is_mostly(test, body, column):
            return column
    return None


def _join_by_content(sheet: Sheet) -> Sheet:
    """Months' names need no heading. Their years are to the left or right, or among them."""
    rows = sample(sheet.rows)
    columns = range(max((len(row.cells) for row in rows), default=0))
    if any(_is_mostly(is_date, rows, column) for column in columns):
        return sheet
    for month in columns:
        named = [row for row in rows if named_month(row.cell(month))]
        if len({row.cell(month) for row in named}) < _FEWEST_MONTH_NAMES:
            continue
        for year in (month - 1, month + 1, month):
            if year in columns and _holds_years(rows, year, month):
                return replace(sheet, rows=_join(sheet.rows, year, month, None, sheet.where))
    return sheet


def _holds_years(rows: Sequence[Row], column: int, month_column: int) -> bool:
    """Sales of about 2,000 look like years too, but change every month."""
    years = {_year_in(row.cell(column)) for row in rows} - {None}
    months = [row for row in rows if named_month(row.cell(month_column))]
    if column != month_column and any(_is_other_than_year(row.cell(column)) for row in months):
        return False
    return 0 < len(years) <= len(months) / _FEWEST_MONTH_NAMES


def _is_other_than_year(text: str) -> bool:
    return bool(text) and bare_year(text) is None


def _year_in(text: str) -> int | None:
    days = list(readings(text).values())
    return days[0].year if days else bare_year(text)


def _join(
    rows: Sequence[Row], year_column: int, month_column: int, day_column: int | None, where: str
) -> list[Row]:
    """Write the date into each of its columns. A year that is written once holds until the next."""
    columns = [column for column in (year_column, month_column, day_column) if column is not None]
    year = None
    months = []
    joined = []
    for row in rows:
        written = row.cell(year_column)
        year = _year_in(written) or year
        month = any_month(row.cell(month_column))
        has_flawed_year = year_column != month_column and _is_other_than_year(written)
        if month is None or has_flawed_year:
            joined.append(_undated(row, year, year_column, month_column))
            continue
        if year is None:
            raise InputError(
                f"{where}, line {row.line}: '{row.cell(month_column)}' has no year beside or "
                "above it. Write the year in its first row."
            )
        months.append((year, month))
        day = "" if day_column is None else f"-{row.cell(day_column)}"
        for column in columns:
            row = row.with_cell(column, f"{year}-{month:02}{day}")
        joined.append(row)
    refuse_fiscal_years(months, where)
    return joined


def _undated(row: Row, year: int | None, year_column: int, month_column: int) -> Row:
    """A heading stays as it is. Any other row is labelled in full, as in 2016 Q1 or 2016 Total."""
    if year is None or year_column == month_column:
        return row
    period = row.cell(month_column)
    written = row.cell(year_column)
    if not written and period:
        written = str(year)
    label = f"{written} {period}".strip()
    return row.with_cell(year_column, label).with_cell(month_column, label)
