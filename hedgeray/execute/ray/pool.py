"""A pool of long-lived Ray actors that follows the cluster's size, and outlives its failures."""

import math
import pickle
import re
import time
from collections.abc import Callable, Iterator
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError, RuntimeEnvSetupError

from hedgeray.execute.batches import Queue
from hedgeray.execute.kernels import Kernels
from hedgeray.execute.ray.actor import Actor
from hedgeray.execute.ray.common import ClusterError
from hedgeray.execute.ray.members import Call, Handover, Member, Stage
from hedgeray.execute.worker import Outcome, source_digest
from hedgeray.store.backend import Staging

# One batch at work and one waiting, so an actor never idles while the driver commits.
_DEPTH = 2
_MAX_FAILED_STARTS = 5
_SECONDS_BETWEEN_RESIZES = 1.0
_SECONDS_OF_SILENT_WAITING = 10.0
_LONGEST_CAUSE = 300


def _cause(error: BaseException) -> str:
    """One line of Ray's long report: the last exception that it quotes, or else its first line."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    if not lines:
        return type(error).__name__
    raised = [line for line in lines if re.match(r"[\w.]+(Error|Exception): ", line)]
    cause = raised[-1] if raised else lines[0]
    return cause[:_LONGEST_CAUSE]


def _answered(answers: list["ray.ObjectRef[Any]"]) -> list["ray.ObjectRef[Any]"]:
    """Wait a second at most for one answer, then take every one that has come."""
    if not answers:
        time.sleep(0.1)
        return []
    come, _ = ray.wait(answers, timeout=1.0)
    if come:
        come, _ = ray.wait(answers, num_returns=len(answers), timeout=0)
    return list(come)


def _series(version: str) -> list[str]:
    """The major and minor numbers."""
    return version.split(".")[:2]


class Pool:
    """`workers` caps the actors. An `elastic` pool asks for more than the cluster has now."""

    def __init__(
        self,
        workers: int | None,
        elastic: bool,
        versions: dict[str, str],
        note: Callable[[str], None],
        warm_up: Kernels,
        staging: Staging | None = None,
    ) -> None:
        self._workers = workers
        self._elastic = elastic
        self._versions = versions | {"source": source_digest()}
        self._note = note
        self._warm_up = warm_up
        self._staging = staging
        self._remote = ray.remote(num_cpus=1)(Actor)
        self._actors: list[Member] = []
        self._handover = Handover(warm_up)
        self._failed_starts = 0

    def outcomes(self, queue: Queue) -> Iterator[list[Outcome]]:
        """Work through a queue. Yield the outcomes as they come, a round at a time."""
        resized = -math.inf
        heard = time.monotonic()
        try:
            while queue or any(actor.busy for actor in self._actors):
                if time.monotonic() > resized + _SECONDS_BETWEEN_RESIZES:
                    resized = time.monotonic()
                    self._resize(queue)
                self._feed(queue)
                oldest = {actor.calls[0].answer: actor for actor in self._actors if actor.calls}
                for answers in self._rounds(_answered(list(oldest))):
                    heard = time.monotonic()
                    received = [self._receive(oldest[answer], queue) for answer in answers]
                    self._feed(queue)
                    yield [outcome for outcomes in received for outcome in outcomes]
                waiting = self._elastic and not any(actor.ready for actor in self._actors)
                if waiting and time.monotonic() > heard + _SECONDS_OF_SILENT_WAITING:
                    self._note("Waiting for the cluster to free a CPU, or for a node to compile.")
        finally:
            for actor in self._actors:
                ray.kill(actor.handle)

    def _rounds(self, answers: list["ray.ObjectRef[Any]"]) -> list[list["ray.ObjectRef[Any]"]]:
        """Staged parts are published together. Rows are fetched a batch at a time."""
        return [answers] if answers and self._staging else [[answer] for answer in answers]

    def _wanted(self, queue: Queue) -> int:
        """Actors that wait for a CPU are the demand that an autoscaler acts on."""
        cpus = int(ray.cluster_resources().get("CPU", 0))
        if not cpus and not self._elastic:
            raise ClusterError(
                "The private Ray's node died, perhaps for want of memory. Finished cells are "
                "kept: run the same command to continue, or add --serial."
            )
        if not queue:
            return 0
        spare = max(cpus // 2, 1) if self._elastic else 0
        allowed = self._workers or cpus + spare
        useful = sum(actor.busy for actor in self._actors) + max(queue.slices, 1)
        return min(allowed, useful)

    def _resize(self, queue: Queue) -> None:
        """Only actors that have not yet started are dismissed, the newest first."""
        wanted = self._wanted(queue)
        while len(self._actors) < wanted:
            self._hire()
        starting = [actor for actor in self._actors if not actor.ready]
        while starting and len(self._actors) > wanted:
            self._dismiss(starting.pop())

    def _hire(self) -> None:
        actor = Member(self._remote.remote())
        self._actors.append(actor)
        if self._warm_up:
            actor.calls.append(Call(actor.handle.describe_cache.remote(self._warm_up)))
        else:
            self._load(actor)

    def _load(self, actor: Member) -> None:
        actor.stage = Stage.LOADING
        # Ray keeps an actor's own arguments and environment, so a store's keys go by a call.
        actor.calls.append(Call(actor.handle.ready.remote(self._warm_up, self._staging)))

    def _feed(self, queue: Queue) -> None:
        """Every actor gets one batch before any gets a second."""
        # First, so that the actor which has compiled hands over its kernels before it works.
        for actor in self._handover.released(self._actors):
            self._load(actor)
        ready = [actor for actor in self._actors if actor.ready]
        for depth in range(_DEPTH):
            for actor in ready:
                if len(actor.calls) == depth and queue:
                    job = queue.take(len(self._actors))
                    answer = actor.handle.work.remote(pickle.dumps(job))
                    actor.calls.append(Call(answer, job))
        for actor in ready:
            if actor.held and not actor.calls:
                actor.calls.append(Call(actor.handle.hand_back.remote(), actor.held.pop()))

    def _dismiss(self, actor: Member) -> None:
        self._actors.remove(actor)
        ray.kill(actor.handle)

    def _receive(self, actor: Member, queue: Queue) -> list[Outcome]:
        answer, job = actor.calls.popleft()
        try:
            result = ray.get(answer)
        except RayError as error:
            self._dismiss(actor)
            if job is None:
                self._fail_start(error)
                return []
            self._note(f"A worker was lost, so its batches will be redone: {_cause(error)}")
            for blameless in *actor.held, *(call.job for call in actor.calls):
                assert blameless is not None
                queue.give_back(blameless)
            failure = queue.lose(job, _cause(error))
            return [failure] if failure else []
        if job is None:
            self._advance(actor, result)
            return []
        actor.held.append(job)
        for outcome in result:
            queue.settle(actor.held.pop(0), outcome)
        return list(result)

    def _advance(self, actor: Member, answer: Any) -> None:
        if actor.stage is Stage.HIRED:
            actor.cache = answer
            actor.stage = Stage.WAITING
        else:
            self._check_versions(answer)
            actor.stage = Stage.READY
            self._failed_starts = 0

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
            if name == "source" and version != ours:
                raise ClusterError(
                    "A worker has other hedgeray code than this process, so its numbers could "
                    "differ. If you edited or upgraded hedgeray meanwhile, start again. On a Ray "
                    "that you started, install the same code on every node, or put it in "
                    "`py_modules`."
                )
            if _series(version) != _series(ours):
                self._note(f"{mismatch} Its rows may differ in their last digits.")
