"""Which inputs a result depends on: its Sobol indices, in each group of a dataset's rows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hedgeray.analysis import index_caveats
from hedgeray.analysis.index_caveats import Caveat
from hedgeray.analysis.indices import LEAST_POINTS, Rows, estimate_indices
from hedgeray.analysis.levels import Levels, group_codes, numbered
from hedgeray.analysis.observations import Observations, observe
from hedgeray.analysis.samples import Drawn, place, samples_of
from hedgeray.analysis.tabulating import tabulate
from hedgeray.analysis.ties import tie
from hedgeray.core.aliases import Mask
from hedgeray.core.columns import Column, with_error
from hedgeray.core.errors import InputError
from hedgeray.store.dataset import Dataset
from hedgeray.store.doubts import in_words

_MOST_GROUPS = 1000
_MOST_NOTES = 3
"""With one code, over all the groups."""
_ROUNDING = 1e-12
_COLUMNS = (
    Column("input", "The input, or several that do not vary apart.", type=str),
    *with_error(Column("first", "Share of the variance that it explains alone.")),
    *with_error(Column("total", "Share of the variance that is left when all others are known.")),
    Column("rows", "The rows that the indices rest on.", type=int),
    Column("caveats", "Reasons for doubt, as codes and commas. The notes explain them.", type=str),
)


class Effect(NamedTuple):
    """One input's indices. What the design cannot tell is NaN, as is an exact index's error."""

    names: tuple[str, ...]
    """The input, or several that do not vary apart."""
    first: float = math.nan
    first_se: float = math.nan
    total: float = math.nan
    total_se: float = math.nan


class Group(NamedTuple):
    """The indices in the rows that share some values."""

    values: Mapping[str, str | float | None]
    effects: list[Effect]
    """The strongest first."""
    rows: int
    caveats: list[Caveat]

    @property
    def label(self) -> str:
        """Such as "car=sport, x0=40"."""
        return ", ".join(f"{name}={_shown(value)}" for name, value in self.values.items())


@dataclass(frozen=True)
class Sensitivity:
    """The answer for one outcome."""

    of: str
    table: str
    columns: Mapping[str, Column]
    groups: list[Group]
    notes: list[str]
    """All that a reader must know, the groups' caveats included."""

    @property
    def summary(self) -> str:
        return (
            f"Shares of the variance of {self.of} in {self.table}: `first` from an input alone, "
            "and `total` with all that it does together with others."
        )

    def to_arrow(self) -> pa.Table:
        """A row for each group and input."""
        by = [self.columns[name] for name in self.groups[0].values]
        rows = [
            (
                *group.values.values(),
                "+".join(effect.names),
                *effect[1:],
                group.rows,
                ",".join(dict.fromkeys(caveat.code for caveat in group.caveats)),
            )
            for group in self.groups
            for effect in group.effects
        ]
        return tabulate((*by, *_COLUMNS), rows)


def _shown(value: str | float | None) -> str:
    if isinstance(value, str):
        return value
    return "null" if value is None or math.isnan(value) else f"{value:g}"


def _varying(inputs: Mapping[str, Levels], rows: Mask) -> dict[str, Levels]:
    taken = {name: own.take(rows) for name, own in inputs.items()}
    return {name: own for name, own in taken.items() if len(own) > 1}


def _strength(effect: Effect) -> float:
    return effect.first if math.isnan(effect.total) else effect.total


