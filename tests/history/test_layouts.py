"""Months that do not run down one column, and sheets that hold more than one series."""

from itertools import zip_longest

import pytest

from hedgeray import InputError
from hedgeray.history.roles import CAR_PRICE, SALES
from tests.history.files import (
    DAYS,
    MONTH_NAMES,
    MONTHS,
    YEARS,
    read,
    series_in,
    text_of,
    write_workbook,
)

GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
BY_YEAR = [[year, *values] for year, values in YEARS.items()]
BY_MONTH = list(zip(MONTH_NAMES, *YEARS.values(), strict=True))
VALUES = [value for _, value in MONTHS]
DOUBLED = [(day, 2 * value) for day, value in MONTHS]


def in_january(day, text):
    return text if day.month == 1 else ""


MONTHLY_LAYOUTS = {
    "months across": [["Year", *MONTH_NAMES], *BY_YEAR],
    "with totals": [
        ["Resin prices"],
        ["Year", *MONTH_NAMES, "Total"],
        *([*row, 999] for row in reversed(BY_YEAR)),
        ["Average", *[70] * 12],
    ],
    "in German, with no corner": [["", *GERMAN], *BY_YEAR],
    "the year last": [[*MONTH_NAMES, "Year"], *([*row[1:], row[0]] for row in BY_YEAR)],
    "below facts": [["Exported: 2020-01-15"], ["Year", *MONTH_NAMES], *BY_YEAR],
    "numbered": [["Year", *range(1, 13)], *BY_YEAR],
    "years across": [["Month", *YEARS], *BY_MONTH, ["Total", 1, 2, 3]],
    "years in headings": [["Month", *(f"Price {year}" for year in YEARS)], *BY_MONTH],
    "years in two blocks": [
        ["Month", 2016, 2017],
        *(row[:3] for row in BY_MONTH),
        ["Month", 2018, 2019],
        *([row[0], row[3]] for row in BY_MONTH),
    ],
    "dates across": [["", *(f"{day:%b-%y}" for day, _ in MONTHS), "Total"], ["Resin", *VALUES, 9]],
    "years over months": [
        ["", *(in_january(day, day.year) for day, _ in MONTHS)],
        ["", *MONTH_NAMES * 3],
        ["Resin", *VALUES],
    ],
    "year once": [
        ["Year", "Month", "X"],
        *([in_january(d, d.year), d.month, v] for d, v in MONTHS),
    ],
    "year once, unheaded": [[in_january(d, d.year), f"{d:%B}", v] for d, v in MONTHS],
    "year in January's cell": [[f"{d:%b} {in_january(d, d.year)}", v] for d, v in MONTHS],
    "year in a row of its own": [
        ["Period", "X"],
        *(
            row
            for year, values in YEARS.items()
            for row in [[year, 70], *zip(MONTH_NAMES, values, strict=True)]
        ),
    ],
    "Jahr and Monat": [["Jahr", "Monat", "Wert"], *([d.year, d.month, v] for d, v in MONTHS)],
    "the BLS's periods": [
        ["Series ID", "Year", "Period", "Value"],
        *(["WPU06", day.year, f"M{day:%m}", value] for day, value in MONTHS),
        *(["WPU06", year, "M13", 70] for year in YEARS),
    ],
    "years and quarters first": [
        ["Title", "Resin"],
        ["Release date", "15-01-2020"],
        *([year, 70] for year in YEARS),
        *([f"{year} Q{quarter}", 70] for year in YEARS for quarter in range(1, 5)),
        *([f"{day:%Y %b}".upper(), value] for day, value in MONTHS),
    ],
    "quarters among the months": [
        row for d, v in MONTHS for row in [[f"{d:%Y-%m}", v], [in_january(d, f"Q1 {d.year}")]]
    ],
}


@pytest.mark.parametrize("layout", MONTHLY_LAYOUTS)
def test_monthly_layouts(saved, tmp_path, layout):
    rows = MONTHLY_LAYOUTS[layout]
    assert read(saved(text_of(*rows))) == MONTHS
    assert read(saved(text_of(*rows, separator=";").replace(".", ","))) == MONTHS
    assert read(write_workbook(tmp_path / "book.xlsx", Data=rows)) == MONTHS


def doubled(rows):
    return [[row[0], *(2 * value for value in row[1:])] for row in rows]


@pytest.mark.parametrize(
    "rows",
    [
        [["Item", *dict(MONTHS)], ["Sales", *VALUES], ["Price", *dict(DOUBLED).values()]],
        [[*dict(MONTHS), "Item"], [*VALUES, "Sales"], [*dict(DOUBLED).values(), "Price"]],
        [
            *(["Sales"], ["Year", *MONTH_NAMES], *BY_YEAR),
            *(["Price"], ["Year", *MONTH_NAMES], *doubled(BY_YEAR)),
        ],
        [
            ["", "Sales", *[""] * 11, "Price"],
            ["Year", *MONTH_NAMES * 2],
            *([*row, *twice[1:]] for row, twice in zip(BY_YEAR, doubled(BY_YEAR), strict=True)),
        ],
        [
            ["Year", "Item", *MONTH_NAMES],
            *(
                row
                for year, values in YEARS.items()
                for row in [[year, "Sales", *values], ["", "Price", *(2 * v for v in values)]]
            ),
        ],
    ],
)
def test_a_grid_may_hold_both_sales_and_prices(saved, rows):
    path = saved(text_of(*rows))
    assert read(path, role=SALES) == MONTHS
    assert read(path, role=CAR_PRICE) == DOUBLED


