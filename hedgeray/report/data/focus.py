"""The user's choice of what to look at: values to hold, and axes to draw along."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgeray.core.errors import InputError, unknown
from hedgeray.model.backtest import Backtest
from hedgeray.model.decision import Decision
from hedgeray.model.target import TARGET_KINDS
from hedgeray.report.data.labels import text
from hedgeray.report.data.tables import NumberedTable
from hedgeray.store.axes import is_numeric
from hedgeray.store.surfaces import DECISIONS, STEPS
from hedgeray.studies.inputs import INPUT_KEYS, column_of

Value = str | float | None
At = Mapping[str, Value | Iterable[Value]]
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
        return " ".join(f"{name}={','.join(map(_typed, kept))}" for name, kept in self.at.items())


def _typed(value: Any) -> str:
    return "null" if pd.isna(value) else text(value)


def parse_at(words: Iterable[str]) -> At:
    """Read KEY=VALUE words. A key may come more than once."""
    at: dict[str, list[str]] = {}
    for word in words:
        key, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"--at {word}: write KEY=VALUE, such as car=sport.")
        at.setdefault(key, []).append(value)
    return at


def column_named(key: str, known: Collection[str]) -> str:
    """The input that a user's word stands for."""
    if key.startswith(("payoff.", "demand.")):
        candidates = [key.replace(".", "_"), column_of(key)]
    elif key.startswith(_GROUPS):
        candidates = [column_of(key)]
    else:
        candidates = [_COLUMNS.get(key, key)]
    for name in candidates:
        if name in known:
            return name
    raise unknown("input", key, [*known, *TARGET_KINDS])


def _stored(key: str, given: Value, column: pd.Series) -> Any:
    """The stored value that a user's value stands for."""
    if given is None or given == "null":
        return math.nan
    values = list(column.cat.categories)
    if is_numeric(column):
        try:
            number = float(given)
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


def _known_values(frames: Iterable[pd.DataFrame]) -> dict[str, pd.Series]:
    """Each input's values in any table."""
    known: dict[str, pd.Series] = {}
    for keys in frames:
        for name, column in keys.items():
            values = column.cat.categories
            if name in known:
                values = values.union(known[name].cat.categories)
            known[name] = pd.Series(values, dtype="category")
    return known


def _held_values(at: At, known: Mapping[str, pd.Series]) -> dict[str, list[Any]]:
    held: dict[str, list[Any]] = {}
    for key, given in at.items():
        name = column_named(key, known)
        wanted = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        held[name] = [_stored(key, value, known[name]) for value in wanted]
        if not held[name]:
            raise InputError(f"{key}: give at least one value.")
        kind = key.removeprefix("target.")
        if kind in TARGET_KINDS:
            held["target_kind"] = [_stored("target_kind", kind, known["target_kind"])]
    return held


def _drawn_axes(
    along: Sequence[str], held: Mapping[str, list[Any]], known: Mapping[str, pd.Series]
) -> tuple[str, ...]:
    drawn = tuple(dict.fromkeys(column_named(key, known) for key in along))
    if len(drawn) > 2:
        raise InputError(f"Cannot draw along {', '.join(drawn)}: choose one axis, or two.")
    for name in drawn:
        if not is_numeric(known[name]) or len(held.get(name, known[name])) < 2:
            raise InputError(f"Cannot draw along {name}: it must be a number that varies.")
    return drawn


def make_focus(tables: Iterable[NumberedTable], at: At, along: str | Sequence[str]) -> Focus:
    """Check the user's names and values against what is stored."""
    if not at and not along:
        return Focus({}, ())
    frames = [table.keys for table in tables]
    known = _known_values(frames)
    held = _held_values(at, known)
    focus = Focus(held, _drawn_axes([along] if isinstance(along, str) else along, held, known))
    covering = [keys for keys in frames if held.keys() <= set(keys)]
    if covering and all(focus.narrow(keys).empty for keys in covering):
        raise InputError(f"No row has all of {focus}.")
    return focus
