"""The steps of a comparison, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from hedgeray.analysis.comparison.changes import Groups, group, is_number, summarise
from hedgeray.analysis.comparison.notes import notes
from hedgeray.analysis.comparison.pairing import Pairs, input_named, pair
from hedgeray.analysis.comparison.sides import Choice, choose_results, choose_sources, read_side
from hedgeray.core.columns import Column
from hedgeray.studies import STUDIES

_MOST_GROUPS = 12
"""A baseline's several partners are kept apart unasked, unless they are more than this."""
_MOST_MAIN = 6


@dataclass(frozen=True)
class Comparison:
    pairs: Pairs
    results: Sequence[Column]
    main: Sequence[Column]
    """Those that were asked for, or else the few that matter most."""
    groups: Groups
    changes: pa.Table
    notes: tuple[str, ...]

    @property
    def columns(self) -> dict[str, Column]:
        tables = (side.source.table.declared for side in (self.pairs.b, self.pairs.a))
        return {column.name: column for table in tables for column in table.columns}


def _groups(pairs: Pairs, by: Sequence[str]) -> Groups:
    """A mean over unlike partners, such as trades=1 and trades=21, would describe neither."""
    names = [input_named(name, pairs.kinds) for name in by]
    groups = group(pairs, names)
    if pairs.repeats(pairs.first) or pairs.repeats(pairs.second):
        for name in pairs.compared:
            finer = group(pairs, [*names, name])
            if groups.size < finer.size <= _MOST_GROUPS:
                names.append(name)
                groups = finer
    return groups


def _main_results(table: str, results: Sequence[Column], changes: pa.Table) -> list[Column]:
    """Those that a run prints, if they differ. Or else any that do."""
    numeric = [own for own in results if is_number(own)]
    differing = {
        row["result"] for row in changes.select(["result", "differ"]).to_pylist() if row["differ"]
    }
    shown = STUDIES[table].shown if table in STUDIES else ()
    changed = [own for own in numeric if own.name in differing] or numeric
    return ([own for own in changed if own.name in shown] or changed)[:_MOST_MAIN]


def _on_other_tables(pairs: Pairs) -> Iterator[str]:
    own = pairs.a.source
    shared = [name for name in own.tables if name in pairs.b.source.tables]
    if others := [name for name in shared if name not in (own.table.name, "markets")]:
        yield f"This is of the table {own.table.name}. For {' or '.join(others)}, give --table."


def compare_sides(
    a: Choice,
    b: Choice,
    *,
    of: Sequence[str],
    by: Sequence[str],
    across: Sequence[str],
    table: str | None,
) -> Comparison:
    source_a, source_b = choose_sources(a, b, of, table)
    results = choose_results([source_a, source_b], of)
    pairs = pair(read_side(a, source_a, results), read_side(b, source_b, results), across)
    groups = _groups(pairs, by)
    changes = summarise(pairs, results, groups)
    main = results if of else _main_results(source_a.table.name, results, changes)
    on_tables = () if table else _on_other_tables(pairs)
    found = (*on_tables, *notes(pairs, results, changes))
    return Comparison(pairs, results, main, groups, changes, found)
