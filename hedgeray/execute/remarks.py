"""What a run says at its end about its cells, and about the others in its folder."""

from collections.abc import Iterator, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from hedgeray.config.sweep import Sweep
from hedgeray.core.aliases import Ints
from hedgeray.store.dataset import Dataset, open_table, open_tables
from hedgeray.store.differences import differences
from hedgeray.store.doubts import Doubts, in_words
from hedgeray.store.idset import IdSet, distinct
from hedgeray.store.manifest import read_manifest
from hedgeray.store.redo import outdated_ids
from hedgeray.store.runs import design_ids
from hedgeray.store.table import StoredTable
from hedgeray.studies.general import PayoffStudy
from hedgeray.studies.markets import MARKETS

_VALUES_LISTED = 5
_LOCAL_SEARCH = (
    "Its search of a general payoff could stop at a local optimum, so their profits, decisions and "
    "risks may be wrong, even where they are marked converged."
)


def _word(value: str | float | None) -> str:
    if value is None:
        return "null"
    if isinstance(value, str):
        return value if value.isprintable() else repr(value)
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def _listed(values: pa.Array) -> str:
    if len(values) > _VALUES_LISTED:
        least, most = map(_word, pc.min_max(values).as_py().values())
        return f"{len(values):,} values from {least} to {most}"
    return ", ".join(map(_word, values.sort().to_pylist()))


def _cells_in(counts: Mapping[str, int]) -> str:
    """Such as "12 cells in frontier and 1 cell in surface"."""
    *first, last = (f"{in_words(count)} in {table}" for table, count in counts.items())
    return f"{', '.join(first)} and {last}" if first else last


def outdated_advice(counts: Mapping[str, int], remedy: str, *, is_general: bool) -> str:
    """`counts` are of each table's outdated cells, which may be of a general payoff."""
    fact = f"An earlier release stored {_cells_in(counts)} without today's checks."
    return " ".join([fact, _LOCAL_SEARCH, remedy] if is_general else [fact, remedy])


def outdated_remarks(sweep: Sweep, tables: Mapping[str, StoredTable]) -> Iterator[str]:
    counts = {}
    for recipe in reversed(sweep.study.recipes):
        table = tables.get(recipe.table.name)
        if table is None:
            continue
        outdated = outdated_ids(table, recipe)
        if len(outdated):
            own = IdSet(design_ids(sweep.design, table.key))
            counts[table.name] = int(own.holds(outdated).sum())
    counts = {name: count for name, count in counts.items() if count}
    if counts:
        remedy = "To recompute them, run this sweep with --redo."
        yield outdated_advice(counts, remedy, is_general=isinstance(sweep.study, PayoffStudy))


def _other_ids(sweep: Sweep, table: StoredTable) -> Ints:
    stored = distinct(map(table.ids_of, table.parts))
    if table.name not in sweep.study.table_names:
        return stored
    return stored[~IdSet(design_ids(sweep.design, table.key)).holds(stored)]


def _differences(sweep: Sweep, table: StoredTable, other_ids: Ints) -> Iterator[str]:
    own = table.only(design_ids(sweep.design, table.key))
    found = differences(own, table.only(other_ids))
    for name, own_values, other_values in found:
        yield f"  {name}: {_listed(other_values)} (this run: {_listed(own_values)})"
    if not found:
        yield "  other combinations of this run's values"


def _other_cells(sweep: Sweep, tables: Mapping[str, StoredTable], number: int) -> Iterator[str]:
    # A market is stored only for the sake of its cells.
    of_cells = [table for table in tables.values() if table.name != MARKETS.table.name]
    others = {table.name: _other_ids(sweep, table) for table in of_cells}
    counts = {name: len(ids) for name, ids in others.items() if len(ids)}
    if not counts:
        return
    yield f"From other runs, the folder also holds {_cells_in(counts)}."
    name = sweep.study.table.name
    if name in counts:
        yield f"The other cells in {name} have:"
        yield from _differences(sweep, tables[name], others[name])
    yield f"To keep to this run's cells, add --run {number} to `query` or `report`."


def closing_remarks(sweep: Sweep, dataset: Dataset) -> list[str]:
    """Lines on the cells that are not the sweep's, and on those of its own that are outdated."""
    runs = read_manifest(dataset.path).runs
    if len(runs) < 2:
        return []
    tables = open_tables(dataset)
    has_others = len({run.design for run in runs}) > 1
    others = _other_cells(sweep, tables, runs[-1].number) if has_others else ()
    return [*others, *outdated_remarks(sweep, tables)]


def doubts_about(sweep: Sweep, dataset: Dataset) -> Doubts:
    """Of all the sweep's cells, whichever run computed them."""
    table = open_table(dataset, sweep.study.table.name)
    if len({run.design for run in read_manifest(dataset.path).runs}) > 1:
        table = table.only(design_ids(sweep.design, table.key))
    return Doubts.of(table)
