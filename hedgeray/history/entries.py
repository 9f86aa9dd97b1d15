"""A table's rows as dated values. A row that may be data is never passed over in silence."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from hedgeray.history.column import Column
from hedgeray.history.dates import is_long_period
from hedgeray.history.hints import DecimalMark
from hedgeray.history.implied_dates import heads_dates
from hedgeray.history.labels import Selection
from hedgeray.history.numbers import is_missing, is_number, to_number
from hedgeray.history.periods import Period
from hedgeray.history.roles import Role
from hedgeray.history.sheets import Row
from hedgeray.history.text import words

_SUMMARY = re.compile(r"total|\bsum|average|\bavg|\bmean|gesamt|moyenne|^#", re.I)
_LIKE_A_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d")
# The halves of 1,234.5 or of 60,31, parted at an unquoted comma.
_SPLIT_NUMBER = re.compile(r"\D*\d+(\.\d{3})*,(\d{3}\.\d+|\d+)\D*")


class Entry(NamedTuple):
    """A row. Its value is None if it is missing, or if `flaw` says why it cannot be used."""

    day: date
    line: int
    version: str
    value: float | None
    flaw: str = ""


class Stray(NamedTuple):
    """A row that has no date but cannot be ignored, and the dates of the rows around it."""

    line: int
    problem: str
    around: Period


def read_entries(
    selection: Selection, days: Sequence[date | None], values: Column, mark: DecimalMark, role: Role
) -> list[Entry]:
    """In the order of their dates."""
    end = values.table.end_after(values.position)
    entries = []
    for day, row in zip(days, selection.rows, strict=True):
        if day is None:
            continue
        value, flaw = _read_value(row.cell(values.position), mark, role)
        if _overflows(row, values, end, selection.date_column):
            value = None
            flaw = "there are more cells than headings, as when a comma in a number is not quoted"
        entries.append(
            Entry(day, row.line_of(values.position), selection.version(row), value, flaw)
        )
    return sorted(entries, key=lambda entry: (entry.day, entry.version))


def _read_value(text: str, mark: DecimalMark, role: Role) -> tuple[float | None, str]:
    value = to_number(text, mark)
    if value is None:
        return None, "" if is_missing(text) else f"'{text}' is not a number like the others"
    if role.counts_units and value < 0:
        return None, f"the {role.noun} is {text}, below zero"
    if not role.counts_units and value <= 0:
        return None, f"the {role.noun} is {text}, at or below zero"
    return value, ""


def _overflows(row: Row, values: Column, end: int, date_column: int) -> bool:
    """Whether cells past the table's end are its own, pushed there, and not notes at its side."""
    table = values.table
    if not row.cell(end) or not table.sheet.separator:
        return False
    pairs = [
        f"{row.cell(c)},{row.cell(c + 1)}" for c in range(date_column + 1, values.position + 1)
    ]
    if table.sheet.separator in ", " and any(map(_SPLIT_NUMBER.fullmatch, pairs)):
        return True
    # Nothing can have come between a value and the date before it, unless the headings are short.
    is_anchored = values.position == date_column + 1 and heads_dates(table.name(date_column))
    return is_number(row.cell(end)) and not is_anchored


def find_strays(
    selection: Selection, days: Sequence[date | None], values: Column
) -> Iterator[Stray]:
    """Notes, totals, years, quarters and repeated headers are passed over."""
    dated = [day for day in days if day]
    dated_above = 0
    for row, day in zip(selection.rows, days, strict=True):
        if day:
            dated_above += 1
            continue
        is_inside = 0 < dated_above < len(dated)
        problem = _stray_problem(row, selection.date_column, values, is_inside)
        if problem:
            neighbours = dated[max(dated_above - 1, 0) : dated_above + 1]
            yield Stray(row.line, problem, Period(min(neighbours), max(neighbours)))


def _stray_problem(row: Row, date_column: int, values: Column, is_inside: bool) -> str:
    text = row.cell(date_column)
    value = row.cell(values.position)
    if _SUMMARY.search(text or row.cell(values.table.first_column)) or is_long_period(text):
        return ""
    if _LIKE_A_DATE.match(text) or (is_number(value) and (is_inside or text[:1].isdigit())):
        return f"'{text}' is not a date like the others. Mend or delete the row"
    is_new_heading = value and words(value) not in map(words, values.headings)
    if is_inside and heads_dates(text) and values.headings and is_new_heading:
        return (
            f"a second table starts, with '{value}' where the first has '{values.name}'. "
            "Give each table its own sheet or file"
        )
    return ""
