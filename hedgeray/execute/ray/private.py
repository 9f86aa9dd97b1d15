"""A Ray of our own, which listens and connects on loopback only, and leaves nothing behind."""

import math
import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from hedgeray.execute.kernels import Kernels
from hedgeray.execute.ray.common import ClusterError, init_ray, ray_environment
from hedgeray.execute.ray.home import Home, new_home, paths_of_real_home
from hedgeray.execute.ray.lean import lean

# Ray would map a third of the memory. An actor has two batches under way, of about 15 MB at most.
_STORE_BYTES = 128 * 2**20
_STORE_BYTES_PER_CPU = 64 * 2**20


def _usable_cpus() -> int:
    """Ray heeds a container's quota but rounds it down, even to none, and ignores the affinity."""
    from ray._private import utils

    with mock.patch.object(utils.logger, "disabled", True):
        cpus = math.ceil(utils.get_num_cpus(truncate=False))
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cpus
    return max(min(cpus, allowed), 1)


def _start(home: Path, workers: int | None) -> None:
    try:
        cpus = workers or _usable_cpus()
        init_ray(
            "local",
            num_cpus=cpus,
            object_store_memory=_STORE_BYTES + _STORE_BYTES_PER_CPU * cpus,
            num_gpus=0,
            # Where it finds a TPU, Ray asks a metadata address about it.
            resources={"TPU": 0},
            include_dashboard=False,
            _temp_dir=str(home),
        )
    except Exception as error:
        raise ClusterError(f"Ray did not start: {error}\nTry --serial, which needs none.") from None


@contextmanager
def private_ray(
    workers: int | None, preload: Kernels | None = None, home: Home | None = None
) -> Iterator[None]:
    """With `preload` it starts far sooner, but is fit only for a sweep's actors."""
    with ExitStack() as stack:
        folder, template = home or stack.enter_context(
            new_home(None if preload is None else preload.name)
        )
        stack.enter_context(ray_environment(**paths_of_real_home()))
        # Imported before the guards are set, so that a later cluster of the user's is free of them.
        import ray

        from hedgeray.execute.ray.guards import guarded

        stack.enter_context(guarded(folder, token=secrets.token_hex(32)))
        if template:
            stack.enter_context(lean(template))
        stack.callback(ray.shutdown)
        _start(folder, workers)
        yield
