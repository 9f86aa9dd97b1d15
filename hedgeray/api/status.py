"""How far a dataset has got."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hedgeray.core.aliases import PathLike
from hedgeray.design.design import Design
from hedgeray.display.card import Card, Displayed, Grid
from hedgeray.display.text import counted
from hedgeray.store.card import doubt_lines, outdated_line
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.doubts import Doubts, each_caveat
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
class Status(Displayed):
    """How far a dataset has got. `hedgeray.status` returns it.

    Attributes:
        tables: By each table's name, its counts of cells: `done`, `failed`, `missing`,
            `unconverged` and `outdated`, and the mappings `statuses`, `errors` and `caveats`.
        runs: The manifest's record of each, with its `number`, `sweep`, `command`, `cells`,
            `started` and `state`. One that never ended, and is not at work now, is `killed`.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> result = hedgeray.run("cell", out=folder, serial=True, progress=False)
        >>> [run.state for run in hedgeray.status(folder).runs]
        ['finished']
    """

    tables: dict[str, TableStatus]
    runs: list[Run]

    def _card(self) -> Card:
        doubts = {
            name: Doubts(each.caveats, each.statuses, {}) for name, each in self.tables.items()
        }
        lines = doubt_lines(doubts)
        for name, table in self.tables.items():
            lines += (f"{name}: {count:,} failed: {why}" for why, count in table.errors.items())
            if table.outdated:
                lines.append(outdated_line(name, table.outdated))
        return Card("Status", lines, [tables_grid(self.tables), _runs_grid(self.runs)])


def tables_grid(tables: Mapping[str, TableStatus]) -> Grid:
    rows = [
        (name, table.done, table.failed, table.missing, table.unconverged, counted(table.statuses))
        for name, table in tables.items()
    ]
    return Grid(("table", "done", "failed", "missing", "unconverged", "by status"), rows)


def _runs_grid(runs: list[Run]) -> Grid:
    rows = [(run.number, run.sweep, run.started, run.state, run.cells) for run in runs]
    return Grid(("run", "sweep", "started", "state", "cells"), rows)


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


def status(path: PathLike | Url | Dataset) -> Status:
    """Count a dataset's cells against the designs of all its runs.

    Args:
        path: The dataset's folder or URL, or the `Dataset`. A run may be writing to it.

    Returns:
        Each table's done, failed and missing cells, and the runs.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> result = hedgeray.run("cell", out=folder, serial=True, progress=False)
        >>> hedgeray.status(folder).tables["frontier"].missing
        0
    """
    dataset = Dataset(path.path if isinstance(path, Dataset) else path)
    return patiently(lambda: _status(dataset))


def _status(dataset: Dataset) -> Status:
    is_busy = has_writer(dataset.path)
    runs = read_manifest(dataset.path).runs
    by_design = {run.design: run for run in runs}
    designs = [read_design(dataset.path, run) for run in by_design.values()]
    tables = {name: _table_status(table, designs) for name, table in open_tables(dataset).items()}
    return Status(tables, _with_kills(runs, is_busy))
