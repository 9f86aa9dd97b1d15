"""The user's choice of what to look at: values to hold, and axes to draw along."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgeray.config.numbers import read_number
from hedgeray.core.errors import InputError, unknown
from hedgeray.model.backtest import Backtest
from hedgeray.model.decision import Decision
from hedgeray.model.target import TARGET_KINDS
from hedgeray.report.data.axes import is_numeric
from hedgeray.report.data.labels import text
from hedgeray.report.data.tables import DECISIONS, STEPS, StoredTable
from hedgeray.studies.inputs import INPUT_KEYS, column_of

At = Mapping[str, str | float | Iterable[str | float]]
# Selectors print six digits, and a value copied from one must be found.
_PRINTED = 1e-5
_VALUES_LISTED = 8
_GROUPS = Backtest.prefix, Decision.prefix
_COLUMNS = {
    **INPUT_KEYS,
    "sim.engine": "engine",
    **{f"{group}{kind}": "target_value" for group in ("", "target.") for kind in TARGET_KINDS},
    **{
        f"{group}{name}{ending}": step
        for group in ("", "surface.")
        for name, step in zip(DECISIONS, STEPS, strict=True)
        for ending in ("", "_offset")
    },
}
"""Inputs also go by their config keys, with or without the group."""


@dataclass(frozen=True)
class Focus:
    at: dict[str, list[Any]]
    """The stored values to keep, by column."""
    along: tuple[str, ...]

    def narrow(self, keys: pd.DataFrame) -> pd.DataFrame:
        """The rows at the chosen values. A table ignores inputs that it does not have."""
        held = [keys[name].isin(values) for name, values in self.at.items() if name in keys]
        if not held:
            return keys
        kept = keys[np.logical_and.reduce(held)]
        return pd.DataFrame({name: kept[name].cat.remove_unused_categories() for name in kept})

    def __str__(self) -> str:
        return " ".join(f"{name}={','.join(map(text, kept))}" for name, kept in self.at.items())


def parse_at(words: Iterable[str]) -> At:
    """Read KEY=VALUE words. A key may come more than once."""
    at: dict[str, list[str]] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"--at {word}: write KEY=VALUE, such as car=sport.")
        at.setdefault(key, []).append(value)
    return at


def _column(key: str, known: Mapping[str, pd.Series]) -> str:
    name = _COLUMNS.get(key, column_of(key) if key.startswith(_GROUPS) else key)
    if key.startswith(("payoff.", "demand.")):
        name = next((n for n in (key.replace(".", "_"), column_of(key)) if n in known), key)
    if name not in known:
        raise unknown("input", key, [*known, *TARGET_KINDS])
    return name


def _stored(key: str, given: str | float, column: pd.Series) -> Any:
    values = list(column.cat.categories)
    if is_numeric(column):
        try:
            number = read_number(str(given))
        except (TypeError, ValueError):
            raise InputError(f"{key}={given}: must be a number.") from None
        values.sort(key=lambda value: abs(value - number))
        tolerance = _PRINTED if column.cat.categories.dtype.kind == "f" else 0
        if values and math.isclose(values[0], number, rel_tol=tolerance):
            return values[0]
    elif given in values:
        return given
    nearest = ", ".join(map(text, sorted(values[:_VALUES_LISTED]))) or "none"
    raise InputError(f"{key}={given}: no row has this value. The nearest stored: {nearest}.")


def make_focus(tables: Iterable[StoredTable], at: At, along: str | Sequence[str]) -> Focus:
    """Check the user's names and values against what is stored."""
    frames = [table.keys for table in tables] if at or along else []
    known: dict[str, pd.Series] = {}
    for keys in frames:
        for name, column in keys.items():
            values = column.cat.categories
            values = values.union(known[name].cat.categories) if name in known else values
            known[name] = pd.Series(values, dtype="category")

    held: dict[str, list[Any]] = {}
    for key, given in at.items():
        name, kind = _column(key, known), key.removeprefix("target.")
        wanted = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        held[name] = [_stored(key, value, known[name]) for value in wanted]
        if not held[name]:
            raise InputError(f"{key}: give at least one value.")
        if kind in TARGET_KINDS:
            held["target_kind"] = [_stored("target_kind", kind, known["target_kind"])]
    drawn = [_column(key, known) for key in ([along] if isinstance(along, str) else along)]
    if len(set(drawn)) > 2:
        raise InputError(f"Cannot draw along {', '.join(drawn)}: choose one axis, or two.")
    for name in drawn:
        if not is_numeric(known[name]) or len(held.get(name, known[name])) < 2:
            raise InputError(f"Cannot draw along {name}: it must be a number that varies.")
    focus = Focus(held, tuple(dict.fromkeys(drawn)))
    covering = [keys for keys in frames if held.keys() <= set(keys)]
    if covering and all(focus.narrow(keys).empty for keys in covering):
        raise InputError(f"No row has all of {focus}.")
    return focus
