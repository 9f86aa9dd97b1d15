"""A pool of long-lived Ray actors that follows the cluster's size, and outlives its failures."""

import math
import os
import pickle
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError, RuntimeEnvSetupError

from hedgeray.execute.batches import Queue, Task
from hedgeray.execute.ray.cluster import ClusterError
from hedgeray.execute.worker import Outcome, Worker

# One batch at work and one waiting, so an actor never idles while the driver writes.
_DEPTH = 2
_MAX_FAILED_STARTS = 5


class Actor(Worker):
    """A worker that takes its batches pickled: Ray is slow to send many small arrays."""

    def __init__(self) -> None:
        # An actor has one CPU, and Numba reads this when it is first imported.
        os.environ["NUMBA_NUM_THREADS"] = "1"
        super().__init__()

    def work(self, batch: bytes) -> Outcome:
        return self.evaluate(pickle.loads(batch))


@dataclass
class _Member:
    handle: Any
    calls: deque[tuple[Any, Task | None]] = field(default_factory=deque)
    """Its unanswered calls, oldest first. The call to `ready` has no task."""
    ready: bool = False


def _cause(error: BaseException) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    raised = [line for line in lines if re.match(r"[\w.]+(Error|Exception): ", line)]
    return (raised or lines[:1] or [type(error).__name__])[-1][:300]


def _answered(calls: list[Any]) -> list[Any]:
    """Wait a second at most for one call, then take every one that has an answer."""
    if not calls:
        time.sleep(0.1)
    elif ray.wait(calls, timeout=1.0)[0]:
        return list(ray.wait(calls, num_returns=len(calls), timeout=0)[0])
    return []


def _series(version: str) -> list[str]:
    return version.split(".")[:2]


class Pool:
    """`workers` caps the actors. An `elastic` pool asks for more than the cluster has now."""

    def __init__(
        self,
        workers: int | None,
        elastic: bool,
        versions: dict[str, str],
        note: Callable[[str], None],
        warm_up: bool,
    ) -> None:
        self._workers, self._elastic, self._versions, self._note = workers, elastic, versions, note
        self._warm_up = warm_up
        self._remote = ray.remote(num_cpus=1)(Actor)
        self._actors: list[_Member] = []
        self._failed_starts = 0

    def outcomes(self, queue: Queue) -> Iterator[Outcome]:
        """Work through a queue, and yield each outcome as it comes."""
        resized, heard = -math.inf, time.monotonic()
        try:
            while queue or any(actor.ready and actor.calls for actor in self._actors):
                if time.monotonic() > resized + 1:
                    resized = time.monotonic()
                    self._resize(queue)
                self._feed(queue)
                oldest = {actor.calls[0][0]: actor for actor in self._actors if actor.calls}
                for answer in _answered(list(oldest)):
                    heard = time.monotonic()
                    if outcome := self._receive(oldest[answer], queue):
                        self._feed(queue)
                        yield outcome
                waiting = self._elastic and not any(actor.ready for actor in self._actors)
                if waiting and time.monotonic() > heard + 10:
                    self._note("Waiting for the cluster to free a CPU, or for a node to compile.")
        finally:
            for actor in self._actors:
                ray.kill(actor.handle)

    def _resize(self, queue: Queue) -> None:
        """Actors that wait for a CPU are the demand that an autoscaler acts on."""
        cpus = int(ray.cluster_resources().get("CPU", 0))
        wanted = self._workers or (cpus + max(cpus // 2, 1) if self._elastic else cpus)
        busy = sum(actor.ready and bool(actor.calls) for actor in self._actors)
        wanted = min(wanted, busy + max(queue.slices, 1) if queue else 0)
        while len(self._actors) < wanted:
            handle: Any = self._remote.remote()
            self._actors.append(
                _Member(handle, deque([(handle.ready.remote(self._warm_up), None)]))
            )
        for actor in [a for a in reversed(self._actors) if not a.ready][
            : len(self._actors) - wanted
        ]:
            self._dismiss(actor)

    def _feed(self, queue: Queue) -> None:
        ready = [actor for actor in self._actors if actor.ready]
        for depth in range(_DEPTH):
            for actor in ready:
                if len(actor.calls) == depth and queue:
                    task = queue.take(len(self._actors))
                    actor.calls.append((actor.handle.work.remote(pickle.dumps(task.batch)), task))

    def _dismiss(self, actor: _Member) -> None:
        self._actors.remove(actor)
        ray.kill(actor.handle)

    def _receive(self, actor: _Member, queue: Queue) -> Outcome | None:
        answer, task = actor.calls.popleft()
        try:
            result = ray.get(answer)
        except RayError as error:
            self._dismiss(actor)
            if task is None:
                self._fail_start(error)
                return None
            self._note(f"A worker was lost, so its batches will be redone: {_cause(error)}")
            for _, waiting in actor.calls:
                assert waiting is not None
                queue.give_back(waiting)
            return queue.lose(task, _cause(error))
        if task is None:
            self._check_versions(result)
            actor.ready, self._failed_starts = True, 0
            return None
        assert isinstance(result, Outcome)
        queue.settle(task, result)
        return result

    def _fail_start(self, error: RayError) -> None:
        if missing := re.search(r"No module named '(\w+)", str(error)):
            raise ClusterError(
                f"A worker cannot import {missing[1]}. Install it on every node, or add it to "
                "the `pip` list of the job's runtime environment."
            ) from None
        self._failed_starts += 1
        lasting = isinstance(error, RayTaskError | RuntimeEnvSetupError)
        alone = not any(actor.ready for actor in self._actors)
        if lasting or (alone and self._failed_starts > _MAX_FAILED_STARTS + len(self._actors)):
            raise ClusterError(f"Workers cannot start: {_cause(error)}") from None

    def _check_versions(self, theirs: dict[str, str]) -> None:
        for name, version in theirs.items():
            ours = self._versions[name]
            mismatch = f"A worker has {name} {version}, and this machine has {ours}."
            if name == "hedgeray" and version != ours:
                raise ClusterError(f"{mismatch} Install the same version on every node.")
            if _series(version) != _series(ours):
                self._note(f"{mismatch} Its rows may differ in their last digits.")
