"""The worker that a Ray actor, or a serial run, wraps: batches in, encoded Parquet out."""

import hashlib
import platform
import time
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path

from hedgeray import __version__
from hedgeray.execute.kernels import Kernels, load
from hedgeray.store.backend import Staging
from hedgeray.store.files import DatasetError
from hedgeray.store.merging import Merge
from hedgeray.store.parts import Part, encode
from hedgeray.studies.evaluate import Batch, Finished, evaluate

# A worker hands back what it has after this long, so commits are never five seconds apart.
_PATIENCE = 2.0
OUT_OF_REACH = DatasetError, OSError, ImportError
"""A node may lack the folder, the route to the store, or its client."""
_UNMERGED = "A worker could not merge some small parts. `hedgeray compact` will."


@cache
def source_digest() -> str:
    """Of the package's code. An edit, or another copy, changes no version number."""
    root = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for name in sorted(file.relative_to(root).as_posix() for file in root.rglob("*.py")):
        # Ray leaves a package's hidden files behind, and Git may change line endings.
        if "/." not in f"/{name}":
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class Outcome:
    """What became of the first `slices` of a batch, or of a merge."""

    slices: int = 0
    seconds: float = 0.0
    parts: list[Part] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    """Of the study's own table."""
    unconverged: int = 0
    errors: Counter[str] = field(default_factory=Counter)
    remark: str | None = None
    caveats: Counter[str] = field(default_factory=Counter)
    """Of the study's own table, as far as they were counted."""

    @classmethod
    def of(cls, batch: Batch, slices: int, seconds: float, tables: list[Finished]) -> "Outcome":
        own = [rows for rows in tables if rows.table == batch.study.table.name]
        return cls(
            slices=slices,
            seconds=seconds,
            parts=[encode(rows.table, rows.rows, failed=bool(rows.errors)) for rows in tables],
            statuses=sum((rows.statuses for rows in own), Counter[str]()),
            unconverged=sum(rows.unconverged for rows in own),
            errors=sum((rows.errors for rows in tables), Counter[str]()),
            caveats=sum((rows.caveats for rows in own if rows.caveats), Counter[str]()),
        )


class Worker:
    """Its process compiles once, and keeps its random numbers from batch to batch."""

    def __init__(self, patience: float = _PATIENCE) -> None:
        self._patience = patience

    def ready(self, warm_up: Kernels = Kernels.MAIN) -> dict[str, str]:
        """Load some kernels, and name the versions that this worker has."""
        load(warm_up)
        libraries = {
            name: import_module(name).__version__ for name in ("numba", "numpy", "pyarrow")
        }
        ours = {"hedgeray": __version__, "source": source_digest()}
        return {**ours, "python": platform.python_version(), **libraries}

    def evaluate(self, batch: Batch, stretch: int = 1) -> Outcome:
        start = time.monotonic()
        slices, tables = evaluate(batch, self._patience * stretch)
        return Outcome.of(batch, slices, time.monotonic() - start, tables)


def merged(merge: Merge, staging: Staging | None) -> Outcome:
    """Without `staging`, the dataset is out of reach."""
    if staging is None:
        return Outcome(remark=_UNMERGED)
    try:
        return Outcome(parts=[merge.made(staging.root)])
    except OUT_OF_REACH as error:
        return Outcome(remark=f"{_UNMERGED} The cause: {error}")
