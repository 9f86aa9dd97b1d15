"""The worker that a Ray actor, or a serial run, wraps: batches in, encoded Parquet out."""

import platform
import time
from collections import Counter
from dataclasses import dataclass
from importlib import import_module

from hedgeray import __version__
from hedgeray.store.parts import Part, encode
from hedgeray.studies.evaluate import Batch, Finished, evaluate
from hedgeray.studies.frontier import load_kernels

# A worker hands back what it has after this long, so commits are never five seconds apart.
_PATIENCE = 2.0


@dataclass(frozen=True)
class Outcome:
    """What became of the first `slices` of a batch."""

    slices: int
    seconds: float
    parts: list[Part]
    statuses: Counter[str]
    """Of the study's own table."""
    unconverged: int
    errors: Counter[str]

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
        )


class Worker:
    """Its process compiles once, and keeps its random numbers from batch to batch."""

    def ready(self, warm_up: bool = True) -> dict[str, str]:
        """Load the main model's kernels if asked, and name the versions that this worker has."""
        if warm_up:
            load_kernels()
        libraries = {
            name: import_module(name).__version__ for name in ("numba", "numpy", "pyarrow")
        }
        return {"hedgeray": __version__, "python": platform.python_version(), **libraries}

    def evaluate(self, batch: Batch) -> Outcome:
        start = time.monotonic()
        slices, tables = evaluate(batch, _PATIENCE)
        return Outcome.of(batch, slices, time.monotonic() - start, tables)
