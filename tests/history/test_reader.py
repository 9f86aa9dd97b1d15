from datetime import date

import openpyxl
import pytest

from hedgeray import InputError
from hedgeray.history.hints import Hints
from hedgeray.history.roles import ASSET_PRICE
from hedgeray.history.series import read_series
from hedgeray.history.sheets import SIZE_LIMIT
from tests.history.files import read

ROWS = [(date(2019, 3, 12), 1234.5), (date(2019, 3, 13), 987.25), (date(2019, 3, 14), 1001.0)]
CLEAN = "Date,Price\n2019-03-12,1234.5\n2019-03-13,987.25\n2019-03-14,1001\n"


def written(row, header="Date,Price"):
    return "\n".join([header, *(row(day, value) for day, value in ROWS)]) + "\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(saved, encoding):
    assert read(saved(written(lambda d, v: f"{d},€{v}", "Date,Marché"), encoding=encoding)) == ROWS


@pytest.mark.parametrize(
    "spelling",
    [
        *("%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y%m%d", "%Y/%m/%d", "%d-%b-%y", '"%B %d, %Y"'),
        *("%a %d %b %Y", "%d. März %Y", "%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT16:00:00Z"),
        *("%m/%d/%Y 4:00 PM", "%Y年%m月%d日"),
    ],
)
def test_date_spellings(saved, spelling):
    order = "mdy" if spelling == "%m/%d/%y" else None
    assert read(saved(written(lambda d, v: f"{d:{spelling}},{v}")), date_order=order) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t").upper(),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "   ").replace("\n", "\r"),
        CLEAN.replace("1234.5\n", "1234.5\nRevised series\nDate,Price\n"),
        CLEAN.partition("\n")[2],
        f"Crude oil\nReleased,2020-01-05\n\n{CLEAN}\n,\nTotal,3222.75\nSource: EIA\n",
        CLEAN + "2019-03-15,.\n2019-03-18,\n2019-03-19,#N/A\n2019-03-14,1001.00\n",
        "\n".join(["Date,Price", *reversed(CLEAN.split()[1:])]),
        written(lambda d, v: f'{d},"${v:,.2f}"'),
        written(lambda d, v: f"{d};{v:_.2f} €".replace(".", ",").replace("_", "."), "Tag;Kurs"),
        written(lambda d, v: f"{d},1,{v},2,9", "Date,Open,CLOSE,Adj Close,Volume"),
        written(lambda d, v: f"{d},2,{v}", "Price,High,Close\nTicker,CL=F,CL=F\nDate,,"),
        written(lambda d, v: f"{v},{d}", "WTI,Day"),
        written(lambda d, v: f"X,{d:%Y%m%d},000000,{v},7", "<TICKER>,<DATE>,<TIME>,<CLOSE>,<VOL>"),
        CLEAN + "2019-03-15,#N/A N/A\n2019-03-18,#N/A Field Not Applicable\n2019-03-19,:\n",
        CLEAN.replace("987.25", "987.25,,mean,1074.25"),
        CLEAN.replace("987.25", "987.25,mean,1074.25"),
        CLEAN.replace("987.25", "987.25,-0.2"),
        CLEAN.replace("Price", "WTI,,Statistic,Price").replace("987.25", "987.25,,mean,1074.25"),
        written(lambda d, v: f"{d},{v},7", "Date,Close,Volume,,From,2019-03-12"),
        CLEAN.replace("987.25", "987.25,,from,2019-03-12"),
        written(lambda d, v: f"{43524 + d.day},{v}"),
        written(lambda d, v: f"{d.year},{d.month},{d.day},{v}", "Year,Month,Day,WTI"),
    ],
)
def test_untidy_files_read_as_the_clean_one(saved, text):
    assert read(saved(text)) == ROWS


@pytest.mark.parametrize(
    ("text", "flag", "choice", "first"),
    [
        ("1/2/2019,5\n1/3/2019,6", "--date-order", {"date_order": "dmy"}, (date(2019, 2, 1), 5)),
        ("2019-03-12;1.234", "--decimal", {"decimal": "comma"}, (ROWS[0][0], 1234)),
        ("Date,WTI,Brent\n2019-03-12,5,6", "--column", {"column": "brent"}, (ROWS[0][0], 6)),
        (
            "Sold,Paid,WTI\n2019-03-01,2019-03-12,5",
            "--date-column",
            {"date_column": "paid"},
            (ROWS[0][0], 5),
        ),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(saved, text, flag, choice, first):
    with pytest.raises(InputError, match=flag):
        read(saved(text))
    assert read(saved(text), **choice)[0] == first


def test_an_order_inferred_from_the_spacing_is_announced(saved):
    firsts = [date(year, month, 1) for year in (2018, 2019) for month in range(1, 13)]
    path = saved("".join(f"{day:%d/%m/%Y},5\n" for day in firsts))
    series = read_series(path, ASSET_PRICE, None, Hints())
    assert [entry.day for entry in series.entries] == firsts
    assert "read day first" in series.warnings[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2019-03-07,-36.98", r"line 3 \(2019-03-07\).*below zero.*--skip 2019-03-07"),
        ("2019-03-07,(5.5)", "line 3.*below zero"),
        ("2019-03-07,0", "line 3.*at or below zero"),
        ("2019-03-06,8", r"line 3 \(2019-03-06\): 8 conflicts with 7 on line 2"),
        ("2019-03-07,about 5", "line 3.*'about 5' is not a number"),
        ("2019-03-07,1,234.5", "line 3.*more cells than headings"),
        ("2019-03-07,60,31", "line 3.*more cells than headings"),
        ("2019-02-30,5", "line 3: '2019-02-30' is not a date"),
        (",5", "line 3: '' is not a date"),
    ],
)
def test_a_flaw_matters_only_inside_the_dates(saved, row, message):
    path = saved(CLEAN.replace("\n", f"\n2019-03-06,7\n{row}\n2019-03-08,7\n", 1))
    with pytest.raises(InputError, match=message):
        read(path)
    assert read(path, start=date(2019, 3, 9)) == ROWS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows with a date"),
        ("<!DOCTYPE html><p>Not found", "not a table"),
        ("<table><tr><td>2019-03-12</td>", "not a table"),
        ("Open,Close\n2019-03-12,5.5,6.5\n2019-03-13,5.25,6", "more cells than headings"),
        ("Trade Date Open Close Volume\n2019-03-12 5.5 6.5 900", "--column"),
        (CLEAN + "Date,Brent\n2019-03-15,5\n", "line 5: a second table starts, with 'Brent'"),
        ("PK\x03\x04 cut short", "damaged"),
        (CLEAN.replace("1234.5", '"1234.5'), "line 2: a quotation mark"),
    ],
)
def test_what_is_not_a_table_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))


def test_a_large_file_is_refused(saved):
    with pytest.raises(InputError, match="limit of 10 MB"):
        read(saved(CLEAN + " " * SIZE_LIMIT))


def test_a_workbook_needs_a_sheet_only_if_several_have_dates(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Released", date(2020, 1, 5)])

    def add(name, rows):
        sheet = book.create_sheet(name)
        for row in [["Crude oil"], [], ["Date", "Price"], *rows]:
            sheet.append(row)
        book.save(path)

    add("WTI", ROWS)
    assert read(path) == ROWS
    add("Gas", gas := [(day, 1.234) for day, _ in ROWS])
    with pytest.raises(InputError, match=r"'WTI', 'Gas'.*--sheet"):
        read(path)
    assert read(path, sheet="gas") == gas
