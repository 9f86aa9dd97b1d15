"""Hydra's override grammar, with fractions and exact ranges, read into types of our own."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from hydra._internal.grammar.functions import FunctionCall, Functions
from hydra.core.override_parser.overrides_parser import OverridesParser, create_functions
from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, QuotedString
from hydra.errors import HydraException

from hedgeray.config.advice.mending import advise_on_axis
from hedgeray.config.catalogue import GROUPS, groups
from hedgeray.config.numbers import divide
from hedgeray.config.ranges import Number, exact_linspace, exact_range
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.design.factors import Axis
from hedgeray.design.sampling import Distribution, Interval, LogNormal, Normal

_VALUES_SHOWN = 12
_LETTERS_SHOWN = 80
_MAX_DEPTH = 12
"""Of brackets. Hydra's parser calls itself for each, and runs out of stack."""
_NEXT_OVERRIDE = re.compile(r"[\s,;]+[a-z_][\w.]*=")
_EXAMPLES = {
    "zip": "Write it as in `'zip=[car,asset.x0]'`.",
    "cases": "Write it as in `'cases=[{car:sport,asset.x0:30},{car:compact}]'`.",
}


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


Setting = Axis | Distribution | Pattern | Dropped
"""What a user gave for one key."""


# Hydra checks the arguments of these functions against their annotations.
def _range(start: Number, stop: Number | None = None, step: Number = 1) -> ChoiceSweep:
    values = exact_range(0, start, step) if stop is None else exact_range(start, stop, step)
    return ChoiceSweep(list=values)  # type: ignore[arg-type]


def _linspace(start: Number, stop: Number, count: Number) -> ChoiceSweep:
    return ChoiceSweep(list=exact_linspace(start, stop, count))  # type: ignore[arg-type]


def _normal(mean: int | float, sd: int | float) -> Distribution:
    return Normal("", "", mean, sd)


def _lognormal(median: int | float, sigma: int | float) -> Distribution:
    return LogNormal("", "", median, sigma)


_DISTRIBUTIONS = {"normal": _normal, "lognormal": _lognormal}
_EXACT_FUNCTIONS: dict[str, Callable[..., ChoiceSweep]] = {"range": _range, "linspace": _linspace}


class _Functions(Functions):
    """Hydra's functions and ours. All but the two exact ones are handed a fraction as a float."""

    def __init__(self) -> None:
        super().__init__()
        functions = create_functions().functions | _DISTRIBUTIONS | _EXACT_FUNCTIONS
        for name, function in functions.items():
            self.register(name, function)

    def eval(self, func: FunctionCall) -> object:
        if func.name not in _EXACT_FUNCTIONS:
            args = [divide(value) for value in func.args]
            kwargs = {name: divide(value) for name, value in func.kwargs.items()}
            func = replace(func, args=args, kwargs=kwargs)
        return super().eval(func)


@cache
def _parser() -> OverridesParser:
    return OverridesParser(_Functions())


def _unquoted(value: object) -> object:
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [_unquoted(item) for item in value]
    if isinstance(value, dict):
        return {key: _unquoted(item) for key, item in value.items()}
    return value


def _depth(text: str) -> int:
    steps = (1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", text))
    return max(itertools.accumulate(steps), default=0)


def _unreadable(key: str, text: str, advice: str) -> InputError:
    shown = text if len(text) <= _LETTERS_SHOWN else f"{text[:_LETTERS_SHOWN]}..."
    return InputError(f"Cannot read {key}={shown}. {advice}", key=key)


def _advise(key: str, text: str) -> str:
    """On text that is not in the grammar."""
    for opening, closing in ("()", "[]", "{}"):
        if text.count(opening) > text.count(closing):
            return f"A {opening} is never closed."
    if "(" not in text and _NEXT_OVERRIDE.search(text):
        return "Each override is an argument of its own, with no comma before the next."
    if key in GROUPS:
        choices = ",".join(list(groups(())[key])[:2])
        return f"Name one choice or several, as in `{key}={choices}`."
    return _EXAMPLES.get(key) or advise_on_axis(key, text)


def _parse_value(key: str, text: str) -> object:
    if _depth(text) > _MAX_DEPTH:
        raise _unreadable(key, text, f"Brackets may be {_MAX_DEPTH} deep. A list is [40,70].")
    try:
        # Under a plain key, since the user's is checked later, and may be a Greek letter.
        return _parser().parse_override(f"key={text}").value()
    except (HydraException, ValueError) as error:
        if isinstance(error.__cause__, ValueError):
            raise InputError(f"{key}={text}: {error.__cause__}.", key=key) from None
        raise _unreadable(key, text, _advise(key, text)) from None


def parse(override: str) -> Setting:
    """Read `key=value`. `+key=value` means the same, and `~key` drops an axis."""
    written, _, text = override.partition("=")
    written = written.strip()
    key, _, _package = written.lstrip("+~").partition("@")
    if written.startswith("~"):
        return Dropped(key)
    text = text.strip()
    value = _parse_value(key, text)
    if isinstance(value, Glob):
        return Pattern(key, text, value.filter)
    if isinstance(value, IntervalSweep):
        assert value.start is not None
        assert value.end is not None
        return Interval(key, text, float(value.start), float(value.end), "log" in value.tags)
    if isinstance(value, Distribution):
        return replace(value, key=key, text=text)
    if isinstance(value, ChoiceSweep):
        value = _unquoted(value.list)
    return axis_of(key, value, text)


def _listed(value: object) -> Sequence[object]:
    if hasattr(value, "tolist"):
        # An array, or a column of pandas.
        value = value.tolist()
    return value if isinstance(value, Sequence) and not isinstance(value, str) else [value]


def _abridge(values: Sequence[object] | Floats) -> str:
    text = ",".join(map(str, values[:_VALUES_SHOWN]))
    return f"{text},..." if len(values) > _VALUES_SHOWN else text


def axis_of(key: str, value: object, text: str = "") -> Axis:
    """An axis from a value, or a sequence of them, that needs no parsing."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiu":
        return Axis(key, text or _abridge(value), value.astype(float))
    values = _listed(value)
    return Axis(key, text or _abridge(values), [divide(each) for each in values])


def setting_of(key: str, value: object) -> Setting:
    """A setting from a file or from Python, where a string is in the override grammar."""
    if not isinstance(value, str):
        return axis_of(key, value)
    is_name = value.isidentifier() and value != "null"
    return axis_of(key, value) if is_name else parse(f"{key}={value}")
