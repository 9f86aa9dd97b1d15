"""Find what was swept from the rows alone, since a dataset may join many designs.

An input is an axis unless it follows others: unless it has one value for each of their values, as
a car's cost has. Inputs come as sorted pandas categories.
"""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hedgeray.core.aliases import Ints
from hedgeray.model.market import Car
from hedgeray.store.surfaces import GRID, STEPS

TARGET = ("target_kind", "target_value")
SETTINGS = ("engine", "rtol", "seed", "mann_whitney", "paths", "plan_sample")
"""Inputs that say how a row was computed, and not what."""
# Of inputs that move together, the earliest is a figure's axis and the others follow it.
_NAMES = ("payoff", "demand", "car", "asset", "asset_model")
_FIRST = ("x0", "alpha", "mu", "kappa", "sigma")
_LAST = (*TARGET, *SETTINGS, GRID, *STEPS)
_IMPLIED = {"car": tuple(Car.declared()), "asset": ("asset_model",)}
_LEAST_SAMPLE = 4
_LEAST_SALTELLI = 8


def is_numeric(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column.cat.categories))


def levels(column: pd.Series) -> int:
    """How many values an input takes, besides null."""
    return len(column.cat.categories)


def size(column: pd.Series) -> int:
    """How many values an input takes, if null is one."""
    return levels(column) + int(column.hasnans)


def codes(column: pd.Series) -> Ints:
    """Each row's place among the column's sorted values, from 1. Null is 0."""
    return np.asarray(column.cat.codes, np.int64) + 1


def _are_dense(numbers: Ints) -> bool:
    """Whether counting them is quicker than hashing them."""
    return bool(numbers.max(initial=0) < 2 * len(numbers))


def _split(groups: Ints, column: pd.Series) -> Ints:
    """Split numbered groups of rows by one more column, and number them again from 0."""
    pairs = groups * (levels(column) + 1) + codes(column)
    if _are_dense(pairs):
        return np.take(np.cumsum(np.bincount(pairs) > 0) - 1, pairs)
    numbers, _ = pd.factorize(pairs)
    return np.asarray(numbers)


def _has_one_value_in_each(column: pd.Series, groups: Ints) -> bool:
    own = np.asarray(column.cat.codes)
    seen = np.zeros(groups.max() + 1, own.dtype)
    seen[groups] = own
    return bool(np.array_equal(seen[groups], own))


def follows(follower: pd.Series, leader: pd.Series) -> bool:
    return _has_one_value_in_each(follower, codes(leader))


def combinations(keys: pd.DataFrame, names: Iterable[str]) -> int:
    """How many combinations of some inputs the rows have."""
    groups = np.zeros(len(keys), np.int64)
    for name in names:
        groups = _split(groups, keys[name])
    return int(groups.max()) + 1


