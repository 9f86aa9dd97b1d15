"""A Ray of our own, which listens and connects on loopback only, and leaves nothing behind."""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hedgeray.execute.ray import janitor
from hedgeray.execute.ray.common import QUIET, ClusterError, ray_environment
from hedgeray.numerics.cache import cache_root

# A socket's path may have about 104 bytes, and Ray adds about 75 to its folder's.
_LONGEST_TEMP = 16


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
    return {
        "PYTHONPATH": os.pathsep.join(path for path in sys.path if path),
        "XDG_CACHE_HOME": str(cache_root()),
    }


def _start(home: Path, workers: int | None) -> None:
    import ray

    try:
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            # Where it finds a TPU, Ray asks a metadata address about it.
            resources={"TPU": 0},
            include_dashboard=False,
            _temp_dir=str(home),
            **QUIET,
        )
    except Exception as error:
        raise ClusterError(f"Ray did not start: {error}\nTry --serial, which needs none.") from None


@contextmanager
def private_ray(workers: int | None) -> Iterator[None]:
    with _scratch_folder() as home, ray_environment(**_paths_of_real_home()):
        # Imported before the guards are set, so that a later cluster of the user's is free of them.
        import ray

        from hedgeray.execute.ray.guards import guarded

        with guarded(home, token=secrets.token_hex(32)):
            try:
                _start(home, workers)
                yield
            finally:
                ray.shutdown()
