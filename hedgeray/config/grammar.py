"""Hydra's override grammar, read into types of our own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString
from hydra.errors import HydraException

from hedgeray.config.ranges import exact_linspace, exact_range
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.design.factors import Axis
from hedgeray.design.sampling import Interval

_VALUES_SHOWN = 12


@dataclass(frozen=True)
class Pattern:
    """`glob(...)`: those of a group's choices that match."""

    key: str
    text: str
    select: Callable[[list[str]], list[str]]


@dataclass(frozen=True)
class Dropped:
    """`~key`: the sweep's own axis goes, and the key takes its config's value."""

    key: str
    text: str = ""


Setting = Axis | Interval | Pattern | Dropped
"""What a user gave for one key."""


# Hydra checks the arguments of these two against their annotations.
def _range(
    start: int | float, stop: int | float | None = None, step: int | float = 1
) -> ChoiceSweep:
    values = exact_range(0, start, step) if stop is None else exact_range(start, stop, step)
    return ChoiceSweep(list=values)  # type: ignore[arg-type]


def _linspace(start: int | float, stop: int | float, count: int | float) -> ChoiceSweep:
    return ChoiceSweep(list=exact_linspace(start, stop, count))  # type: ignore[arg-type]


@cache
def _parser() -> OverridesParser:
    functions = create_functions()
    del functions.definitions["range"]
    functions.register("range", _range)
    functions.register("linspace", _linspace)
    return OverridesParser(functions)


def _unquoted(value: object) -> object:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    return value


def parse(override: str) -> Setting:
    """Read `key=value`. `+key=value` means the same, and `~key` drops an axis."""
    key, equals, text = override.partition("=")
    if not equals and not key.startswith("~"):
        raise InputError(f"'{override}' is not an override. Write it as key=value.")
    try:
        (parsed,) = _parser().parse_overrides([override])
    except HydraException as error:
        cause = str(error).partition("\nSee http")[0].rpartition("while evaluating ")[2]
        raise InputError(f"Cannot read {override}: {cause}", key=key) from None
    key = parsed.key_or_group
    value: object = parsed.value()
    if parsed.is_delete():
        return Dropped(key)
    if isinstance(value, Glob):
        return Pattern(key, text, value.filter)
    if isinstance(value, IntervalSweep):
        assert value.start is not None
        assert value.end is not None
        return Interval(key, text, float(value.start), float(value.end), "log" in value.tags)
    if isinstance(value, ChoiceSweep):
        value = _unquoted(value.list)
    return axis_of(key, value, text)


def _as_values(value: object) -> list[object] | Floats:
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.dtype.kind in "fiu":
            return value.astype(float)
        value = value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str):
        return list(value)
    return [value]


def axis_of(key: str, value: object, text: str = "") -> Axis:
    """An axis from a value, or a sequence of them, that needs no parsing."""
    values = _as_values(value)
    if not text:
        shown = value if isinstance(value, np.ndarray) and value.ndim else values
        text = ",".join(map(str, shown[:_VALUES_SHOWN]))
        if len(values) > _VALUES_SHOWN:
            text += ",..."
    return Axis(key, text, values)


def setting_of(key: str, value: object) -> Setting:
    """A setting from a file or from Python, where a string is in the override grammar."""
    if not isinstance(value, str):
        return axis_of(key, value)
    is_name = value.isidentifier() and value != "null"
    return axis_of(key, value) if is_name else parse(f"{key}={value}")
