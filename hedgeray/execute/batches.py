"""Cut a plan into batches that each take about the same time."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from hedgeray.execute.worker import Outcome
from hedgeray.studies.evaluate import Batch, fail

_SECONDS = 1.0
"""How long a batch should take."""
_FIRST_SIZE = 8.0
_MAX_GROWTH = 8
"""One quick batch may have been luck, so the next is at most about this many times as large."""
_MAX_SHRINKING = 16
_MAX_LOSSES = 3


class Task(NamedTuple):
    batch: Batch
    losses: int = 0
    """How many workers have died while at work on it."""


class Queue:
    """The work that is left. It holds one page, and the batches that came back unfinished."""

    def __init__(self, pages: Iterator[Batch], slices: int) -> None:
        self._pages = pages
        self._held: deque[Task] = deque()
        self.slices = slices
        """About how many have not been handed out."""
        self._size = _FIRST_SIZE
        """The slices that fill a batch's time."""

    def __bool__(self) -> bool:
        if not self._held and (page := next(self._pages, None)):
            self._held.append(Task(page))
        return bool(self._held)

    def _next_size(self, workers: int) -> int:
        """Batches shrink near the end, so that the workers finish together."""
        size = self._size
        if workers > 1:
            half_a_share = self.slices / (2 * workers)
            size = min(size, max(half_a_share, size / _MAX_SHRINKING))
        return max(int(size), 1)

    def take(self, workers: int) -> Task:
        batch, losses = self._held.popleft()
        first, rest = batch.split(self._next_size(workers))
        if rest:
            self._held.appendleft(Task(rest, losses))
        self.slices -= first.cells.slices
        return Task(first, losses)

    def give_back(self, task: Task) -> None:
        self._held.appendleft(task)
        self.slices += task.batch.cells.slices

    def settle(self, task: Task, outcome: Outcome) -> None:
        """Learn the cost of a slice, and take back those that the worker did not reach."""
        fitting = _SECONDS * outcome.slices / max(outcome.seconds, 1e-6)
        self._size = min(fitting, _MAX_GROWTH * (self._size + 1))
        _, rest = task.batch.split(outcome.slices)
        if rest:
            self.give_back(Task(rest, task.losses))

    def lose(self, task: Task, cause: str) -> Outcome | None:
        """Take back a batch whose worker died. Once that has happened too often, it fails."""
        if task.losses < _MAX_LOSSES:
            self.give_back(Task(task.batch, task.losses + 1))
            return None
        reason = f"{task.losses + 1} workers died on this cell's batch. The last: {cause}"
        return Outcome.of(task.batch, task.batch.cells.slices, 0.0, fail(task.batch, reason))
