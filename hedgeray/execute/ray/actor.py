"""The Ray actor."""

import gc
import pickle
from contextlib import suppress

import ray
from ray.exceptions import RayError

from hedgeray.execute.batches import work_on
from hedgeray.execute.kernels import KernelCache, Kernels, Packed, describe_cache, pack, unpack
from hedgeray.execute.worker import Outcome, Worker


class Actor(Worker):
    """A worker that takes its batches pickled: Ray is slow to send many small arrays."""

    def __init__(self) -> None:
        # Imports and solvers make many objects and little garbage.
        gc.set_threshold(50_000)
        super().__init__()

    def describe_cache(self, kernels: Kernels) -> KernelCache:
        return describe_cache(kernels)

    def give_kernels(self) -> Packed:
        return pack()

    def take_kernels(self, wrapped: list["ray.ObjectRef[Packed]"]) -> None:
        """They come in a list, or Ray would fetch them, and fail this call if their giver died."""
        with suppress(RayError):
            unpack(ray.get(wrapped[0]))

    def work(self, job: bytes) -> Outcome:
        return work_on(pickle.loads(job), self)
