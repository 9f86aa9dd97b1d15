"""What a run says at its end about its cells, and about the others in its folder."""

from collections.abc import Iterator, Mapping

from hedgeray.config.sweep import Sweep
from hedgeray.store.dataset import Dataset, open_table, open_tables
from hedgeray.store.doubts import Doubts, cells_in
from hedgeray.store.idset import IdSet
from hedgeray.store.manifest import read_manifest
from hedgeray.store.redo import outdated_ids
from hedgeray.store.runs import design_ids
from hedgeray.store.table import StoredTable
from hedgeray.studies.general import PayoffStudy

_LOCAL_SEARCH = (
    "Its search of a general payoff could stop at a local optimum, so their profits, decisions and "
    "risks may be wrong, even where they are marked converged."
)


def outdated_advice(counts: Mapping[str, int], remedy: str, *, is_general: bool) -> str:
    """`counts` are of each table's outdated cells, which may be of a general payoff."""
    fact = f"An earlier release stored {cells_in(counts)} without today's checks."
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


def closing_remarks(sweep: Sweep, dataset: Dataset) -> list[str]:
    """Lines on the cells that are not the sweep's, and on those of its own that are outdated."""
    runs = read_manifest(dataset.path).runs
    if len(runs) < 2:
        return []
    tables = open_tables(dataset)
    remarks: list[str] = []
    if len({run.design for run in runs}) > 1:
        # Imported only now, since Arrow's functions are slow to load.
        from hedgeray.execute.other_cells import other_cells

        remarks += other_cells(sweep, tables, runs[-1].number)
    return [*remarks, *outdated_remarks(sweep, tables)]


def doubts_about(sweep: Sweep, dataset: Dataset) -> Doubts:
    """Of all the sweep's cells, whichever run computed them."""
    table = open_table(dataset, sweep.study.table.name)
    if len({run.design for run in read_manifest(dataset.path).runs}) > 1:
        table = table.only(design_ids(sweep.design, table.key))
    return Doubts.of(table)