def _independent(keys: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those of some inputs that do not follow the ones before them."""
    axes = []
    groups = np.zeros(len(keys), np.int64)
    for name in names:
        if not _has_one_value_in_each(keys[name], groups):
            axes.append(name)
            groups = _split(groups, keys[name])
    return axes


def grid_axes(keys: pd.DataFrame, decisions: Iterable[str] = ()) -> list[str]:
    """The axes of the grid that the rows fill, if they fill one, in the order of the columns.

    Of inputs that move together, the one with the most values leads. `decisions` are inputs that
    may be derived, so one is an axis only if it crosses all the others.
    """
    decisions = list(decisions)
    given = [name for name in keys if name not in decisions]
    leaders: list[str] = []
    for name in sorted(given, key=lambda name: size(keys[name]), reverse=True):
        if not any(follows(keys[name], keys[leader]) for leader in leaders):
            leaders.append(name)
    axes = _independent(keys, [name for name in given if name in leaders])
    for name in decisions:
        if keys[name].hasnans or size(keys[name]) == 1:
            continue
        if combinations(keys, [*axes, name]) == combinations(keys, axes) * size(keys[name]):
            axes.append(name)
    return axes


@dataclass(frozen=True)
class Axes:
    """How the inputs of some rows vary."""

    keys: pd.DataFrame
    """The inputs that vary, by row number, but for those that a car's or asset's name implies."""
    gridded: tuple[str, ...]
    """Axes whose values recur, so that one can be held while another moves."""
    scattered: tuple[str, ...]
    """Axes that were sampled together. To hold one is to hold them all."""
    fixed: Mapping[str, str | float]

    def size(self, name: str) -> int:
        return size(self.keys[name])

    def numeric(self) -> list[str]:
        """The axes worth drawing along, the best first."""
        keys = self.keys
        names = [name for name in (*self.scattered, *self.gridded) if name not in SETTINGS]
        names = [name for name in names if is_numeric(keys[name]) and levels(keys[name]) > 1]
        return sorted(names, key=lambda name: (keys[name].hasnans, self.size(name) < 3))


def implies(leader: str, name: str) -> bool:
    """Whether a config's name stands for an input, unless that was swept itself."""
    if leader in ("payoff", "demand"):
        return name not in (*_NAMES, *_FIRST, *_LAST)
    return name in _IMPLIED.get(leader, ())


def _without_implied(keys: pd.DataFrame, names: list[str]) -> list[str]:
    for leader in _NAMES:
        if leader in names:
            groups = codes(keys[leader])
            own = [name for name in names if implies(leader, name)]
            implied = [name for name in own if _has_one_value_in_each(keys[name], groups)]
            names = [name for name in names if name not in implied]
    return names


def _sampled_together(one: pd.Series, other: pd.Series) -> bool:
    """Each value of one meets about one of the other, and not in order, as zipped axes would.

    In Saltelli's design each meets two.
    """
    fewer, more = sorted([levels(one), levels(other)])
    if fewer < max(_LEAST_SAMPLE, more / 2):
        return False
    met = codes(one) * (more + 1) + codes(other)
    pairs = np.flatnonzero(np.bincount(met)) if _are_dense(met) else np.sort(pd.unique(met))
    steps_of_other = np.diff(pairs % (more + 1))
    most_met = np.bincount(pairs // (more + 1)).max()
    is_sparse = len(pairs) < 1.5 * more or (most_met == 2 and fewer >= _LEAST_SALTELLI)
    return bool(is_sparse and steps_of_other.min() < 0 < steps_of_other.max())


def _sampled(keys: pd.DataFrame) -> list[str]:
    numeric = [name for name in keys if is_numeric(keys[name])]
    sampled: set[str] = set()
    for one, other in itertools.combinations(numeric, 2):
        if _sampled_together(keys[one], keys[other]):
            sampled |= {one, other}
    return [name for name in numeric if name in sampled]


def _in_order(names: list[str], leaders: Iterable[str]) -> list[str]:
    first = dict.fromkeys((*_NAMES, *(name for name in leaders if name not in TARGET), *_FIRST))
    last = [name for name in _LAST if name not in first]
    rest = [name for name in names if name not in first and name not in last]
    return [name for name in (*first, *rest, *last) if name in names]


def _varies(column: pd.Series) -> bool:
    own = np.asarray(column.cat.codes)
    return bool(own.min() < own.max())


def find_axes(keys: pd.DataFrame, leaders: Iterable[str] = ()) -> Axes:
    """Sort the inputs of at least one row into fixed ones, axes, and those that follow an axis.

    `leaders` become axes before any input that they were zipped with.
    """
    names = _in_order(list(keys), leaders)
    varying = [name for name in names if _varies(keys[name])]
    constants = {name: keys[name].iloc[0] for name in names if name not in varying}
    fixed = {name: value for name, value in constants.items() if not pd.isna(value)}
    keys = keys[_without_implied(keys, varying)]
    sampled = _sampled(keys)
    gridded = _independent(keys, [name for name in keys if name not in sampled])
    return Axes(keys, tuple(gridded), tuple(sampled), fixed)
