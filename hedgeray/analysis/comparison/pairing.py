"""Pair the rows of two sides on the inputs that they share.

An input is shared if some value of it is on both sides. The others are what is compared, as
`trades` is between a run without it and one with trades=21.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hedgeray.analysis.comparison.sides import Side
from hedgeray.analysis.levels import Levels, follows, group_codes
from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.columns import Role
from hedgeray.core.errors import InputError, unknown
from hedgeray.model.draws import DRAW
from hedgeray.studies.inputs import column_of

_NAMES = ("payoff", "demand", "car", "asset", "month", DRAW)
"""An input that follows one of these, as a cost follows its car, is paired by way of it."""
_SAME = 1e-12
"""Values this close, relative to their size, are one value that was rounded in two ways."""
_VALUES_LISTED = 4


def listed(levels: Levels) -> str:
    """A column's values, in a few words."""

    def word(value: str | float | None) -> str:
        if value is None or value != value:
            return "null"
        return value if isinstance(value, str) else f"{value:.10g}"

    words = list(map(word, levels.values.tolist()[:_VALUES_LISTED]))
    if len(levels) <= _VALUES_LISTED:
        return ", ".join(words)
    return f"{len(levels):,} values from {words[0]} to {word(levels.values[-1 - levels.has_null])}"


@dataclass(frozen=True)
class Pairs:
    """Rows are numbered through A and on through B."""

    a: Side
    b: Side
    inputs: Mapping[str, Levels]
    """In every row, each input that takes more than one value."""
    kinds: Mapping[str, pa.DataType]
    """The type of every input."""
    keys: tuple[str, ...]
    """The inputs that the two rows of a pair agree in."""
    first: Ints
    """Each pair's row in A."""
    second: Ints
    """And in B."""

    def __len__(self) -> int:
        return len(self.first)

    def column(self, name: str) -> pa.ChunkedArray:
        """An input or a result, in every row."""
        return _joined(self.a, self.b, name, self.kinds.get(name, pa.float64()))

    def differs(self, name: str) -> Mask:
        """The pairs whose rows differ in an input."""
        if name not in self.inputs:
            return np.zeros(len(self), bool)
        codes = self.inputs[name].codes
        return np.asarray(codes[self.first] != codes[self.second])

    @property
    def compared(self) -> list[str]:
        return [name for name in self.inputs if name not in self.keys and self.differs(name).any()]

    def unpaired(self) -> tuple[Ints, Ints]:
        """The rows of A, and of B, that are in no pair."""
        is_left = np.ones(len(self.a) + len(self.b), bool)
        is_left[self.first] = False
        is_left[self.second] = False
        left = np.flatnonzero(is_left)
        return left[left < len(self.a)], left[left >= len(self.a)]

    def repeats(self, rows: Ints) -> bool:
        """Whether one side's rows of the pairs, `first` or `second`, hold any row twice."""
        return bool(np.bincount(rows).max() > 1)


def _joined(a: Side, b: Side, name: str, kind: pa.DataType) -> pa.ChunkedArray:
    return pa.chunked_array([*a.column(name, kind).chunks, *b.column(name, kind).chunks])


def _levels(column: pa.ChunkedArray) -> Levels:
    levels = Levels.of(column)
    if not pa.types.is_floating(column.type):
        return levels
    values = levels.values
    is_new = np.append(True, ~np.isclose(values[1:], values[:-1], rtol=_SAME, atol=0))
    if is_new.all():
        return levels
    return Levels((np.cumsum(is_new) - 1)[levels.codes], values[is_new])


def input_named(name: str, kinds: Mapping[str, pa.DataType]) -> str:
    """The column of an input, which may be given by its config key."""
    stored = "target_value" if name.startswith("target.") else column_of(name)
    for guess in (name, name.replace(".", "_"), stored):
        if guess in kinds:
            return guess
    raise unknown("input", name, kinds)


def _sides(levels: Levels, split: int) -> tuple[Levels, Levels]:
    """Each keeps all the values, so that the codes of the two can be compared."""
    return Levels(levels.codes[:split], levels.values), Levels(levels.codes[split:], levels.values)


