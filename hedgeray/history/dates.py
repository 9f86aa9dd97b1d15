"""What one cell says as a date, in any common spelling."""

import calendar
import re
from datetime import date
from functools import lru_cache

from hedgeray.history.hints import DateOrder
from hedgeray.history.text import plain

ORDERS: dict[DateOrder, str] = {"mdy": "month first", "dmy": "day first", "ymd": "year first"}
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
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_THREE_NUMBERS = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})[.日]?")
# A line that was split at the wrong separator, such as "Dec 2019,61".
_SEVERAL_CELLS = re.compile(r"[;|\t]|\d,\d{1,3}\b|\d\.\d")
_NUMBERED_MONTH = re.compile(r"m?(0?[1-9]|1[0-2])月?")
# A year may carry a footnote's mark, as in 2019* or 2019 (p).
_YEAR = re.compile(r"((?:19|20)\d\d)(?:\.0|年|\*+| ?\(?[epr]\)?)?")
# A year, a half or a quarter. The BLS calls a year's average M13, and a half S01.
_LONG_PERIOD = re.compile(
    r"(fy ?)?(19|20)\d\d([-/ ]?([qhst]0?[1-4]|m13|annual|year))?"
    r"|([qht][1-4]|[1-4]q)[-/ ]?(19|20)?\d\d"
)


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[DateOrder, date]:
    """The date that a cell holds under each order that can read it. A month is its first day."""
    if usual := _ISO.fullmatch(text):  # A short cut, since daily files are long.
        day = valid_date(*usual.groups())
        return dict.fromkeys(ORDERS, day) if day else {}
    hyphenated = re.sub("[\u2010-\u2015−]", "-", plain(text))
    bare = _FILLER.sub("", _TIME.sub("", hyphenated)).strip(" ,")
    found = {order: valid_date(*parts) for order, parts in _arrangements(bare).items()}
    return {order: day for order, day in found.items() if day}


def is_date(text: str) -> bool:
    return bool(readings(text))


def _arrangements(text: str) -> dict[DateOrder, tuple[str, ...]]:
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


def _with_month_name(text: str) -> dict[DateOrder, tuple[str, ...]]:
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


def is_weekend(day: date) -> bool:
    return day.weekday() >= calendar.SATURDAY


def named_month(text: str) -> int | None:
    """The month of a cell that holds only its name."""
    return _MONTHS.get(plain(text).rstrip(".*"))


def any_month(text: str) -> int | None:
    """The month of a cell that holds only its name or its number, such as 3 or M03."""
    match = _NUMBERED_MONTH.fullmatch(plain(text))
    return int(match[1]) if match else named_month(text)


def bare_year(text: str) -> int | None:
    match = _YEAR.fullmatch(plain(text))
    return int(match[1]) if match else None


def is_long_period(text: str) -> bool:
    """Statistical offices list years and quarters in the same column as the months."""
    return bool(_LONG_PERIOD.fullmatch(plain(text)))
