"""Hydra's override grammar, with exact ranges and `linspace`.

Ranges are worked out in whole numbers and divided once, so `range(0,1,0.1)` holds the same 0.3
that a user would type.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString
from hydra.errors import HydraException

from hedgeray.core.errors import InputError

MAX_AXIS = 10_000_000
"""The most values on one axis, or points in one sample."""


@dataclass(frozen=True)
class Setting:
    """What a user gave for one key: values, a glob of them, or an interval to sample."""

    key: str
    text: str
    values: Any
    """A sequence, a `Glob` or an `IntervalSweep`; or None, to drop the sweep's own axis."""


def _exact(*numbers: float) -> list[Fraction]:
    if not all(map(math.isfinite, numbers)):
        raise ValueError("its arguments must be finite")
    return [Fraction(repr(number)) for number in numbers]


def _progression(start: Fraction, step: Fraction, count: int) -> ChoiceSweep:
    if count < 1:
        raise ValueError("it is empty")
    if count > MAX_AXIS:
        raise ValueError(f"it has {count:,} values, and an axis may have {MAX_AXIS:,}")
    unit = math.lcm(start.denominator, step.denominator)
    first, stride = int(start * unit), int(step * unit)
    # Python's integers are slower, but stay exact past 2⁵³.
    small = max(unit, abs(first) + abs(stride) * count) < 2**53
    values = (first + stride * np.arange(count, dtype=np.int64 if small else object)) / unit
    return ChoiceSweep(list=values.astype(float))


def _range(
    start: int | float, stop: int | float | None = None, step: int | float = 1
) -> ChoiceSweep:
    first, last, stride = _exact(0, start, step) if stop is None else _exact(start, stop, step)
    if stride == 0:
        raise ValueError("its step is zero")
    return _progression(first, stride, math.ceil((last - first) / stride))


def _linspace(start: int | float, stop: int | float, count: int | float) -> ChoiceSweep:
    first, last, points = _exact(start, stop, count)
    if points.denominator != 1:
        raise ValueError("its count must be a whole number")
    return _progression(first, (last - first) / max(int(points) - 1, 1), int(points))


@cache
def parser() -> OverridesParser:
    functions = create_functions()
    del functions.definitions["range"]
    functions.register("range", _range)
    functions.register("linspace", _linspace)
    return OverridesParser(functions)


def _plain(value: Any) -> Any:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value


def parse(override: str) -> Setting:
    """Read `key=value`. `+key=value` means the same, and `~key` drops an axis."""
    key, equals, text = override.partition("=")
    if not equals and not key.startswith("~"):
        raise InputError(f"'{override}' is not an override. Write it as key=value.")
    try:
        (parsed,) = parser().parse_overrides([override])
    except HydraException as error:
        cause = str(error).partition("\nSee http")[0].rpartition("while evaluating ")[2]
        raise InputError(f"Cannot read {override}: {cause}") from None
    value = parsed._value
    if parsed.is_delete():
        return Setting(parsed.key_or_group, "", None)
    if isinstance(value, Glob | IntervalSweep):
        return Setting(parsed.key_or_group, text, value)
    values = _plain(value.list if isinstance(value, ChoiceSweep) else value)
    return given(parsed.key_or_group, values, text)


def given(key: str, value: Any, text: str = "") -> Setting:
    """A setting from a value, or a sequence of them, that needs no parsing."""
    many = isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)
    values = value if many else [value]
    shown = ",".join(map(str, values[:12])) + (",..." if len(values) > 12 else "")
    return Setting(key, text or shown, values)


def setting_of(key: str, value: Any) -> Setting:
    """A setting from a file or from Python, where a string is in the override grammar."""
    in_grammar = isinstance(value, str) and not (value.isidentifier() and value != "null")
    return parse(f"{key}={value}") if in_grammar else given(key, value)