@dataclass(frozen=True)
class _Question:
    seen: Observations
    of: str
    samples: list[Drawn]
    missing: int

    def answer(self, kept: Mask) -> Group:
        a_row = kept.argmax()
        values = {name: own.values[own.codes[a_row]] for name, own in self.seen.groups.items()}
        used = kept & ~np.isnan(self.seen.outcome)
        caveats = [*self._of_missing(), *index_caveats.of_nulls(self.seen, self.of, kept)]

        def unanswered(*why: Caveat) -> Group:
            effects = [Effect((name,)) for name in _varying(self.seen.inputs, kept)]
            return Group(values, effects, int(used.sum()), [*caveats, *why])

        if not used.any():
            return unanswered()
        outcome = self.seen.outcome[used]
        if np.ptp(outcome) <= _ROUNDING * abs(outcome[0]):
            words = f"{self.of} is {outcome[0]:g} wherever it has a value, so it has no indices."
            return unanswered(Caveat("constant", words))
        rows = self._rows(used)
        if not np.array_equal(used, kept):
            lost = [name for name in _varying(self.seen.inputs, kept) if name not in rows.inputs]
            caveats += index_caveats.of_lost_inputs(self.of, lost)
        if not rows.inputs:
            return unanswered()
        found = estimate_indices(rows)
        if found is None:
            words = f"A sample needs {LEAST_POINTS} points with a value. Raise sample.count."
            return unanswered(Caveat("few_points", words))
        measures = np.stack([found.values, found.errors], axis=2).reshape(-1, 4).tolist()
        effects = [Effect(names, *own) for names, own in zip(found.names, measures, strict=True)]
        effects.sort(key=_strength, reverse=True)
        caveats += index_caveats.of_indices(self.seen, self.of, used, rows, found)
        return Group(values, effects, found.rows, caveats)

    def _rows(self, used: Mask) -> Rows:
        inputs = _varying(self.seen.inputs, used)
        sample = place(inputs, self.samples)
        sampled = (*sample.names, *sample.derived) if sample else ()
        gridded = {name: own for name, own in inputs.items() if name not in sampled}
        grid = tie(gridded, self.seen.inputs, is_finished=not self.missing)
        return Rows(self.seen.outcome[used], inputs, grid, sample)

    def _of_missing(self) -> Iterator[Caveat]:
        if self.missing:
            yield Caveat(
                "missing",
                f"The sweep lacks {in_words(self.missing)}, and the indices are of those that are "
                "stored. Run it again to finish it.",
            )


def _group_masks(seen: Observations) -> Iterator[Mask]:
    codes = numbered(group_codes(seen.groups.values(), len(seen.kept))).codes
    present = np.flatnonzero(np.bincount(codes[seen.kept]))
    if len(present) > _MOST_GROUPS:
        raise InputError(
            f"--by makes {len(present):,} groups, and the limit is {_MOST_GROUPS:,}. Group by "
            "inputs that have few values, or choose some with --where."
        )
    return (seen.kept & (codes == code) for code in present)


def _notes_on(groups: Sequence[Group]) -> Iterator[str]:
    """Each caveat once, with its groups unless all have it."""
    holders: dict[Caveat, list[str]] = {}
    for group in groups:
        for caveat in group.caveats:
            holders.setdefault(caveat, []).append(group.label)
    for code in dict.fromkeys(caveat.code for caveat in holders):
        own = [caveat for caveat in holders if caveat.code == code]
        for caveat in own[:_MOST_NOTES]:
            first, *more = holders[caveat]
            whose = f"{first} and {in_words(len(more), 'more group')}" if more else first
            is_general = len(holders[caveat]) == len(groups)
            yield caveat.words if is_general else f"For {whose}: {caveat.words}"
        if len(own) > _MOST_NOTES:
            yield f"The column `caveats` shows what else is marked {code}."


def _notes_on_runs(seen: Observations, groups: Sequence[Group]) -> Iterator[str]:
    codes = {caveat.code for group in groups for caveat in group.caveats}
    if seen.source.joins_runs(len(seen.kept)):
        is_ragged = codes & {"tied", "dependent", "uneven"}
        fit = ", which make no one even grid" if is_ragged else ""
        yield f"The table joins {len(seen.source.runs)} different runs{fit}. --run keeps to one."


def sobol_indices(
    dataset: Dataset,
    of: str,
    *,
    by: Sequence[str] = (),
    where: str | None = None,
    table: str | None = None,
) -> Sensitivity:
    """The indices of a column or an expression, in each group of the rows that `where` keeps."""
    of = of.strip()
    seen = observe(dataset, of, where=where, by=by, table=table)
    if taken := seen.groups.keys() & {column.name for column in _COLUMNS}:
        raise InputError(
            f"The answer has its own column {min(taken)}. Use --where in place of --by."
        )
    missing = seen.source.missing(len(seen.kept))
    question = _Question(seen, of, samples_of(seen.source), missing)
    groups = list(map(question.answer, _group_masks(seen)))
    if not any(group.effects for group in groups):
        within = " within a group" if by else ""
        raise InputError(
            f"No input varies{within} in these rows of {seen.source.table.name}, so {of} has no "
            "indices. Sweep an input, or loosen --where and --by."
        )
    notes = [*seen.source.notes, *_notes_on(groups), *_notes_on_runs(seen, groups)]
    notes += seen.caveats_note(seen.kept & ~np.isnan(seen.outcome))
    return Sensitivity(of, seen.source.table.name, seen.source.declared, groups, notes)
