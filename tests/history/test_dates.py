"""Dates that a machine wrote as numbers, and dates that a spreadsheet has damaged."""

from datetime import UTC, date, datetime, timedelta

import pytest

from hedgeray import InputError
from tests.history.files import DAYS, MONTHS, read, series_in, text_of, write_workbook


def swapped(day):
    return date(day.year, day.day, day.month) if day.day <= 12 else day


@pytest.mark.parametrize("series", [DAYS, MONTHS])
@pytest.mark.parametrize(
    ("heading", "hours", "per_second"),
    [("time", 0, 1), ("Timestamp", 14.5, 1000), ("Date", 21, 10**9), ("Open time", -9, 1)],
)
def test_unix_times(saved, series, heading, hours, per_second):
    def stamp(day):
        moment = datetime(day.year, day.month, day.day, tzinfo=UTC) + timedelta(hours=hours)
        return int(moment.timestamp()) * per_second

    rows = [[stamp(day), value] for day, value in series]
    assert read(saved(text_of([heading, "close"], *rows))) == series


def test_bare_numbers_under_no_heading_are_dates_when_named(saved):
    path = saved(text_of(*([f"{day:%Y%m}", value] for day, value in MONTHS)))
    with pytest.raises(InputError, match="--date-column"):
        read(path)
    assert read(path, date_column="1") == MONTHS


DAMAGE = {
    "text is left": (DAYS, lambda day: swapped(day) if day.day <= 12 else f"{day:%m/%d/%Y}"),
    "day-first text": (DAYS, lambda day: swapped(day) if day.day <= 12 else f"{day:%d/%m/%Y}"),
    "no text is left": (DAYS, swapped),
    "months in January": (MONTHS, swapped),
    "years for days": (MONTHS, lambda day: date(2024, day.month, day.year - 2000)),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_spreadsheets_damage_is_undone_and_announced(tmp_path, damage):
    series, spoil = DAMAGE[damage]
    rows = [["Date", "Price"], *([spoil(day), value] for day, value in series)]
    path = write_workbook(tmp_path / "book.xlsx", Data=rows)
    assert read(path) == series
    assert "misreads a download" in series_in(path).warnings[0]


def test_a_swap_is_seen_after_sorting_and_can_be_denied(saved):
    spoilt = sorted((swapped(day), value) for day, value in DAYS)
    path = saved(text_of(*spoilt))
    assert read(path) == DAYS
    assert read(path, date_order="ymd") == spoilt


def test_a_swap_in_part_of_a_file_is_refused(saved):
    rows = [(swapped(day) if day.month < 4 else day, value) for day, value in DAYS]
    with pytest.raises(InputError, match="day and month swapped"):
        read(saved(text_of(*rows)))


@pytest.mark.parametrize("series", [DAYS, MONTHS])
def test_sound_dates_in_any_order_are_left_alone(saved, series):
    path = saved(text_of(*sorted(series, key=lambda row: row[1])))
    assert read(path) == series
    assert series_in(path).warnings == []
