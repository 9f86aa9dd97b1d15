"""Numbers that arrive as text: fractions such as 1/12, and decimals in quotes."""

import math
import re
from fractions import Fraction

# The limits on digits keep exact arithmetic quick.
DECIMAL = r"[-+]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,3})?"
"""A regular expression."""
_FRACTION = re.compile(rf"\s*({DECIMAL})\s*/\s*({DECIMAL})\s*")
_QUOTED = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?")


def read_fraction(text: str) -> Fraction | None:
    """None for any other text, and for a division by zero."""
    parts = _FRACTION.fullmatch(text)
    if parts is None:
        return None
    numerator, denominator = map(Fraction, parts.groups())
    return numerator / denominator if denominator else None


def divide(value: object) -> object:
    """Turn a fraction, or each one in a list, into its nearest float. Anything else stays."""
    if isinstance(value, list):
        return [divide(item) for item in value]
    fraction = read_fraction(value) if isinstance(value, str) else None
    if fraction is None:
        return value
    try:
        return float(fraction)
    except OverflowError:
        return math.inf


def unquote(value: object) -> object:
    """A number in quotes is that number, as in Hydra's own typed configs."""
    return float(value) if isinstance(value, str) and _QUOTED.fullmatch(value) else value


def read_number(text: str) -> float:
    """As `float`, but it also takes a fraction."""
    quotient = divide(text)
    return quotient if isinstance(quotient, float) else float(text)
