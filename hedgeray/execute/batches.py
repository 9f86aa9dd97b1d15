"""Cut a plan into batches that each take about the same time."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from hedgeray.execute.worker import Outcome
from hedgeray.studies.evaluate import Batch, fail

_SECONDS = 1.0
_MAX_LOSSES = 3


class Task(NamedTuple):
    batch: Batch
    losses: int = 0
    """How many workers have died while at work on it."""


class Queue:
    """The work that is left. It holds one page, and the batches that came back unfinished."""

    def __init__(self, pages: Iterator[Batch], slices: int) -> None:
        self._pages, self._held = pages, deque[Task]()
        self.slices = slices
        """About how many have not been handed out."""
        self._size = 8.0

    def __bool__(self) -> bool:
        if not self._held and (page := next(self._pages, None)):
            self._held.append(Task(page))
        return bool(self._held)

    def take(self, workers: int) -> Task:
        """The next batch. Batches shrink near the end, so that the workers finish together."""
        batch, losses = self._held.popleft()
        share = max(self.slices / (2 * workers), self._size / 16) if workers > 1 else self._size
        first, rest = batch.split(max(int(min(self._size, share)), 1))
        if rest:
            self._held.appendleft(Task(rest, losses))
        self.slices -= first.cells.slices
        return Task(first, losses)

    def give_back(self, task: Task) -> None:
        self._held.appendleft(task)
        self.slices += task.batch.cells.slices

    def settle(self, task: Task, outcome: Outcome) -> None:
        """Learn the cost of a slice, and take back those that the worker did not reach."""
        self._size = min(_SECONDS * outcome.slices / max(outcome.seconds, 1e-6), 8 * self._size + 8)
        if rest := task.batch.split(outcome.slices)[1]:
            self.give_back(Task(rest, task.losses))

    def lose(self, task: Task, cause: str) -> Outcome | None:
        """Take back a batch whose worker died. Once that has happened too often, it fails."""
        if task.losses < _MAX_LOSSES:
            self.give_back(Task(task.batch, task.losses + 1))
            return None
        reason = f"{task.losses + 1} workers died on this cell's batch. The last: {cause}"
        return Outcome.of(task.batch, task.batch.cells.slices, 0.0, fail(task.batch, reason))
