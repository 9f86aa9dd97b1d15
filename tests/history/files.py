"""Small series, and the means to write and read them."""

from datetime import date

import openpyxl
import pandas as pd

from hedgeray.history.hints import Hints
from hedgeray.history.periods import Period
from hedgeray.history.roles import ASSET_PRICE
from hedgeray.history.series import read_series


def _wandering(days):
    return [(day.date(), 60 + step / 4 + step * 7 % 5) for step, day in enumerate(days)]


DAYS = _wandering(pd.bdate_range("2021-01-04", "2021-06-30"))
MONTHS = _wandering(pd.date_range("2016-01", periods=36, freq="MS"))
YEARS = {year: [value for day, value in MONTHS if day.year == year] for year in (2016, 2017, 2018)}
MONTH_NAMES = [f"{day:%b}" for day, _ in MONTHS[:12]]


def text_of(*rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def series_in(path, column=None, role=ASSET_PRICE, **hints):
    return read_series(path, role, column, Hints(**hints))


def read(path, column=None, start=date.min, **options):
    entries, _ = series_in(path, column, **options).within(Period(start, date.max), [])
    return [(entry.day, entry.value) for entry in entries]
