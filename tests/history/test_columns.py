"""Which column is taken, and when the reader asks."""

import math
from itertools import pairwise

import pytest

from hedgeray import InputError
from hedgeray.history.roles import ASSET_PRICE, CAR_PRICE, CPI, SALES
from tests.history.files import MONTHS, read, series_in, text_of

UNITS = [(day, 9000 + 4 * value) for day, value in MONTHS]
# What stands under each heading, given the right value.
OTHERS = {
    "=": lambda value: value,
    "near": lambda value: value + 1,
    "log": math.log,
    "unrelated": lambda value: 1000 + value * 4 * 37 % 11,
    "price": lambda value: 50_000 - value,
    "revenue": lambda value: (50_000 - value) * value,
    "thousands": lambda value: round((50_000 - value) * value / 1000),
    "millions": lambda value: value * 0.0343,
    "dollars": lambda value: f"${value}",
    "unit": lambda value: "thousands",
}


@pytest.fixture
def table(saved):
    def write(role, columns):
        series = UNITS if role is SALES else MONTHS
        rows = [[day, *(OTHERS[kind](v) for kind in columns.values())] for day, v in series]
        return saved(text_of(["Date", *columns], *rows)), series

    return write


@pytest.mark.parametrize(
    ("role", "columns"),
    [
        (ASSET_PRICE, {"Prev Close": "near", "Close": "="}),
        (ASSET_PRICE, {"PreviousClose": "near", "Last": "="}),
        (ASSET_PRICE, {"Close (prev.)": "near", "Closing price": "="}),
        (ASSET_PRICE, {"Open Price": "near", "Last Price": "near", "Close Price": "="}),
        (ASSET_PRICE, {"Prior Settle": "near", "Settle": "=", "Volume": "unrelated"}),
        (ASSET_PRICE, {"Open": "near", "Adj Close": "="}),
        (ASSET_PRICE, {"WTI Price": "=", "Stocks": "unrelated"}),
        (ASSET_PRICE, {"Price (log)": "log", "Spot price": "="}),
        (ASSET_PRICE, {"Eröffnung": "near", "Schluss Vortag": "near", "Schlusskurs": "="}),
        (ASSET_PRICE, {"Ouverture": "near", "Clôture": "="}),
        (ASSET_PRICE, {"Último": "=", "Apertura": "near", "Máximo": "near"}),
        (ASSET_PRICE, {"前收盘": "near", "收盘价": "="}),
        (ASSET_PRICE, {"Ultra-Low Sulfur Diesel Price": "=", "Volume": "unrelated"}),
        (ASSET_PRICE, {"Total Return Index": "="}),
        (ASSET_PRICE, {"Open": "="}),
        (ASSET_PRICE, {"Close (D-1)": "near", "Close": "=", "Last": "near"}),
        (SALES, {"Units Sold": "=", "Price": "price", "Sales": "revenue"}),
        (SALES, {"Sales": "thousands", "Volume": "=", "MSRP": "price"}),
        (SALES, {"Sales ($)": "revenue", "Deliveries": "="}),
        (SALES, {"Sales": "=", "Units in stock": "near", "Sales LY": "near"}),
        (SALES, {"Sales": "=", "Units": "unit", "Sales price": "price"}),
        (SALES, {"Umsatz": "revenue", "Absatz": "=", "Preis": "price"}),
        (CAR_PRICE, {"Ventes": "unrelated", "Prix moyen": "="}),
        (CAR_PRICE, {"Price change": "log", "Average transaction price": "="}),
        (CPI, {"CPI annual rate": "log", "CPI index": "="}),
    ],
)
def test_the_right_column_is_taken(table, role, columns):
    path, series = table(role, columns)
    assert read(path, role=role) == series


@pytest.mark.parametrize(
    ("role", "columns"),
    [
        (ASSET_PRICE, {"XO=F": "=", "log_price": "log"}),
        (ASSET_PRICE, {"XO=F": "=", "Prev Close": "near"}),
        (ASSET_PRICE, {"XO=F": "=", "price_ma20": "near"}),
        (ASSET_PRICE, {"XO=F": "=", "price_z": "log"}),
        (ASSET_PRICE, {"Settle": "=", "Fair price": "unrelated"}),
        (ASSET_PRICE, {"Last": "=", "Close-1": "near"}),
        (ASSET_PRICE, {"XO=F": "=", "Close (t-1)": "near"}),
        (ASSET_PRICE, {"XO=F": "=", "Price range": "unrelated"}),
        (ASSET_PRICE, {"XO=F": "=", "price_eur": "near"}),
        (ASSET_PRICE, {"Log price": "="}),
        (CAR_PRICE, {"Sticker": "=", "Oil price": "unrelated"}),
        (SALES, {"Cars": "=", "Sales": "millions"}),
        (ASSET_PRICE, {"Change %": "="}),
        (SALES, {"Kpl": "=", "Price": "price", "Sales": "revenue"}),
        (SALES, {"Units shipped": "=", "Sales": "unrelated"}),
        (SALES, {"Sales (EUR)": "="}),
        (SALES, {"Sales": "dollars"}),
        (SALES, {"Sales YTD": "="}),
    ],
)
def test_a_doubtful_column_is_taken_only_when_named(table, role, columns):
    path, series = table(role, columns)
    with pytest.raises(InputError, match=role.flag):
        read(path, role=role)
    assert read(path, next(iter(columns)), role=role) == read(path, "2", role=role) == series


def test_a_close_that_is_the_day_befores_last_is_asked_about(saved):
    rows = [[day, before, last] for (_, before), (day, last) in pairwise(MONTHS)]
    with pytest.raises(InputError, match=r"'Close' \(2\), 'Last' \(3\)"):
        read(saved(text_of(["Date", "Close", "Last"], *rows)))


def test_a_row_of_units_does_not_hide_the_headings(saved):
    rows = [[day, value + 1, value] for day, value in MONTHS]
    path = saved(text_of(["Date", "Prev Close", "Last"], ["", "cents", "USD"], *rows))
    assert series_in(path).column == "Last"
