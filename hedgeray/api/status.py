"""How far a dataset has got."""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hedgeray.core.aliases import PathLike
from hedgeray.design.design import Design
from hedgeray.execute.plan import IdSet
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.files import DatasetError
from hedgeray.store.manifest import Run, read_manifest
from hedgeray.store.table import StoredTable
from hedgeray.store.writer import DESIGNS, has_writer
from hedgeray.studies import STUDIES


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


@dataclass(frozen=True)
class Status:
    """How far a dataset has got. `hedgeray.status` returns it."""

    tables: dict[str, TableStatus]
    runs: list[Run]
    """A run that never ended, and is not at work now, has the state `killed`."""


def _design(path: Path) -> Design:
    try:
        return Design.from_bytes(path.read_bytes())
    except (OSError, KeyError, zipfile.BadZipFile):
        raise DatasetError(
            f"{path} is missing or damaged. Run its sweep again to restore it."
        ) from None


def _missing(table: StoredTable, designs: list[Design]) -> int:
    known = IdSet(np.sort(np.append(table.sorted_ids(), table.sorted_ids(failed=True))))
    own = [design for design in designs if table.name in STUDIES[design.study].table_names]
    own.sort(key=lambda design: design.cells)
    missing = 0
    for design in own:
        # The largest design comes last, so its cells need not be remembered.
        is_shared = table.name != STUDIES[design.study].table.name
        remember = design is not own[-1] or is_shared or design.may_repeat
        for cells in design.pages():
            ids = cells.ids(table.key)
            is_missing = known.claim(ids) if remember else ~known.holds(ids)
            missing += int(is_missing.sum())
    return missing


def _table_status(table: StoredTable, designs: list[Design]) -> TableStatus:
    statuses = table.cells_by("status")
    return TableStatus(
        done=statuses.total() - statuses["failed"],
        failed=statuses["failed"],
        missing=_missing(table, designs),
        unconverged=table.cells_by("converged")[False],
        statuses=dict(statuses),
        errors={why: count for why, count in table.cells_by("error").items() if why},
    )


def _with_kills(runs: list[Run], is_busy: bool) -> list[Run]:
    at_work = runs[-1:] if is_busy else []
    return [
        replace(run, state="killed") if run.state == "running" and run not in at_work else run
        for run in runs
    ]


def status(path: PathLike) -> Status:
    """Count a dataset's cells against the designs of all its runs.

    Args:
        path: The dataset's folder. A run may be writing to it.

    Returns:
        Each table's done, failed and missing cells, and the runs.

    Example:
        hedgeray.status("results/frontier").tables["frontier"].missing
    """
    dataset = Dataset(path)
    is_busy = has_writer(dataset.path)
    runs = read_manifest(dataset.path).runs
    designs = [_design(dataset.path / DESIGNS / name) for name in {run.design for run in runs}]
    tables = {name: _table_status(table, designs) for name, table in open_tables(dataset).items()}
    return Status(tables, _with_kills(runs, is_busy))
