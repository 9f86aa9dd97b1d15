"""Numbers as people write them. A whole column decides which mark is the decimal one."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from hedgeray.core.errors import InputError
from hedgeray.history.hints import DecimalMark, Hints, Misfit

_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
# How a number such as 1,234 is usually meant, by the file's separator and the mark in the number.
_CUSTOMS: dict[tuple[str, str], DecimalMark] = {
    (",", ","): "point",
    (";", ","): "comma",
    ("\t", "."): "point",
}
_MISSING = re.compile(
    r"[-–—.?:]*|#?n[/.]?[adv]\.?|#n/a .*|[(<]na[)>]|k\. ?a\.|nan|null|none|missing|no data", re.I
)
_CURRENCY = re.compile(
    r"(us|[acr])?\$|[¢-¥₠-₿元円]|usd|eur|gbp|jpy|chf|cad|aud|cny|inr|kr\.?", re.I
)
# Accountants write a negative number in brackets, or with its sign apart.
_NEGATIVE = re.compile(r"\( ?(.*?) ?\)|- (.*)|(.*)-")
_PLAIN = re.compile(r"\d{1,30}\.\d{4,}|\d{1,30}\.\d\d?", re.ASCII)
"""The usual number, whose point cannot be a mark between thousands."""
# Groups of two are India's.
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} '’]\d\d\d?)*[{group} '’]\d{{3}})"
        rf"([{decimal}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, decimal, group in [("point", ".", ","), ("comma", ",", ".")]
}


class StoredNumber(str):
    """A cell that a workbook holds as a number, so that no mark is in doubt."""


class Marking(NamedTuple):
    """A column's decimal mark, and whether any of its values depends on that."""

    mark: DecimalMark
    matters: bool = True
    warnings: tuple[str, ...] = ()


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(_CURRENCY.sub("", text).strip()))


def is_money(text: str) -> bool:
    return bool(_CURRENCY.search(text))


@lru_cache(maxsize=2**16, typed=True)
def to_number(text: str, mark: DecimalMark) -> float | None:
    """The value of a cell with this decimal mark, or None if it has none."""
    if isinstance(text, StoredNumber):
        return float(text)
    if _PLAIN.fullmatch(text):
        return float(text) if mark == "point" else None
    bare = _CURRENCY.sub("", text).strip().replace("−", "-").replace("–", "-")
    negative = _NEGATIVE.fullmatch(bare)
    if negative:
        bare = "-" + "".join(negative.groups(""))
    if not _PATTERNS[mark].fullmatch(bare):
        return None
    ungrouped = re.sub(rf"[^-+\deE{_MARKS[mark]}]", "", bare)
    try:
        value = float(ungrouped.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_number(text: str) -> bool:
    return any(to_number(text, mark) is not None for mark in _MARKS)


def likeliest_marks(texts: Sequence[str]) -> list[DecimalMark]:
    """The marks that read the most cells."""
    unread = {mark: sum(to_number(text, mark) is None for text in texts) for mark in _MARKS}
    return [mark for mark, count in unread.items() if count == min(unread.values())]


def choose_mark(
    texts: Sequence[str], others: Sequence[str], separator: str, hints: Hints, where: str
) -> Marking:
    """Where every value is like 1,234 the hint decides, or the table's `others`, or custom."""
    differing = [text for text in texts if to_number(text, "point") != to_number(text, "comma")]
    if not differing:
        return Marking("point", matters=False)
    marks = likeliest_marks(differing)
    if hints.decimal in marks:
        return Marking(hints.decimal)
    if hints.decimal is not None:
        unread = next(text for text in differing if to_number(text, hints.decimal) is None)
        raise Misfit(
            f"{where}: {unread} cannot have a decimal {hints.decimal}. "
            f"Leave out {hints.flag('decimal')}, or mend the number.",
            "decimal",
        )
    if len(marks) > 1:
        marks = likeliest_marks(others)
    if len(marks) == 1:
        return Marking(marks[0])
    return _customary_mark(differing, separator, hints, where)


def _customary_mark(differing: Sequence[str], separator: str, hints: Hints, where: str) -> Marking:
    example = differing[0]
    values = {mark: to_number(example, mark) for mark in _MARKS}
    if None in values.values():
        raise InputError(
            f"{where}: some numbers have a decimal point, and as many a decimal comma. "
            "Write them all one way."
        )
    seen = "," if "," in example else "."
    if separator == "," and seen == ".":
        return Marking("point")
    either = " or ".join(f"{values[mark]:g} ({hints.flag('decimal')} {mark})" for mark in _MARKS)
    doubt = f"{where}: {example} can be {either}."
    custom = _CUSTOMS.get((separator, seen))
    if custom is None:
        raise InputError(f"{doubt} Say which.")
    warning = f"{doubt} It was read as {values[custom]:g}, as is usual with this file's separator."
    return Marking(custom, warnings=(warning,))
