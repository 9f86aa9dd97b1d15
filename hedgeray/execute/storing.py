"""What the driver does with finished parts: it commits them, and has the small ones merged."""

from collections.abc import Iterator, Mapping, Sequence

from hedgeray.execute.batches import Queue
from hedgeray.execute.worker import Outcome
from hedgeray.store.merging import SmallParts
from hedgeray.store.parts import Part
from hedgeray.store.redo import Redo
from hedgeray.store.writer import Writer


class Storing:
    """It merges parts of under `small` bytes.

    `workers_merge` if they stage their parts, for then no row need come to the driver.
    """

    def __init__(
        self,
        writer: Writer,
        queue: Queue,
        redos: Mapping[str, Redo],
        small: int,
        *,
        workers_merge: bool,
    ) -> None:
        self._writer = writer
        self._queue = queue
        self._redos = redos
        self._workers_merge = workers_merge
        self._small = SmallParts(small)

    def _new_parts(self, outcomes: Sequence[Outcome]) -> Iterator[Part]:
        for outcome in outcomes:
            for part in outcome.parts:
                yield from self._redos[part.table].absorb(part) if self._redos else [part]

    def commit(self, outcomes: Sequence[Outcome]) -> None:
        self._small.add(self._writer.commit(self._new_parts(outcomes)))

    def merge_what_is_due(self) -> None:
        while merges := self._small.take_due(at_end=self._queue.is_finished):
            for merge in merges:
                if self._workers_merge:
                    self._queue.add(merge)
                else:
                    self._small.add(self._writer.commit([merge.made(self._writer.folder)]))
