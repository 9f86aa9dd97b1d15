"""Where a run's batches are evaluated: in this process, or on Ray."""

import os
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from hedgeray.core.errors import InputError
from hedgeray.execute import trial
from hedgeray.execute.batches import Queue, work_on
from hedgeray.execute.kernels import describe_cache
from hedgeray.execute.progress import Progress
from hedgeray.execute.ray.cluster import connect, is_in_ray
from hedgeray.execute.ray.lean import Preload
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.store.backend import Staging
from hedgeray.store.manifest import Run
from hedgeray.studies.frontier import load_kernels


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

    @property
    def is_open(self) -> bool:
        """Whether nobody has asked for Ray, or against it."""
        return self.is_local and not (self.serial or self.workers or is_in_ray())


def _serially(queue: Queue) -> Iterator[list[Outcome]]:
    worker = Worker()
    while queue:
        job = queue.take(1)
        outcome = work_on(job, worker)
        queue.settle(job, outcome)
        yield [outcome]


def _on_ray(
    queue: Queue, where: Placement, run: Run, progress: Progress, staging: Staging | None
) -> Iterator[list[Outcome]]:
    warm_up = _needs_main_kernels(run)
    with connect(where.address, where.workers, Preload(kernels=warm_up)) as elastic:
        from hedgeray.execute.ray.pool import Pool

        pool = Pool(where.workers, elastic, run.versions, progress.note, warm_up, staging)
        yield from pool.outcomes(queue)


def _needs_main_kernels(run: Run) -> bool:
    """A general payoff needs none of them."""
    return not run.code


def outcomes(
    queue: Queue,
    cells: int,
    where: Placement,
    run: Run,
    progress: Progress,
    staging: Staging | None,
) -> Generator[list[Outcome], None, None]:
    """What becomes of each batch, as it is finished. The queue holds so many `cells`."""
    if where.is_local and _needs_main_kernels(run) and not describe_cache().is_filled:
        progress.note("Compiling the kernels. This takes under half a minute, once.")
    if where.serial:
        yield from _serially(queue)
        return
    if where.is_open and queue.slices <= trial.MOST_SLICES:
        if _needs_main_kernels(run):
            # Here, so that a compile is not taken for a slow cell, and a next run has them.
            load_kernels()
        yield from trial.while_quick(queue, cells, staging)
    if queue:
        yield from _on_ray(queue, where, run, progress, staging)
