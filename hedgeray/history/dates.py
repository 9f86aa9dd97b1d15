"""Dates in any common spelling. A whole column decides whether the day or the month is first."""

import re
import statistics
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Literal

from hedgeray.core.errors import InputError

DateOrder = Literal["mdy", "dmy", "ymd"]
ORDERS = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(t|,? (at )?)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?[a-z]{0,4} ?([+-][\d:]+)?$"
)
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|(?<=\d)z$"
)
_MONTH_SHAPES = (
    re.compile(r"(?P<year>\d{4})(?:[-/]|[- ]?m|年 ?)(?P<month>\d\d?)月?"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_THREE_NUMBERS = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})[.日]?")
# A line that was split at the wrong separator, such as "Dec 2019,61".
_SEVERAL_CELLS = re.compile(r"[;|\t]|\d,\d{1,3}\b|\d\.\d")
_EXCEL_EPOCH = date(1899, 12, 30)


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[str, date]:
    """The date that a cell holds under each order that can read it. A month is its first day."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    plain = re.sub("[\u2010-\u2015−]", "-", plain)
    plain = _FILLER.sub("", _TIME.sub("", plain)).strip(" ,")
    found = {order: valid_date(*parts) for order, parts in _arrangements(plain).items()}
    return {order: day for order, day in found.items() if day}


def is_date(text: str) -> bool:
    return bool(readings(text))


def _arrangements(text: str) -> dict[str, tuple[str, ...]]:
    """The year, month and day under each order."""
    for shape in _MONTH_SHAPES:
        match = shape.fullmatch(text)
        if match:
            return dict.fromkeys(ORDERS, (match["year"], match["month"], "1"))
    match = _COMPACT.fullmatch(text) or _THREE_NUMBERS.fullmatch(text)
    if not match:
        return _with_month_name(text)
    first, second, third = match.groups()
    if len(first) == 4:
        return dict.fromkeys(ORDERS, (first, second, third))
    return {
        "mdy": (third, first, second),
        "dmy": (third, second, first),
        "ymd": (first, second, third),
    }


def _with_month_name(text: str) -> dict[str, tuple[str, ...]]:
    words = re.findall(r"[^\W\d]+", text)
    numbers = re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in _MONTHS or len(numbers) not in (1, 2):
        return {}
    if _SEVERAL_CELLS.search(text):
        return {}
    # The year is last, unless it comes first in full.
    year = numbers.pop(0) if len(numbers[0]) == 4 else numbers.pop()
    day = numbers[0] if numbers else "1"
    return dict.fromkeys(ORDERS, (year, str(_MONTHS[words[0]]), day))


def valid_date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year)
    if len(year) == 2:
        # Observations lie in the past.
        full += 2000 if 2000 + full <= date.today().year + 1 else 1900
    try:
        return date(full, int(month), int(day)) if 1800 <= full < 2200 else None
    except ValueError:
        return None


def from_number(text: str) -> str:
    """Spell out 202001 or a spreadsheet's day number, for a column that is headed as dates."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return str(_EXCEL_EPOCH + timedelta(int(text[:5])))
    match = re.fullmatch(r"(\d{4})\.?(\d\d)|(\d\d)\.(\d{4})", text)
    return "-".join(filter(None, match.groups())) if match else text


def read_dates(
    texts: Sequence[str], order: str | None, where: str
) -> tuple[list[date | None], list[str]]:
    """A column's dates, None where there is none, and a warning if the order was inferred."""
    cells = list(map(readings, texts))
    columns = {key: [cell.get(key) for cell in cells] for key in ORDERS}
    fewest = min(column.count(None) for column in columns.values())
    best = {key: column for key, column in columns.items() if column.count(None) == fewest}
    if order in best:
        return best[order], []
    differing = [t for t, *days in zip(texts, *best.values(), strict=True) if len(set(days)) > 1]
    if not differing:
        return next(iter(best.values())), []
    even = [key for key, column in best.items() if _evenly_spaced(column)]
    flags = " or ".join(f"--date-order {key}" for key in best)
    if len(even) != 1:
        raise InputError(
            f"{where}: dates such as {differing[0]} can be read "
            f"{' or '.join(ORDERS[key] for key in best)}. Say which, with {flags}."
        )
    return best[even[0]], [
        f"{where}: dates such as {differing[0]} were read {ORDERS[even[0]]}, as only that spaces "
        f"them evenly. {flags} settles it."
    ]


def _evenly_spaced(column: Sequence[date | None]) -> bool:
    gaps = [(b - a).days for a, b in pairwise(sorted(set(filter(None, column))))]
    return bool(gaps) and max(gaps) <= 10 * statistics.median(gaps)
