"""How a result changes from A to B in each pair, and tables of that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.analysis.comparison.pairing import Pairs
from hedgeray.analysis.levels import Levels, group_codes, numbered, numbers
from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.arrays import Text, Values
from hedgeray.core.columns import Column
from hedgeray.core.tables import Table

CLEAR = 2
"""A change of more than this many standard errors is counted apart."""
_ROUNDING = 1e-12

SUMMARY = (
    Column("result", "The column compared.", type=str),
    Column("pairs", "Pairs in which both sides have a value. The rest is of these.", type=int),
    Column("differ", "Those whose values differ by more than rounding.", type=int),
    Column("beyond_2se", "Those that differ by over two standard errors.", type=int),
    Column("rms_z", "Root mean square of change / se: about 1 for independent noise alone."),
    Column("mean_a", "The mean in A."),
    Column("mean_b", "The mean in B."),
    Column("mean_change", "The mean of B − A."),
    Column("relative", "`mean_change` over the mean absolute value in A."),
    Column("largest_change", "The B − A that is farthest from 0."),
    Column("only_a", "Pairs with a value in A, and null in B.", type=int),
    Column("only_b", "Pairs with a value in B, and null in A.", type=int),
)


def is_number(column: Column) -> bool:
    return column.type in (float, int)


@dataclass(frozen=True)
class Change:
    """One result in each pair. Words and flags are numbered. Null is NaN."""

    before: Floats
    after: Floats
    error: Floats | None
    """Of `after - before`, were the two independent. None if a side states none."""

    @classmethod
    def of(cls, pairs: Pairs, result: Column) -> "Change":
        values = _as_numbers(pairs.column(result.name))
        error = None
        name = f"{result.name}_se"
        if pairs.a.has(name) and pairs.b.has(name):
            variances = numbers(pairs.column(name)) ** 2
            error = np.sqrt(variances[pairs.first] + variances[pairs.second])
        return cls(values[pairs.first], values[pairs.second], error)

    @property
    def change(self) -> Floats:
        """A change that is only rounding is 0."""
        change = self.after - self.before
        change[np.abs(change) <= _ROUNDING * np.abs(self.before)] = 0.0
        return change

    def z(self, change: Floats) -> Floats:
        """Infinite where an exact result has changed."""
        if self.error is None:
            return np.full(len(change), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(change == 0, 0.0, change / self.error)


def _as_numbers(column: pa.ChunkedArray) -> Floats:
    if not pa.types.is_string(column.type):
        return numbers(column)
    words = Levels.of(column)
    is_null = words.has_null & (words.codes == len(words) - 1)
    return np.where(is_null, np.nan, words.codes)


class Groups(NamedTuple):
    """The pairs, split by some inputs."""

    codes: Ints
    columns: Mapping[str, pa.ChunkedArray]
    """Each group's inputs."""
    size: int

    def sum(self, values: NDArray[Any]) -> Floats:
        if self.size == 1:
            return np.full(1, values.sum(), float)
        return np.bincount(self.codes, values, self.size).astype(float)

    def farthest(self, values: Floats) -> Floats:
        """Each group's value that is farthest from 0."""
        most = np.zeros(self.size)
        least = np.zeros(self.size)
        np.maximum.at(most, self.codes, values)
        np.minimum.at(least, self.codes, values)
        return np.where(most >= -least, most, least)


def _input_rows(pairs: Pairs, names: Sequence[str]) -> dict[str, tuple[str, Ints]]:
    """By heading, an input and the rows to show of it. A compared input has two headings."""
    shown: dict[str, tuple[str, Ints]] = {}
    for name in names:
        if pairs.differs(name).any():
            shown |= {f"{name}_a": (name, pairs.first), f"{name}_b": (name, pairs.second)}
        else:
            shown[name] = name, pairs.first
    return shown


def group(pairs: Pairs, by: Sequence[str]) -> Groups:
    shown = _input_rows(pairs, by)
    varying = [
        pairs.inputs[name].take(rows) for name, rows in shown.values() if name in pairs.inputs
    ]
    groups = numbered(group_codes(varying, len(pairs)))
    examples = np.zeros(len(groups), np.int64)
    examples[groups.codes] = np.arange(len(pairs))
    columns = {
        heading: pairs.column(name).take(rows[examples]) for heading, (name, rows) in shown.items()
    }
    return Groups(groups.codes, columns, len(groups))


def _measures(found: Change, groups: Groups, *, numeric: bool) -> dict[str, Floats]:
    in_a = np.isfinite(found.before)
    in_b = np.isfinite(found.after)
    both: Mask = in_a & in_b
    change = np.where(both, found.change, 0.0)
    pairs = groups.sum(both)
    measures = {
        "pairs": pairs,
        "differ": groups.sum(change != 0),
        "only_a": groups.sum(in_a) - pairs,
        "only_b": groups.sum(in_b) - pairs,
    }
    if not numeric:
        return measures
    before = np.where(both, found.before, 0.0)
    total = groups.sum(change)
    measures |= {
        "mean_a": groups.sum(before) / pairs,
        "mean_b": groups.sum(np.where(both, found.after, 0.0)) / pairs,
        "mean_change": total / pairs,
        "relative": total / groups.sum(np.abs(before)),
        "largest_change": np.where(pairs > 0, groups.farthest(change), np.nan),
    }
    if found.error is not None:
        z = found.z(change)
        is_judged = groups.sum(both & ~np.isnan(z)) > 0
        has_z = both & np.isfinite(z)
        measures["beyond_2se"] = np.where(is_judged, groups.sum(np.abs(z) > CLEAR), np.nan)
        measures["rms_z"] = np.sqrt(groups.sum(np.where(has_z, z, 0.0) ** 2) / groups.sum(has_z))
    return measures


def summarise(pairs: Pairs, results: Sequence[Column], groups: Groups) -> pa.Table:
    """A row for each group and result. Within a group, the results that differ come first."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        found = [
            _measures(Change.of(pairs, own), groups, numeric=is_number(own)) for own in results
        ]
    blank = np.full(groups.size, np.nan)
    measures = {
        column.name: np.concatenate([own.get(column.name, blank) for own in found])
        for column in SUMMARY[1:]
    }
    result, place = np.divmod(np.arange(len(results) * groups.size), groups.size)
    is_same = measures["differ"] + measures["only_a"] + measures["only_b"] == 0
    order = np.lexsort((result, is_same, place))
    values: dict[str, Values] = {name: own[order] for name, own in measures.items()}
    values["result"] = Text(result[order], [own.name for own in results])
    table = Table("", "", "", SUMMARY).to_arrow(len(order), values)
    for index, (name, column) in enumerate(groups.columns.items()):
        table = table.add_column(index, name, column.take(place[order]))
    return table
