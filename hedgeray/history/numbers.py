"""Numbers as people write them. A whole column decides which mark is the decimal one."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from hedgeray.core.errors import InputError

DecimalMark = Literal["point", "comma"]
MARKS = {"point": ".", "comma": ","}
_MISSING = re.compile(r"[-–—.?]*|#?n[/.]?[adv]\.?|\(na\)|nan|null|none|missing", re.I)
_CURRENCY = re.compile(
    r"(us|[acr])?\$|[¢-¥₠-₿元円]|usd|eur|gbp|jpy|chf|cad|aud|cny|inr|kr\.?", re.I
)
# Accountants write a negative number in brackets, or with its sign apart.
_NEGATIVE = re.compile(r"\( ?(.*?) ?\)|- (.*)|(.*)-")
# Groups of two are India's.
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} '’]\d\d\d?)*[{group} '’]\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in {".": ",", ",": "."}.items()
}


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(_CURRENCY.sub("", text).strip()))


@lru_cache(maxsize=2**16)
def number(text: str, mark: str) -> float | None:
    """The value of a cell with this decimal mark, or None if it has none."""
    bare = _CURRENCY.sub("", text).strip().replace("−", "-").replace("–", "-")
    negative = _NEGATIVE.fullmatch(bare)
    if negative:
        bare = "-" + "".join(negative.groups(""))
    if not _PATTERNS[mark].fullmatch(bare):
        return None
    try:
        value = float(re.sub(rf"[^-+\deE{mark}]", "", bare).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return any(number(text, mark) is not None for mark in MARKS.values())


def _likeliest_marks(texts: Sequence[str]) -> list[str]:
    unread = {mark: sum(number(text, mark) is None for text in texts) for mark in MARKS.values()}
    return [mark for mark, count in unread.items() if count == min(unread.values())]


def decimal_mark(
    texts: Sequence[str], others: Sequence[str], separator: str, chosen: str | None, where: str
) -> tuple[str, list[str]]:
    """A column's decimal mark, and a warning if only custom speaks for it.

    Where every value is like 1,234 the flag decides, or else the `others` in the table.
    """
    marks = _likeliest_marks(texts)
    example = next((text for text in texts if number(text, ".") != number(text, ",")), None)
    if len(marks) == 1 or example is None:
        return marks[0], []
    if chosen:
        return MARKS[chosen], []
    marks = _likeliest_marks(others)
    if len(marks) == 1:
        return marks[0], []
    seen = "," if "," in example else "."
    if (separator, seen) == (",", "."):
        return ".", []
    values = " or ".join(f"{number(example, m):g} (--decimal {name})" for name, m in MARKS.items())
    custom = {(",", ","): ".", (";", ","): ",", ("\t", "."): "."}.get((separator, seen))
    if custom is None:
        raise InputError(f"{where}: {example} can be {values}. Say which.")
    return custom, [
        f"{where}: {example} can be {values}. It was read as {number(example, custom):g}, "
        "as is usual with this file's separator."
    ]
