"""The Ray actor."""

import gc
import pickle
from contextlib import suppress

import ray
from ray.exceptions import RayError

from hedgeray.execute.batches import work_on
from hedgeray.execute.kernels import KernelCache, Kernels, Packed, describe_cache, pack, unpack
from hedgeray.execute.outbox import Outbox
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.store.backend import Staging


class Actor(Worker):
    """A worker that takes its batches pickled: Ray is slow to send many small arrays."""

    def __init__(self) -> None:
        # Imports and solvers make many objects and little garbage.
        gc.set_threshold(50_000)
        super().__init__()
        self._outbox = Outbox()

    def ready(
        self, warm_up: Kernels = Kernels.MAIN, staging: Staging | None = None
    ) -> dict[str, str]:
        self._outbox.staging = staging
        return super().ready(warm_up)

    def describe_cache(self, kernels: Kernels) -> KernelCache:
        return describe_cache(kernels)

    def give_kernels(self) -> Packed:
        return pack()

    def take_kernels(self, wrapped: list["ray.ObjectRef[Packed]"]) -> None:
        """They come in a list, or Ray would fetch them, and fail this call if their giver died."""
        with suppress(RayError):
            unpack(ray.get(wrapped[0]))

    def work(self, job: bytes) -> list[Outcome]:
        """Outcomes come in the order of their jobs. This one's may be held until the next call."""
        return self._outbox.post(work_on(pickle.loads(job), self, self._outbox.staging))

    def hand_back(self) -> list[Outcome]:
        return self._outbox.collect()
