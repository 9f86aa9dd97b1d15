"""The worker that a Ray actor, or a serial run, wraps: batches in, encoded Parquet out."""

import platform
import time
from collections import Counter
from dataclasses import dataclass
from importlib import import_module

from hedgeray import __version__
from hedgeray.store.parts import Part, encode
from hedgeray.studies.evaluate import Batch, Evaluator, Rows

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
    def of(cls, batch: Batch, slices: int, seconds: float, tables: list[Rows]) -> "Outcome":
        own = [rows for rows in tables if rows.table == batch.study.table.name]
        return cls(
            slices,
            seconds,
            [encode(rows.table, rows.rows, bool(rows.errors)) for rows in tables],
            sum((rows.statuses for rows in own), Counter[str]()),
            sum(rows.unconverged for rows in own),
            sum((rows.errors for rows in tables), Counter[str]()),
        )


class Worker:
    """Compiles once, and keeps its simulator and random numbers from batch to batch."""

    def __init__(self) -> None:
        self._evaluator = Evaluator()

    def ready(self, warm_up: bool = True) -> dict[str, str]:
        """Load the main model's kernels if asked, and name the versions that this worker has."""
        if warm_up:
            self._evaluator.warm_up()
        libraries = {
            name: import_module(name).__version__ for name in ("numba", "numpy", "pyarrow")
        }
        return {"hedgeray": __version__, "python": platform.python_version(), **libraries}

    def evaluate(self, batch: Batch) -> Outcome:
        start = time.monotonic()
        slices, tables = self._evaluator.evaluate(batch, _PATIENCE)
        return Outcome.of(batch, slices, time.monotonic() - start, tables)
