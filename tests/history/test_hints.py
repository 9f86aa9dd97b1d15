"""A hint is obeyed or refused, never ignored."""

import pytest

from hedgeray import InputError
from tests.history.files import DAYS, MONTH_NAMES, MONTHS, YEARS, read, text_of, write_workbook

MONTH_FIRST = text_of(["Date", "Price"], *([f"{day:%m/%d/%Y}", value] for day, value in DAYS))


@pytest.mark.parametrize(
    ("hints", "message"),
    [
        ({"sheet": "Oil"}, "has no sheets. Leave out --sheet"),
        ({"date_column": "Month"}, "--date-column: 'Month' is no column of dates"),
        ({"date_column": "Price"}, "--date-column: 'Price' is no column of dates"),
        ({"date_order": "dmy"}, "01/13/2021 cannot be read day first.*--date-order"),
        ({"decimal": "comma"}, "60.0 cannot have a decimal comma.*--decimal"),
        ({"only": {"ticker": "CL=F"}}, "--only: Unknown column 'ticker'"),
        ({"only": "ticker=CL=F"}, "give a mapping"),
    ],
)
def test_a_hint_that_cannot_hold_is_refused(saved, hints, message):
    with pytest.raises(InputError, match=message):
        read(saved(MONTH_FIRST), **hints)


def test_hints_that_hold_change_nothing(saved):
    assert read(saved(MONTH_FIRST), date_column="date", date_order="mdy", decimal="point") == DAYS


def test_an_order_that_puts_every_month_in_january_is_refused(saved):
    path = saved(text_of(*([f"{day:%m/%d/%Y}", value] for day, value in MONTHS)))
    with pytest.raises(InputError, match="early January"):
        read(path, date_order="dmy")


def test_the_named_sheet_is_read_or_refused(tmp_path):
    grid = [["Year", *MONTH_NAMES], *([year, *values] for year, values in YEARS.items())]
    path = write_workbook(tmp_path / "book.xlsx", Copper=DAYS, Oil=grid, Notes=[["See", "Oil"]])
    assert read(path, sheet="Oil") == MONTHS
    with pytest.raises(InputError, match="sheet 'Notes' has no rows with a date"):
        read(path, sheet="Notes")
    with pytest.raises(InputError, match="Did you mean 'Copper'"):
        read(path, sheet="Coper")


def test_a_workbooks_true_numbers_need_no_decimal_mark(tmp_path):
    rows = [(day, str(value).replace(".", ",") if day.day % 2 else value) for day, value in DAYS]
    path = write_workbook(tmp_path / "book.xlsx", Data=rows)
    assert read(path) == read(path, decimal="comma") == DAYS
