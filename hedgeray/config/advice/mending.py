"""What to type in place of a number that cannot be read: 0.95 for 95%, 50000000 for 50M.

A mended value is only ever offered. A wrong guess that ran would mislead.
"""

import math
import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from hedgeray.config.numbers import DECIMAL

_NUMBER = rf"{DECIMAL}(?:/{DECIMAL})?"
_LIST = rf"{_NUMBER}(?:,{_NUMBER})*"
_AXIS = rf"{_LIST}|\[{_LIST}\]|(?:range|linspace|interval|normal|lognormal)\({_LIST}\)"
_LEADING_ZERO = re.compile(r"(?:^|[,(\[])[-+]?0\d")
_ZERO_DIVISOR = re.compile(r"/\s*[-+]?0*\.?0+(?![\d.])")
_LONGEST_MENDED = 200

_MULTIPLES = {
    **dict.fromkeys(("k", "thousand"), 10**3),
    **dict.fromkeys(("m", "mm", "mn", "mio", "million"), 10**6),
    **dict.fromkeys(("b", "bn", "billion"), 10**9),
}
_PER_YEAR = {
    **dict.fromkeys(("y", "yr", "year"), 1),
    **dict.fromkeys(("q", "quarter"), 4),
    **dict.fromkeys(("m", "mo", "month"), 12),
    **dict.fromkeys(("w", "wk", "week"), 52),
    **dict.fromkeys(("d", "day"), 365),
}
_IN_YEARS = ("horizon", "period", "elapsed")
"""The last words of the keys and flags that are times."""


@dataclass(frozen=True)
class _Slip:
    """One way to miswrite a value, as the arguments of `re.sub`, and the rule that it breaks."""

    pattern: str
    replacement: str | Callable[[re.Match[str]], str]
    rule: str


def _in_full(number: Decimal) -> str:
    return f"{number.normalize():f}"


def _from_thousands(found: re.Match[str]) -> str:
    return re.sub(r"\D", "", found[0])


def _from_sure_thousands(found: re.Match[str]) -> str:
    """40,100 may well be a list, but 40,000 cannot be."""
    return _from_thousands(found) if re.search(r"'|\D0", found[0]) else found[0]


def _from_european(found: re.Match[str]) -> str:
    return found[0].replace(".", "").replace(",", ".")


def _from_percent(found: re.Match[str]) -> str:
    return _in_full(Decimal(found[1]) / 100)


def _from_multiple(found: re.Match[str]) -> str:
    return _in_full(Decimal(found[1]) * _MULTIPLES[found[2].lower()])


def _from_time(found: re.Match[str]) -> str:
    count = found[1] or "1"
    per_year = _PER_YEAR[found[2].lower()]
    return count if per_year == 1 else f"{count}/{per_year}"


def _from_power(found: re.Match[str]) -> str:
    return f"{found[1] or 1}e{found[2]}"


def _from_logarithm(found: re.Match[str]) -> str:
    number = float(found[1])
    return f"{math.log(number):.6g}" if number > 0 else found[0]


def _from_slice(found: re.Match[str]) -> str:
    start, stop, step = found.groups()
    takes_a_step = float(step) != 0 and (float(stop) - float(start)) / float(step) >= 1
    if not takes_a_step:
        # MATLAB and Julia put the step in the middle.
        stop, step = step, stop
    return f"range({start},{stop},{step})"


_PLAIN_MARKS = "Type a plain dash, space or quote."
_NO_SEPARATORS = "A number has no thousands separators."
_DECIMAL_POINT = "Decimals follow a point, since a comma makes a list."
_NO_ARITHMETIC = "The only arithmetic is a fraction such as 1/12."
_COMMAS = "A list has one comma between each two values."
_IN_THOUSANDS = r"(?<![\d.])[1-9]\d{0,2}(?:[, ']\d{3})+(?!\d)"

