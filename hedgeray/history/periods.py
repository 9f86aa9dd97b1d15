"""Runs of days: calendar months, and the periods that a user chooses."""

import calendar
import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from hedgeray.core.errors import InputError
from hedgeray.history.dates import valid_date

When = str | date
"""A day, or text that names a day, a month or a year: 2019-12-31, 2019-12 or 2019."""

_WRITTEN = re.compile(r"(?P<year>\d{4})(?:[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?)?")


class Period(NamedTuple):
    """Both ends are included."""

    first: date
    last: date

    def includes(self, day: date) -> bool:
        return self.first <= day <= self.last

    def overlaps(self, other: "Period") -> bool:
        return self.first <= other.last and other.first <= self.last


ALL_TIME = Period(date.min, date.max)


def month_start(day: date) -> date:
    return day.replace(day=1)


def month_end(day: date) -> date:
    _, length = calendar.monthrange(day.year, day.month)
    return day.replace(day=length)


def months_of(period: Period) -> list[date]:
    """The first day of each month that the period touches."""
    years = range(period.first.year, period.last.year + 1)
    starts = [date(year, month, 1) for year in years for month in range(1, 13)]
    return [start for start in starts if month_start(period.first) <= start <= period.last]


def parse_period(flag: str, given: When) -> Period:
    """The year, month or day that a flag names."""
    if isinstance(given, np.datetime64):
        given = str(given).partition("T")[0]
    text = f"{given:%Y-%m-%d}" if isinstance(given, date) else str(given).strip()
    match = _WRITTEN.fullmatch(text)
    first = valid_date(**match.groupdict("1")) if match else None
    if match is None or first is None:
        raise InputError(f"{flag} {text}: write a date as 2019-12-31, 2019-12 or 2019.")
    if match["day"]:
        return Period(first, first)
    if match["month"]:
        return Period(first, month_end(first))
    return Period(first, date(first.year, 12, 31))


def chosen_period(start: When | None, end: When | None) -> Period:
    """From --start to --end. An end that is not given is open."""
    first = date.min if start is None else parse_period("--start", start).first
    last = date.max if end is None else parse_period("--end", end).last
    if first > last:
        raise InputError(f"--start {start} is after --end {end}.")
    return Period(first, last)


def skipped_periods(skip: When | Sequence[When]) -> list[Period]:
    is_many = isinstance(skip, Iterable) and not isinstance(skip, str)
    each: Any = skip if is_many else [skip]
    return [parse_period("--skip", given) for given in each]