def test_a_grids_rows_may_be_versions_or_models(saved):
    rows = [["Base", *VALUES], ["Top", *dict(DOUBLED).values()]]
    versions = series_in(saved(text_of(["Trim", *dict(MONTHS)], *rows)), role=SALES)
    assert [(e.version, e.value, e.line) for e in versions.entries[:2]] == [
        ("base", VALUES[0], 2),
        ("top", 2 * VALUES[0], 3),
    ]
    coded = [[f"{row[0]} car", *row] for row in rows]
    models = saved(text_of(["Name", "Model", *dict(MONTHS)], *coded))
    assert read(models, only={"model": "top"}) == read(models, "Top car Top") == DOUBLED


def test_a_flaw_in_a_grid_is_named_by_its_own_line(saved):
    rows = [["Item", *dict(MONTHS)], ["Sales", *VALUES], ["Price", "tbd", *VALUES[1:]]]
    with pytest.raises(InputError, match=r"line 3 \(2016-01-01\): 'tbd'"):
        read(saved(text_of(*rows)), role=CAR_PRICE)


APRIL_TO_MARCH = MONTH_NAMES[3:] + MONTH_NAMES[:3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Year", *APRIL_TO_MARCH], *BY_YEAR], "fiscal year"),
        ([["Year", "Month", "X"], *([y, m, 5] for y in YEARS for m in APRIL_TO_MARCH)], "fiscal"),
        ([[name, 5] for _ in YEARS for name in [*MONTH_NAMES, 2016]], "line 1: 'Jan' has no year"),
        ([["Year", *MONTH_NAMES], *BY_YEAR, *doubled(BY_YEAR)], "conflicts"),
    ],
)
def test_months_whose_year_is_in_doubt_are_refused(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read(saved(text_of(*rows)))


def side_by_side(left, right, spacer=("",)):
    return [[*a, *spacer, *b] for a, b in zip_longest(left, right, fillvalue=("", ""))]


@pytest.mark.parametrize("spacer", [[""], []])
@pytest.mark.parametrize("title", [[], [("Monthly", "")]])
def test_tables_side_by_side_keep_their_own_dates(saved, spacer, title):
    daily = [("Date", "Diesel"), *DAYS]
    monthly = [*title, ("Month", "Resin"), *MONTHS]
    path = saved(text_of(*side_by_side(daily, monthly, spacer)))
    assert read(path, "Diesel") == DAYS
    assert read(path, "Resin") == read(path, date_column="Month") == MONTHS
    with pytest.raises(InputError, match=r"'Diesel' \(2\), 'Resin'.*--column"):
        read(path)
    with pytest.raises(InputError, match=r"different tables.*--date-column"):
        read(path, "Resin", date_column="Date")


def test_other_dates_between_the_dates_and_the_values_are_asked_about(saved):
    rows = side_by_side([("Date", "Diesel"), *DAYS], [("Quoted", "Resin"), *MONTHS], spacer=[])
    path = saved(text_of(*rows))
    assert read(path, "Diesel") == DAYS
    with pytest.raises(InputError, match="--date-column"):
        read(path, "Resin")
    assert read(path, "Resin", date_column="Quoted") == MONTHS


def test_tables_whose_values_come_first_are_asked_about(saved):
    daily = [row[::-1] for row in [("Date", "Diesel"), *DAYS]]
    monthly = [row[::-1] for row in [("Month", "Resin"), *MONTHS]]
    with pytest.raises(InputError, match="--date-column"):
        read(saved(text_of(*side_by_side(daily, monthly, spacer=[]))), "Resin")


def test_an_expiry_beside_the_dates_starts_no_table(saved):
    rows = [[day, 900, "2021-12-20", value] for day, value in DAYS]
    assert read(saved(text_of(["Date", "Volume", "Expiry", "Close"], *rows))) == DAYS


@pytest.mark.parametrize("once", [False, True])
def test_series_one_below_the_other_need_only(saved, once):
    rows = [
        ["" if once and place else ticker, day, factor * value]
        for factor, ticker in enumerate(["AA=F", "BB=F"], start=1)
        for place, (day, value) in enumerate(MONTHS)
    ]
    path = saved(text_of(["ticker", "date", "close"], *rows))
    with pytest.raises(InputError, match=r"'AA=F', 'BB=F'.*--only ticker=AA=F"):
        read(path)
    assert read(path, only={"ticker": "AA=F"}) == MONTHS
    assert read(path, only={"Ticker": "bb=f"}) == DOUBLED
    with pytest.raises(InputError, match="--only: Unknown ticker 'AA'"):
        read(path, only={"ticker": "AA"})


def test_tickers_that_follow_one_another_are_announced(saved):
    rows = [[f"CL{day:%y}", day, value] for day, value in MONTHS]
    (warning,) = series_in(saved(text_of(["Symbol", "Date", "Close"], *rows))).warnings
    assert "'CL16', 'CL17', 'CL18'" in warning


def test_models_with_versions_of_their_own_are_not_added_up_unasked(saved):
    cars = [("Roadster", "Base"), ("Roadster", "Top"), ("Van", "Cargo")]
    rows = [[day, *car, 10] for day, _ in MONTHS for car in cars]
    path = saved(text_of(["Month", "Model", "Trim", "Sales"], *rows))
    with pytest.raises(InputError, match="--only Model=Roadster"):
        read(path, role=SALES)
    assert len(read(path, role=SALES, only={"Model": "Roadster"})) == 2 * len(MONTHS)
    assert len(read(path, role=SALES, only={"Model": ["Roadster", "Van"]})) == 3 * len(MONTHS)


def test_a_month_written_beside_its_first_version_holds_for_the_rest(saved):
    rows = [row for day, value in MONTHS for row in [[day, "Base", value], ["", "Top", 2 * value]]]
    path = saved(text_of(["Month", "Trim", "Sales"], *rows, ["", "Everything", 9999]))
    assert read(path, role=SALES) == sorted(MONTHS + DOUBLED)
