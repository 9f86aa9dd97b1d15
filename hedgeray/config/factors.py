"""Factors: the tables of values whose product is a sweep.

An axis is a factor with one key. Zipped axes, a list of cases and a sample each make one factor
with several.
"""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from hydra.core.override_parser.types import IntervalSweep

from hedgeray.config.grammar import MAX_AXIS, Setting
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import Parameter, Parameters, parameter

_METHODS = ("sobol", "lhs")


@dataclass(frozen=True, kw_only=True)
class Sample(Parameters):
    """How the axes that are intervals are sampled, all together."""

    prefix: ClassVar[str] = "sample."

    method: str
    count: int = parameter("Number of points.", at_least=1, at_most=MAX_AXIS, whole=True)
    seed: int = parameter("Seed of the sample.", at_least=0, whole=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method not in _METHODS:
            raise unknown("sample.method", self.method, _METHODS)


@dataclass(frozen=True)
class Factor:
    """Columns of equal length. A row that leaves a key unset has NaN, or None if it is text."""

    numbers: dict[str, Floats]
    words: dict[str, list[str | None]]

    def by_words(self) -> Iterator[tuple[dict[str, str], dict[str, Floats]]]:
        """Each distinct choice of text, with the numbers of its rows."""
        if not self.words:
            yield {}, self.numbers
            return
        rows: dict[tuple[str | None, ...], list[int]] = {}
        for row, choice in enumerate(zip(*self.words.values(), strict=True)):
            rows.setdefault(choice, []).append(row)
        for choice, kept in rows.items():
            chosen = {key: word for key, word in zip(self.words, choice, strict=True) if word}
            yield chosen, {key: column[kept] for key, column in self.numbers.items()}


def _numbers(key: str, values: Sequence[Any] | Floats, rule: Parameter) -> Floats:
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiu":
        for value in (values.min(), values.max(), values[np.argmax(values % 1 != 0)]):
            rule.check(key, value)
        return values.astype(float)
    return np.array([rule.check(key, value) for value in values], dtype=float)


def zipped(settings: Sequence[Setting], rules: Mapping[str, Parameter]) -> Factor:
    """Axes that vary together. Keys without a rule are text. A single value goes with every row."""
    count = max(len(setting.values) for setting in settings)
    factor = Factor({}, {})
    for setting in settings:
        key, values = setting.key, setting.values
        if len(values) == 0:
            raise InputError(f"{key}={setting.text or '[]'}: it is empty.")
        if len(values) not in (1, count):
            lengths = ", ".join(f"{s.key} has {len(s.values)}" for s in settings)
            raise InputError(f"Zipped axes need as many values each, but {lengths}.")
        if key in rules:
            factor.numbers[key] = np.broadcast_to(_numbers(key, values, rules[key]), count)
        else:
            factor.words[key] = [str(word) for word in values for _ in range(count // len(values))]
    return factor


def listed(cases: Sequence[Mapping[str, Any]], rules: Mapping[str, Parameter]) -> Factor:
    """Explicit cases, which may set different keys."""
    factor = Factor({}, {})
    for key in dict.fromkeys(itertools.chain(*cases)):
        if key in rules:
            column = [rules[key].check(key, case[key]) if key in case else np.nan for case in cases]
            factor.numbers[key] = np.array(column, dtype=float)
        else:
            factor.words[key] = [str(case[key]) if key in case else None for case in cases]
    return factor


def sampled(settings: Sequence[Setting], sample: Sample, rules: Mapping[str, Parameter]) -> Factor:
    """A Sobol or Latin-hypercube sample of intervals. `tag(log, ...)` samples the logarithm."""
    from scipy.stats import qmc

    method = qmc.Sobol if sample.method == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        shares = method(len(settings), seed=sample.seed).random(sample.count)
    factor = Factor({}, {})
    # In the keys' own order, so that the order of overrides does not change the sample.
    for setting, share in zip(sorted(settings, key=lambda s: s.key), shares.T, strict=True):
        key, interval = setting.key, setting.values
        assert isinstance(interval, IntervalSweep)
        if key not in rules or rules[key].whole:
            raise InputError(f"{key}={setting.text}: this key cannot be sampled. List its values.")
        low, high = rules[key].check(key, interval.start), rules[key].check(key, interval.end)
        if low >= high:
            raise InputError(f"{key}={setting.text}: it is empty.")
        if "log" in interval.tags and low <= 0:
            raise InputError(f"{key}={setting.text}: a log interval must be above 0.")
        factor.numbers[key] = (
            low * (high / low) ** share if "log" in interval.tags else low + (high - low) * share
        )
    return factor
