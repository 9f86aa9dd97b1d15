"""Factors: the tables of values whose product is a sweep.

An axis is a factor with one key. Zipped axes, a list of cases and a sample each make one factor
with several.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter

MAX_AXIS = 10_000_000
"""The most values on one axis, or points in one sample."""
Rules = Mapping[str, Parameter]
"""What each numeric key may be. A key without a rule is text."""
Case = dict[str, object]
"""One value for each of some keys."""


@dataclass(frozen=True)
class Axis:
    """The values that were given for one key, not yet checked. A pinned key has one."""

    key: str
    text: str
    """As the user wrote them."""
    values: list[object] | Floats


@dataclass(frozen=True)
class Branch:
    """The rows of a factor that agree in all their text."""

    words: dict[str, str]
    numbers: dict[str, Floats]


@dataclass(frozen=True)
class Factor:
    """Columns of equal length. A row that leaves a key unset has NaN, or None if it is text."""

    numbers: dict[str, Floats]
    words: dict[str, list[str | None]]

    def branches(self) -> list[Branch]:
        if not self.words:
            return [Branch({}, self.numbers)]
        rows_of: dict[tuple[str | None, ...], list[int]] = {}
        for row, choice in enumerate(zip(*self.words.values(), strict=True)):
            rows_of.setdefault(choice, []).append(row)
        branches = []
        for choice, rows in rows_of.items():
            words = {key: word for key, word in zip(self.words, choice, strict=True) if word}
            numbers = {key: column[rows] for key, column in self.numbers.items()}
            branches.append(Branch(words, numbers))
        return branches


def check_column(key: str, values: Floats, rule: Parameter) -> None:
    """Check a long column by the three values that could break a rule."""
    rule.check(key, values.min())
    rule.check(key, values.max())
    first_with_decimals = np.argmax(values % 1 != 0)
    rule.check(key, values[first_with_decimals])


def _checked_numbers(axis: Axis, rule: Parameter) -> Floats:
    if isinstance(axis.values, np.ndarray):
        check_column(axis.key, axis.values, rule)
        return axis.values
    return np.array([rule.check(axis.key, value) for value in axis.values], dtype=float)


def _common_length(axes: Sequence[Axis]) -> int:
    longest = max(len(axis.values) for axis in axes)
    for axis in axes:
        if len(axis.values) == 0:
            raise InputError(f"{axis.key}={axis.text or '[]'}: it is empty.", key=axis.key)
        if len(axis.values) not in (1, longest):
            lengths = ", ".join(f"{each.key} has {len(each.values)}" for each in axes)
            raise InputError(f"Zipped axes need as many values each, but {lengths}.", key="zip")
    return longest


def zip_axes(axes: Sequence[Axis], rules: Rules) -> Factor:
    """One axis, or several that vary together. A single value goes with every row."""
    length = _common_length(axes)
    factor = Factor({}, {})
    for axis in axes:
        if axis.key in rules:
            numbers = _checked_numbers(axis, rules[axis.key])
            factor.numbers[axis.key] = np.broadcast_to(numbers, length)
        else:
            words: list[str | None] = [str(word) for word in axis.values]
            factor.words[axis.key] = words if len(words) == length else words * length
    return factor


def keys_of(cases: Sequence[Case]) -> list[str]:
    """Every key that some case sets, in order of appearance."""
    return list(dict.fromkeys(itertools.chain.from_iterable(cases)))


def tabulate_cases(cases: Sequence[Case], rules: Rules) -> Factor:
    """A row for each case. They may set different keys."""
    factor = Factor({}, {})
    for key in keys_of(cases):
        if key in rules:
            column = [rules[key].check(key, case[key]) if key in case else np.nan for case in cases]
            factor.numbers[key] = np.array(column, dtype=float)
        else:
            factor.words[key] = [str(case[key]) if key in case else None for case in cases]
    return factor
