"""Cut a plan into batches that each take about the same time."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hedgeray.design.design import Stretch
from hedgeray.execute.worker import Outcome, Worker, merged
from hedgeray.store.backend import Staging
from hedgeray.store.merging import Merge
from hedgeray.studies.evaluate import Batch, fail

_SECONDS = 1.0
"""How long a batch should take."""
_FIRST_SIZE = 8.0
_FIRST_SHARE = 1 / 300
_LARGEST_FIRST = 100.0
"""A long sweep starts with larger batches, since small ones are slow, and must be merged."""
_MAX_GROWTH = 8
"""One quick batch may have been luck, so the next is at most about this many times as large."""
_MAX_SHRINKING = 16
_LEAST_REST = 0.5
"""A batch takes the rest of its page along, if that is less than this share of it."""
_MAX_LOSSES = 3
_WORKERS_A_STRETCH = 125
"""So many batches a second leave the driver time to spare. More workers get longer batches."""
_MAX_STRETCH = 8


class Task(NamedTuple):
    batch: Batch
    losses: int = 0
    """How many workers have died while at work on it."""
    stretch: int = 1
    """How many times the usual time it may take."""


Job = Task | Merge


def work_on(job: Job, worker: Worker, staging: Staging | None = None) -> Outcome:
    if isinstance(job, Merge):
        return merged(job, staging)
    return worker.evaluate(job.batch, job.stretch)


class Queue:
    """The work that is left. It holds one page, and the batches that came back unfinished.

    Batches `may_stretch` if their rows do not come to the driver, which would have to hold them.
    """

    def __init__(
        self, pages: Callable[[Stretch], Iterator[Batch]], slices: int, *, may_stretch: bool = False
    ) -> None:
        self._max_stretch = _MAX_STRETCH if may_stretch else 1
        self._stretch = 1
        self._pages = pages(lambda: self._stretch)
        self._held: deque[Task] = deque()
        self._merges: deque[Merge] = deque()
        self._tasks_out = 0
        self.slices = slices
        """About how many have not been handed out."""
        self._size = min(max(_FIRST_SIZE, _FIRST_SHARE * slices), _LARGEST_FIRST)
        """The slices that fill a batch's usual time."""

    def _has_tasks(self) -> bool:
        if not self._held and (page := next(self._pages, None)):
            self._held.append(Task(page))
        return bool(self._held)

    def __bool__(self) -> bool:
        return self._has_tasks() or bool(self._merges)

    @property
    def is_finished(self) -> bool:
        """Whether every batch has its outcome."""
        return not (self._tasks_out or self._has_tasks())

    def add(self, merge: Merge) -> None:
        self._merges.append(merge)

    def _next_size(self, workers: int) -> int:
        """Batches shrink near the end, so that the workers finish together."""
        size = self._size * self._stretch
        if workers > 1:
            half_a_share = self.slices / (2 * workers)
            size = min(size, max(half_a_share, size / _MAX_SHRINKING))
        return max(int(size), 1)

    def take(self, workers: int) -> Job:
        if self._merges:
            return self._merges.popleft()
        self._tasks_out += 1
        self._stretch = min(math.ceil(workers / _WORKERS_A_STRETCH), self._max_stretch)
        batch, losses, _ = self._held.popleft()
        size = self._next_size(workers)
        is_near_whole = batch.cells.slices < size * (1 + _LEAST_REST)
        first, rest = batch.split(batch.cells.slices if is_near_whole else size)
        if rest:
            self._held.appendleft(Task(rest, losses))
        self.slices -= first.cells.slices
        return Task(first, losses, self._stretch)

    def _hold(self, task: Task) -> None:
        self._held.appendleft(task)
        self.slices += task.batch.cells.slices

    def give_back(self, job: Job) -> None:
        """Take back a job that no worker began."""
        if isinstance(job, Merge):
            self.add(job)
        else:
            self._tasks_out -= 1
            self._hold(job)

    def settle(self, job: Job, outcome: Outcome) -> None:
        """Learn the cost of a slice, and take back those that the worker did not reach."""
        if isinstance(job, Merge):
            return
        self._tasks_out -= 1
        fitting = _SECONDS * outcome.slices / max(outcome.seconds, 1e-6)
        self._size = min(fitting, _MAX_GROWTH * (self._size + 1))
        _, rest = job.batch.split(outcome.slices)
        if rest:
            self._hold(Task(rest, job.losses))

    def lose(self, job: Job, cause: str) -> Outcome | None:
        """Take back a batch whose worker died. Once that has happened too often, it fails.

        A merge is given up, since its rows are safe where they are.
        """
        if isinstance(job, Merge):
            return None
        self._tasks_out -= 1
        if job.losses < _MAX_LOSSES:
            self._hold(Task(job.batch, job.losses + 1))
            return None
        reason = f"{job.losses + 1} workers died on this cell's batch. The last: {cause}"
        return Outcome.of(job.batch, job.batch.cells.slices, 0.0, fail(job.batch, reason))
