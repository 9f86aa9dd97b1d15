"""Find what was swept from the rows alone, since a dataset may join many designs."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hedgeray.model.market import Car
from hedgeray.report.data.tables import STEPS

Codes = NDArray[np.int64]
TARGET = ("target_kind", "target_value")
SETTINGS = ("engine", "rtol", "seed", "mann_whitney", "paths")
"""Inputs that say how a row was computed, and not what."""
# Of inputs that move together, the earliest is the axis and the others follow it.
_NAMES = ("payoff", "demand", "car", "asset", "asset_model")
_FIRST = ("x0", "alpha", "mu", "kappa", "sigma")
_LAST = (*TARGET, *SETTINGS, "grid", *STEPS)
_IMPLIED = {"car": tuple(Car.declared()), "asset": ("asset_model",)}
_LEAST_SAMPLE = 4


@dataclass(frozen=True)
class Axes:
    """How the inputs of some rows vary."""

    keys: pd.DataFrame
    """The inputs that vary, by row number, but for those that a car's or asset's name implies."""
    gridded: tuple[str, ...]
    """Axes whose values recur, so that one can be held while another moves."""
    scattered: tuple[str, ...]
    """Axes that were sampled together. To hold one is to hold them all."""
    fixed: dict[str, Any]

    def size(self, name: str) -> int:
        return len(self.keys[name].cat.categories) + int(self.keys[name].hasnans)

    def numeric(self) -> list[str]:
        """The axes worth drawing along, the best first."""
        names = [
            name
            for name in (*self.scattered, *self.gridded)
            if is_numeric(self.keys[name]) and name not in SETTINGS
        ]
        return sorted(
            (name for name in names if len(self.keys[name].cat.categories) > 1),
            key=lambda name: (self.keys[name].hasnans, self.size(name) < 3),
        )


def implies(leader: str, name: str) -> bool:
    """Whether a config's name stands for an input, unless that was swept itself."""
    if leader in ("payoff", "demand"):
        return name not in (*_NAMES, *_FIRST, *_LAST)
    return name in _IMPLIED.get(leader, ())


def is_numeric(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column.cat.categories))


def codes(column: pd.Series) -> Codes:
    """Each row's place among the column's sorted values, from 1. Null is 0."""
    return np.asarray(column.cat.codes, np.int64) + 1


def _crossed(groups: Codes, column: pd.Series) -> Codes:
    """Split numbered groups by one more column, and number them again from 0."""
    return np.asarray(pd.factorize(groups * (len(column.cat.categories) + 1) + codes(column))[0])


def _follows(column: pd.Series, groups: Codes) -> bool:
    """Whether a column has one value in each group."""
    own = np.asarray(column.cat.codes)
    seen = np.zeros(groups.max() + 1, own.dtype)
    seen[groups] = own
    return bool(np.array_equal(seen[groups], own))


def _sampled_together(one: pd.Series, other: pd.Series) -> bool:
    """Each value of one meets about one of the other, and not in order, as zipped axes would."""
    fewer, more = sorted(len(column.cat.categories) for column in (one, other))
    if fewer < max(_LEAST_SAMPLE, more / 2):
        return False
    pairs = np.sort(pd.unique(codes(one) * (more + 1) + codes(other)))
    steps = np.diff(pairs % (more + 1))
    return len(pairs) < 1.5 * more and steps.min() < 0 < steps.max()


def _in_order(names: Iterable[str], leaders: Iterable[str]) -> list[str]:
    first = (*_NAMES, *leaders, *_FIRST)
    ranks = {name: place + 1 for place, name in enumerate(_LAST)}
    ranks |= {name: first.index(name) - len(first) for name in first}
    return sorted(names, key=lambda name: ranks.get(name, 0))


def find_axes(keys: pd.DataFrame, leaders: Iterable[str] = ()) -> Axes:
    """Sort the inputs of at least one row into fixed ones, axes, and those that follow an axis.

    `leaders` become axes before any input that they were zipped with.
    """
    names = _in_order(keys.columns, (name for name in leaders if name not in TARGET))
    varying = [name for name in names if np.ptp(np.asarray(keys[name].cat.codes, np.int32))]
    first = {name: keys[name].iloc[0] for name in names if name not in varying}
    fixed = {name: value for name, value in first.items() if not pd.isna(value)}
    for leader in _NAMES:
        if leader in varying:
            groups = codes(keys[leader])
            varying = [n for n in varying if not (implies(leader, n) and _follows(keys[n], groups))]
    keys = keys[varying]
    pairs = itertools.combinations((name for name in varying if is_numeric(keys[name])), 2)
    sampled = {name for a, b in pairs if _sampled_together(keys[a], keys[b]) for name in (a, b)}

    gridded, groups = [], np.zeros(len(keys), np.int64)
    for name in varying:
        if name not in sampled and not _follows(keys[name], groups):
            gridded.append(name)
            groups = _crossed(groups, keys[name])
    return Axes(keys, tuple(gridded), tuple(name for name in varying if name in sampled), fixed)