def _is_shared(levels: Levels, split: int) -> bool:
    own, others = (np.bincount(side.codes, minlength=len(levels)) for side in _sides(levels, split))
    return bool((np.minimum(own, others) > 0).any())


def _follows_on_each_side(follower: Levels, leader: Levels, split: int) -> bool:
    """As if the two sides' names were different ones."""
    is_b = np.arange(len(leader.codes)) >= split
    apart = Levels(2 * leader.codes + is_b, np.arange(2 * len(leader)))
    return follows(follower, apart)


def _choose_keys(inputs: Mapping[str, Levels], split: int, across: Sequence[str]) -> list[str]:
    keys = [name for name in inputs if name not in across and _is_shared(inputs[name], split)]
    for leader in _NAMES:
        if leader in inputs and (leader in keys or leader in across):
            keys = [
                name
                for name in keys
                if name in _NAMES or not _follows_on_each_side(inputs[name], inputs[leader], split)
            ]
    return keys


def _ambiguity(inputs: Mapping[str, Levels], keys: Sequence[str], split: int) -> InputError:
    rows = np.arange(len(next(iter(inputs.values())).codes))
    told = []
    for name, levels in inputs.items():
        own, others = levels.take(rows < split), levels.take(rows >= split)
        if name not in keys and max(len(own), len(others)) > 1 and name not in _followers(inputs):
            told.append(f"{name} ({listed(own)} in A; {listed(others)} in B)")
    return InputError(
        f"The pairing is ambiguous. Several cells of A and several of B agree in all shared "
        f"inputs, and differ only in {'; '.join(told) or 'the inputs that --across names'}. Run "
        "both on the same values, or keep one value on a side with --where-a or --where-b."
    )


def _followers(inputs: Mapping[str, Levels]) -> set[str]:
    leaders = [inputs[name] for name in _NAMES if name in inputs]
    others = (name for name in inputs if name not in _NAMES)
    return {name for name in others if any(follows(inputs[name], each) for each in leaders)}


def pair(a: Side, b: Side, across: Sequence[str]) -> Pairs:
    """One row may be paired with several, as a baseline is. `across` are inputs not to pair on."""
    tables = a.source.table.declared, b.source.table.declared
    kinds = {name: own.schema.field(name).type for own in tables for name in own.named(Role.INPUT)}
    inputs = {}
    for name, kind in kinds.items():
        if name not in a.constants or a.constants[name] != b.constants.get(name):
            levels = _levels(_joined(a, b, name, kind))
            if len(levels) > 1:
                inputs[name] = levels
    split = len(a)
    keys = _choose_keys(inputs, split, [input_named(name, kinds) for name in across])

    codes = group_codes((inputs[name] for name in keys), split + len(b))
    size = int(codes.max()) + 1
    own, others = codes[:split], codes[split:]
    in_a = np.bincount(own, minlength=size)
    in_b = np.bincount(others, minlength=size)
    if (np.minimum(in_a, in_b) > 1).any():
        raise _ambiguity(inputs, keys, split)
    row_in_a = np.zeros(size, np.int64)
    row_in_a[own] = np.arange(split)
    row_in_b = np.zeros(size, np.int64)
    row_in_b[others] = split + np.arange(len(b))
    # Each row of B finds its one partner. Where A has several for it, they find theirs.
    seekers_b = np.flatnonzero(in_a[others] == 1)
    seekers_a = np.flatnonzero((in_b[own] == 1) & (in_a[own] > 1))
    first = np.concatenate([row_in_a[others[seekers_b]], seekers_a])
    second = np.concatenate([split + seekers_b, row_in_b[own[seekers_a]]])
    if not len(first):
        raise InputError(
            f"No cell of A has the {', '.join(keys)} of a cell of B. Run both on the same values, "
            "or name with --across an input that may differ."
        )
    return Pairs(a, b, inputs, kinds, tuple(keys), first, second)
