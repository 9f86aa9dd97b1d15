"""How far a dataset has got."""

from dataclasses import dataclass, replace

from hedgeray.core.aliases import PathLike
from hedgeray.design.design import Design
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.doubts import each_caveat
from hedgeray.store.manifest import Run, read_manifest
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import patiently
from hedgeray.store.redo import outdated_ids
from hedgeray.store.runs import count_missing, read_design
from hedgeray.store.table import StoredTable
from hedgeray.store.writer import has_writer
from hedgeray.studies import RECIPES


@dataclass(frozen=True)
class TableStatus:
    """The counts of one table's cells."""

    done: int
    failed: int
    missing: int
    """Cells that some run set out to compute, and that are neither done nor failed."""
    unconverged: int
    """Cells that reached the last level without meeting the tolerance."""
    statuses: dict[str, int]
    errors: dict[str, int]
    """Why cells failed, and how many."""
    outdated: int
    """Done cells that an earlier release stored without today's checks. `redo` recomputes them."""
    caveats: dict[str, int]
    """How many cells have each."""


@dataclass(frozen=True)
class Status:
    """How far a dataset has got. `hedgeray.status` returns it."""

    tables: dict[str, TableStatus]
    runs: list[Run]
    """A run that never ended, and is not at work now, has the state `killed`."""


def _table_status(table: StoredTable, designs: list[Design]) -> TableStatus:
    statuses = table.cells_by("status")
    return TableStatus(
        done=statuses.total() - statuses["failed"],
        failed=statuses["failed"],
        missing=count_missing(table, designs),
        unconverged=table.cells_by("converged")[False],
        statuses=dict(statuses),
        errors={why: count for why, count in table.cells_by("error").items() if why},
        outdated=len(outdated_ids(table, RECIPES[table.name])),
        caveats=each_caveat(table.cells_by("caveats")),
    )


def _with_kills(runs: list[Run], is_busy: bool) -> list[Run]:
    at_work = runs[-1:] if is_busy else []
    return [
        replace(run, state="killed") if run.state == "running" and run not in at_work else run
        for run in runs
    ]


def status(path: PathLike | Url) -> Status:
    """Count a dataset's cells against the designs of all its runs.

    Args:
        path: The dataset's folder or URL. A run may be writing to it.

    Returns:
        Each table's done, failed and missing cells, and the runs.

    Example:
        hedgeray.status("results/frontier").tables["frontier"].missing
    """
    dataset = Dataset(path)
    return patiently(lambda: _status(dataset))


def _status(dataset: Dataset) -> Status:
    is_busy = has_writer(dataset.path)
    runs = read_manifest(dataset.path).runs
    by_design = {run.design: run for run in runs}
    designs = [read_design(dataset.path, run) for run in by_design.values()]
    tables = {name: _table_status(table, designs) for name, table in open_tables(dataset).items()}
    return Status(tables, _with_kills(runs, is_busy))
