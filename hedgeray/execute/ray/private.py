"""A Ray of our own, which listens and connects on loopback only, and leaves nothing behind."""

import math
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from hedgeray.execute.kernels import Kernels
from hedgeray.execute.ray import janitor
from hedgeray.execute.ray.common import ClusterError, init_ray, ray_environment
from hedgeray.execute.ray.lean import lean, template_in
from hedgeray.numerics.cache import cache_root

# A socket's path may have about 104 bytes, and Ray adds about 75 to its folder's.
_LONGEST_TEMP = 16
# Ray would map a third of the memory. An actor has two batches under way, of about 15 MB at most.
_STORE_BYTES = 128 * 2**20
_STORE_BYTES_PER_CPU = 64 * 2**20


@contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A folder for Ray's home and sockets, which a janitor clears however this process ends."""
    parent = tempfile.gettempdir()
    too_long = len(parent) > _LONGEST_TEMP and os.name == "posix"
    folder = tempfile.mkdtemp(prefix="hr", dir="/tmp" if too_long else parent)
    command = [sys.executable, "-P", janitor.__file__, folder]
    # In a session of its own, so that a signal to the terminal's whole job spares it.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ):
        yield Path(folder)


def _paths_of_real_home() -> dict[str, str]:
    """The workers get a new home, but must still find the user's packages and compiled kernels."""
    paths = [os.path.abspath(path) for path in sys.path if path]
    ours = str(Path(__file__).absolute().parents[3])
    if ours not in paths:
        paths.insert(0, ours)
    return {"PYTHONPATH": os.pathsep.join(paths), "XDG_CACHE_HOME": str(cache_root())}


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
def private_ray(workers: int | None, preload: Kernels | None = None) -> Iterator[None]:
    """With `preload` it starts far sooner, but is fit only for a sweep's actors."""
    with ExitStack() as stack:
        home = stack.enter_context(_scratch_folder())
        stack.enter_context(ray_environment(**_paths_of_real_home()))
        template = None
        if preload is not None and sys.platform == "linux":
            template = stack.enter_context(template_in(home, preload))
        # Imported before the guards are set, so that a later cluster of the user's is free of them.
        import ray

        from hedgeray.execute.ray.guards import guarded

        stack.enter_context(guarded(home, token=secrets.token_hex(32)))
        if template:
            stack.enter_context(lean(template))
        stack.callback(ray.shutdown)
        _start(home, workers)
        yield
