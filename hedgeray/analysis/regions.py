"""Where a condition holds, as a few rules on the inputs: scenario discovery."""

import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from hedgeray.analysis.bins import Bins
from hedgeray.analysis.index_caveats import share
from hedgeray.analysis.levels import Levels
from hedgeray.analysis.observations import Observations, observe
from hedgeray.analysis.rules import Rule, find_boxes, hold_out, measure, shuffled
from hedgeray.analysis.samples import samples_of
from hedgeray.analysis.tabulating import tabulate
from hedgeray.analysis.ties import tie
from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.columns import Column, with_error
from hedgeray.core.errors import InputError
from hedgeray.model.draws import DRAW, DRAWN_KEYS
from hedgeray.store.dataset import Dataset
from hedgeray.store.doubts import in_words

_LEAST_MARKETS = 30
"""With fewer, cells are held out in their place."""
_LEAST_CELLS = 18
_ENOUGH_COVERAGE = 0.8
_NO_INPUTS = (DRAW, "seed", "plan_sample", "prices_hash")
"""A range of these would mean nothing."""
_COLUMNS = (
    Column("rule", "A condition on the inputs, in SQL.", type=str),
    *with_error(Column("coverage", "Of the rows where the condition holds, the rule's share.")),
    *with_error(Column("purity", "Of the rule's rows, the share where the condition holds.")),
    Column("rows", "The rows held out that meet the rule.", type=int),
    Column("joint_coverage", "The coverage of this rule and those above it, together."),
    Column("joint_purity", "Their purity."),
)


@dataclass(frozen=True)
class Regions:
    """The answer for one condition."""

    condition: str
    columns: Mapping[str, Column]
    inputs: list[Bins]
    holds: Mask
    """In each row that was asked about."""
    rules: list[Rule]
    summary: str
    notes: list[str]

    def to_arrow(self) -> pa.Table:
        """A row for each rule."""
        rows = [(own.sql, *own.coverage, *own.purity, *own[-3:]) for own in self.rules]
        return tabulate(_COLUMNS, rows)


def _check(purity: float, most: int) -> None:
    if not (isinstance(purity, numbers.Real) and 0 < purity < 1):
        raise InputError(f"--purity {purity}: give a share above 0 and below 1, such as 0.9.")
    if not (isinstance(most, numbers.Integral) and most >= 1):
        raise InputError(f"--rules {most}: give a whole number from 1.")


def _units(seen: Observations) -> tuple[str, Ints]:
    """What is held out whole, and each row's. The cells of one market are much alike."""
    markets, units = np.unique(seen.market_ids[seen.kept], return_inverse=True)
    if "market_id" in seen.source.columns and len(markets) >= _LEAST_MARKETS:
        return "markets", units
    cells, units = np.unique(seen.ids[seen.kept], return_inverse=True)
    if len(cells) < _LEAST_CELLS:
        raise InputError(
            f"To hold some out takes {_LEAST_CELLS} cells, and {seen.source.table.name} has "
            f"{len(cells)} here. Sweep more, or list them with `hedgeray query`."
        )
    return "cells", units


def _notes_on_rows(seen: Observations, condition: str) -> Iterator[str]:
    is_null = seen.kept & np.isnan(seen.outcome)
    if is_null.any():
        yield (
            f"The condition is null in {is_null.sum():,} of the rows{seen.why_null(is_null)}. They "
            "count as rows where it does not hold. To leave them out, give "
            f'--where "({condition}) is not null".'
        )
    if missing := seen.source.missing(len(seen.kept)):
        yield f"The sweep lacks {in_words(missing)}, where a rule may fail. Run it again to finish."
    if seen.source.joins_runs(len(seen.kept)):
        yield f"The table joins {len(seen.source.runs)} different runs. --run keeps to one."
    if (seen.outcome[seen.kept] == 1).any():
        yield from seen.caveats_note(seen.kept & (seen.outcome == 1))


def _notes_on_ties(
    seen: Observations, inputs: Mapping[str, Levels], rules: Sequence[Rule]
) -> Iterator[str]:
    sampled = {name for sample in samples_of(seen.source) for name in sample.names}
    sampled |= set(DRAWN_KEYS.values() if DRAW in seen.inputs else ())
    gridded = {name: own for name, own in inputs.items() if name not in sampled}
    sides = (zip(inputs, rule.box, strict=True) for rule in rules)
    named = {name for name, side in itertools.chain.from_iterable(sides) if not side.all()}
    for *first, last in tie(gridded, seen.inputs, is_finished=True):
        if first and named & {*first, last}:
            yield (
                f"{', '.join(first)} and {last} do not vary apart in these rows, so a rule on one "
                "may stand for another."
            )


def _notes_on_rules(rules: Sequence[Rule], holds: Mask, purity: float) -> Iterator[str]:
    for number, rule in enumerate(rules, start=1):
        if not rule.rows or rule.purity.value + rule.purity.error < purity:
            yield f"The rows held out do not bear out rule {number}, so it may be chance."
    if not holds.any():
        yield "It holds in no row, so there is no rule."
    elif not rules:
        yield "No box of the inputs is pure enough and large enough. Lower --purity, or sweep more."
    elif rules[-1].joint_coverage < _ENOUGH_COVERAGE:
        yield (
            f"Of the rows where it holds, {share(1 - rules[-1].joint_coverage)} meet no rule. To "
            "cover more, lower --purity, raise --rules, or take a part at a time with --where."
        )
    if 0.8 < holds.mean() < 1:
        yield "It holds in most rows, so the rules for its opposite may tell more."


def find_regions(
    dataset: Dataset,
    condition: str,
    *,
    purity: float,
    most: int,
    where: str | None = None,
    table: str | None = None,
) -> Regions:
    """At most so many rules, for a condition in SQL, among the rows that `where` keeps."""
    _check(purity, most)
    condition = condition.strip()
    seen = observe(dataset, condition, where=where, table=table, is_condition=True)
    unit, units = _units(seen)
    taken = {name: own.take(seen.kept) for name, own in seen.inputs.items()}
    inputs = {name: own for name, own in taken.items() if len(own) > 1 and name not in _NO_INPUTS}
    if not inputs:
        raise InputError("No input but the seed varies in these rows, so no rule can part them.")
    bins = list(itertools.starmap(Bins.of, inputs.items()))
    holds = seen.outcome[seen.kept] == 1
    is_held_out = hold_out(units, holds)
    fitted = shuffled(np.flatnonzero(~is_held_out), seen.ids[seen.kept])
    # A rule that is less pure than the whole would say nothing.
    least = purity if holds.all() else max(purity, float(holds.mean()))
    boxes = list(itertools.islice(find_boxes(bins, holds, units, fitted, least), most))
    rules = list(measure(boxes, bins, holds, units, np.flatnonzero(is_held_out)))
    summary = (
        f"{condition} holds in {share(holds.mean())} of {len(holds):,} rows of "
        f"{seen.source.table.name}. Rules are measured on a third of the {unit}, held out."
    )
    notes = [*seen.source.notes, *_notes_on_rules(rules, holds, purity)]
    notes += [*_notes_on_ties(seen, inputs, rules), *_notes_on_rows(seen, condition)]
    return Regions(condition, seen.source.declared, bins, holds, rules, summary, notes)