_OF_TYPING = (
    _Slip("[−–—]", "-", _PLAIN_MARKS),
    _Slip("[\xa0\u202f]", " ", _PLAIN_MARKS),
    _Slip("^[“”‘’]|[“”‘’]$", "", _PLAIN_MARKS),
    _Slip(
        r"(?i)\s*(?:[$€£¥]|usd|eur|gbp|dollars?|units)(?:/[a-z]+)?\s*", "", "Leave out the unit."
    ),
    _Slip(r"^[1-9]\d{0,2}(?:\.\d{3})+(?:\.\d{3}|,\d+)$", _from_european, _NO_SEPARATORS),
)
_OF_COMMAS_IN_A_NUMBER = (
    _Slip(_IN_THOUSANDS, _from_thousands, _NO_SEPARATORS),
    _Slip(r"^([-+]?\d+),(\d+\D*)$", r"\1.\2", _DECIMAL_POINT),
)
_OF_COMMAS_IN_A_LIST = (
    _Slip(_IN_THOUSANDS, _from_sure_thousands, _NO_SEPARATORS),
    _Slip(r"^([-+]?\d+),(0\d+)$", r"\1.\2", _DECIMAL_POINT),
)
_TIME = _Slip(
    rf"(?i)(?:({DECIMAL})\s*|\b)({'|'.join(_PER_YEAR)})(?:s|ly)?\b", _from_time, "Time is in years."
)
_MULTIPLE = _Slip(
    rf"(?i)({DECIMAL})\s*({'|'.join(_MULTIPLES)})\b", _from_multiple, "A number is given in full."
)
_OF_NOTATION = (
    _Slip(rf"({DECIMAL})\s*%", _from_percent, "A percentage is given as a share of 1."),
    _Slip(rf"(?:({DECIMAL})\s*[*x×]\s*)?10(?:\^|\*\*)([-+]?\d+)", _from_power, _NO_ARITHMETIC),
    _Slip(rf"(?:np\.|math\.)?(?:log|ln)\(({DECIMAL})\)", _from_logarithm, _NO_ARITHMETIC),
    _Slip(r"^([-+]?)0+(?=\d)", r"\1", "A number has no leading zeros."),
)
_OF_AXES = (
    _Slip(
        rf"^\[?({DECIMAL}):({DECIMAL}):({DECIMAL})\]?$",
        _from_slice,
        "Steps are range(start,stop,step), which leaves out its end, or "
        "linspace(start,stop,count), which includes it.",
    ),
    _Slip(
        rf"^({DECIMAL})(?<!\.)\s*(?:\.\.+|:|-|to)\s*({DECIMAL})$",
        r"linspace(\1,\2,11)",
        "A span needs a number of values, as in linspace(start,stop,count).",
    ),
    _Slip(r"^(?:np\.|numpy\.)?a?(range|linspace)", r"\1", "The functions are range and linspace."),
    _Slip(r"^c?[({](.*)[)}]$", r"\1", "A list needs no brackets."),
    _Slip(r"^=+", "", "An override has one equals sign."),
    _Slip(r"^[,;]+|[,;]+$", "", _COMMAS),
    _Slip(r"(?<=[\d.])[\s,;]+(?=[-+\d.])", ",", _COMMAS),
)


@dataclass(frozen=True)
class Mended:
    text: str
    rules: str
    """What was wrong with it."""


def _is_valid(text: str, form: str) -> bool:
    if _LEADING_ZERO.search(text) or _ZERO_DIVISOR.search(text):
        return False
    return re.fullmatch(form, text) is not None


def _mend(text: str, slips: Sequence[_Slip], form: str) -> Mended | None:
    """Mend one kind of slip after another, until the text has the form that is wanted."""
    if len(text) > _LONGEST_MENDED:
        return None
    text = text.strip()
    broken: dict[str, None] = {}
    for slip in slips:
        mended = re.sub(slip.pattern, slip.replacement, text)
        if mended == text:
            continue
        text = mended
        broken[slip.rule] = None
        if _is_valid(text, form):
            return Mended(text, " ".join(broken))
    return None


def _unit_slip(name: str) -> _Slip:
    """3m is three months for a time, and three million for anything else."""
    return _TIME if name.endswith(_IN_YEARS) else _MULTIPLE


def mend_number(name: str, text: str) -> Mended | None:
    """For a key or flag that takes one number."""
    slips = [*_OF_TYPING, *_OF_COMMAS_IN_A_NUMBER, _unit_slip(name), *_OF_NOTATION]
    return _mend(text, slips, _NUMBER)


def mend_axis(key: str, text: str) -> Mended | None:
    """For a key that also takes a list or a range."""
    slips = [*_OF_TYPING, *_OF_COMMAS_IN_A_LIST, _unit_slip(key), *_OF_NOTATION, *_OF_AXES]
    return _mend(text, slips, _AXIS)


def as_typed(key: str, text: str) -> str:
    """An override to show in a message, quoted if a shell would need that."""
    return f"`{shlex.quote(f'{key}={text}')}`"


def advise_on_number(name: str, text: str, before: str) -> str:
    """`before` is what the number follows, such as "--gains " or "horizon: "."""
    if mended := mend_number(name, text):
        return f"{mended.rules} Write `{before}{mended.text}`."
    if _ZERO_DIVISOR.search(text):
        return "It divides by zero."
    return "Write it as in 70, 0.95, 5e7 or 1/12."


def advise_on_axis(key: str, text: str) -> str:
    if mended := mend_axis(key, text):
        return f"{mended.rules} Write {as_typed(key, mended.text)}."
    if _ZERO_DIVISOR.search(text):
        return "It divides by zero."
    if "normal" in text.lower():
        return "A sample is normal(mean,sd) or lognormal(median,sigma), as in normal(70,5)."
    return (
        "Write a number as in 70, 0.95, 5e7 or 1/12, a list as in 40,70, "
        "and steps as in range(40,100,10) or linspace(40,100,7)."
    )
