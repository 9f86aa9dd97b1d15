"""Where a run's batches are evaluated: in this process, or on Ray."""

import os
import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from hedgeray.core.errors import InputError
from hedgeray.execute.batches import Queue, work_on
from hedgeray.execute.progress import Progress
from hedgeray.execute.ray.cluster import connect
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.numerics.cache import cache_folder
from hedgeray.store.backend import Staging
from hedgeray.store.manifest import Run


@dataclass(frozen=True)
class Placement:
    """Where the work is done."""

    address: str | None = None
    serial: bool = False
    workers: int | None = None
    shared_disk: bool = False
    """Whether every node sees the dataset's folder, at the same path."""

    def __post_init__(self) -> None:
        if self.serial and self.address:
            raise InputError("Give --address or --serial, not both.")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: must be at least 1.")

    @property
    def is_local(self) -> bool:
        return self.serial or not (self.address or os.environ.get("RAY_ADDRESS"))


def _has_compiled_kernels() -> bool:
    folder = cache_folder()
    return folder is not None and any(folder.glob("frontier.*"))


def _serially(queue: Queue) -> Iterator[list[Outcome]]:
    worker = Worker()
    while queue:
        job = queue.take(1)
        outcome = work_on(job, worker)
        queue.settle(job, outcome)
        yield [outcome]


def outcomes(
    queue: Queue, where: Placement, run: Run, progress: Progress, staging: Staging | None
) -> Generator[list[Outcome], None, None]:
    """What becomes of each batch, as it is finished."""
    # A general payoff needs none of the main model's kernels.
    warm_up = not run.code
    must_compile = where.is_local and warm_up and not _has_compiled_kernels()
    if must_compile:
        progress.note("Compiling the kernels. This takes about a minute, once.")
    if where.serial:
        yield from _serially(queue)
        return
    # Compile once, while Ray starts, so that the actors need only load the result.
    can_share = must_compile and cache_folder() is not None
    compiling = threading.Thread(target=Worker().ready if can_share else None, daemon=True)
    compiling.start()
    with connect(where.address, where.workers) as elastic:
        from hedgeray.execute.ray.pool import Pool

        compiling.join()
        pool = Pool(where.workers, elastic, run.versions, progress.note, warm_up, staging)
        yield from pool.outcomes(queue)
