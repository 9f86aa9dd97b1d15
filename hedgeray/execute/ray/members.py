"""What the driver knows of its actors, and how they come by the kernels with one compile."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import ray

from hedgeray.execute.batches import Job
from hedgeray.execute.kernels import KernelCache, Kernels, Packed, describe_cache, pack


class Stage(Enum):
    HIRED = auto()
    """It has been asked what kernels its node has."""
    WAITING = auto()
    """Another actor may be compiling them."""
    LOADING = auto()
    READY = auto()


class Call(NamedTuple):
    answer: "ray.ObjectRef[Any]"
    job: Job | None = None
    """None for the calls that get an actor ready."""


@dataclass
class Member:
    handle: Any
    stage: Stage = Stage.HIRED
    calls: deque[Call] = field(default_factory=deque)
    """Those that are unanswered, oldest first."""
    held: list[Job] = field(default_factory=list)
    """A job that is done, but whose parts it was still writing when it answered."""
    cache: KernelCache = KernelCache(None, is_filled=False)  # noqa: RUF009

    @property
    def ready(self) -> bool:
        return self.stage is Stage.READY

    @property
    def busy(self) -> bool:
        return self.ready and bool(self.calls)

    @cached_property
    def kernels(self) -> "ray.ObjectRef[Packed]":
        return self.handle.give_kernels.remote()  # type: ignore[no-any-return]


class Handover:
    """Of the actors that have one kind of processor, one compiles, unless the driver has."""

    def __init__(self, wanted: Kernels) -> None:
        self._wanted = wanted

    @cached_property
    def _drivers_kernels(self) -> "ray.ObjectRef[Packed]":
        return ray.put(pack())

    def _kernels_for(self, kind: str, peers: Sequence[Member]) -> "ray.ObjectRef[Packed] | None":
        if describe_cache(self._wanted) == KernelCache(kind, is_filled=True):
            return self._drivers_kernels
        return next((peer.kernels for peer in peers if peer.ready), None)

    def released(self, actors: Sequence[Member]) -> Iterator[Member]:
        """Those that need wait no longer. Each must be loading before the next is asked for."""
        waiting = [actor for actor in actors if actor.stage is Stage.WAITING]
        for actor in sorted(waiting, key=lambda actor: not actor.cache.is_filled):
            kind = actor.cache.kind
            if actor.cache.is_filled or kind is None:
                yield actor
                continue
            peers = [peer for peer in actors if peer.cache.kind == kind]
            if kernels := self._kernels_for(kind, peers):
                actor.handle.take_kernels.remote([kernels])
                yield actor
            elif not any(peer.stage is Stage.LOADING for peer in peers):
                yield actor
