"""Where a run's batches are evaluated: in this process, or on Ray."""

import os
from collections.abc import Generator, Iterator
from dataclasses import dataclass

from hedgeray.core.errors import InputError
from hedgeray.execute import trial
from hedgeray.execute.batches import Queue, work_on
from hedgeray.execute.kernels import Kernels, describe_cache, load
from hedgeray.execute.progress import Progress
from hedgeray.execute.ray.cluster import connect, is_in_ray
from hedgeray.execute.ray.home import Home
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.store.backend import Staging
from hedgeray.store.manifest import Run
from hedgeray.studies import STUDIES
from hedgeray.studies.evaluate import LEAST_IN_BULK


@dataclass(frozen=True)
class Placement:
    """Where the work is done."""

    address: str | None = None
    serial: bool = False
    workers: int | None = None
    shared_disk: bool = False
    """Whether every node sees the dataset's folder, at the same path."""
    home: Home | None = None
    """For a private Ray, if it has had a head start."""

    def __post_init__(self) -> None:
        if self.serial and self.address:
            raise InputError("Give --address or --serial, not both.")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: must be at least 1.")

    @property
    def is_local(self) -> bool:
        return self.serial or not (self.address or os.environ.get("RAY_ADDRESS"))

    @property
    def shares_folders(self) -> bool:
        """Whether workers see the driver's folders, as those of a private Ray do."""
        return self.shared_disk or (self.is_local and not is_in_ray())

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
    warm_up = _kernels_for(run, queue.slices)
    with connect(where.address, where.workers, warm_up, where.home) as elastic:
        from hedgeray.execute.ray.pool import Pool

        pool = Pool(where.workers, elastic, run.versions, progress.note, warm_up, staging)
        yield from pool.outcomes(queue)


def _kernels_for(run: Run, slices: int) -> Kernels:
    if run.code:
        return Kernels.NONE
    is_bulk = STUDIES[run.study].in_bulk is not None and slices >= LEAST_IN_BULK
    return Kernels.BULK if is_bulk else Kernels.MAIN


def outcomes(
    queue: Queue,
    cells: int,
    where: Placement,
    run: Run,
    progress: Progress,
    staging: Staging | None,
) -> Generator[list[Outcome], None, None]:
    """What becomes of each batch, as it is finished. The queue holds so many `cells`."""
    kernels = _kernels_for(run, queue.slices)
    if where.is_local and kernels and not describe_cache(kernels).is_filled:
        progress.note("Compiling the kernels. This takes under half a minute, once.")
    if where.serial:
        yield from _serially(queue)
        return
    if where.is_open and queue.slices <= trial.MOST_SLICES:
        # Here, so that a compile is not taken for a slow cell, and a next run has them.
        load(kernels)
        yield from trial.while_quick(queue, cells, staging)
    if queue:
        yield from _on_ray(queue, where, run, progress, staging)
