"""How far a dataset has got."""

import zipfile
from collections import Counter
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
    done: int
    failed: int
    missing: int
    """Cells that some run set out to compute, and that are neither done nor failed."""
    unconverged: int
    statuses: dict[str, int]
    errors: dict[str, int]


@dataclass(frozen=True)
class Status:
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


def _missing(stored: StoredTable, designs: list[Design]) -> int:
    table, key = stored.name, stored.key
    known = IdSet(np.sort(np.append(stored.sorted_ids(), stored.sorted_ids(failed=True))))
    own = [d for d in designs if table in (t.name for t in STUDIES[d.study].tables)]
    missing = 0
    for design in own:
        # The largest design comes last, so its cells need not be remembered.
        shared = table != STUDIES[design.study].table.name
        remember = design is not own[-1] or shared or design.may_repeat
        for cells in design.pages():
            ids = cells.ids(key)
            missing += int(np.sum(known.claim(ids) if remember else ~known.holds(ids)))
    return missing


def _table_status(table: StoredTable, missing: int) -> TableStatus:
    depth = table.declared.depth
    counts = {name: Counter[str]() for name in ("status", "error", "converged")}
    for rows in table.pieces(list(counts)):
        for name, count in counts.items():
            found = rows[name].value_counts().to_pylist()
            count.update({each["values"]: each["counts"] // depth for each in found})
    statuses, errors = counts["status"], {why: n for why, n in counts["error"].items() if why}
    done, unconverged = statuses.total() - statuses["failed"], counts["converged"][False]  # type: ignore[index]
    return TableStatus(done, statuses["failed"], missing, unconverged, dict(statuses), errors)


def status(path: PathLike) -> Status:
    """Count a dataset's cells against the designs of all its runs. It may be in the making."""
    dataset = Dataset(path)
    busy, manifest = has_writer(dataset.path), read_manifest(dataset.path)
    designs = [
        _design(dataset.path / DESIGNS / name) for name in {run.design for run in manifest.runs}
    ]
    designs.sort(key=lambda design: design.cells)
    tables = {
        name: _table_status(table, _missing(table, designs))
        for name, table in open_tables(dataset).items()
    }
    runs = [
        replace(run, state="killed")
        if run.state == "running" and not (busy and run is manifest.runs[-1])
        else run
        for run in manifest.runs
    ]
    return Status(tables, runs)
