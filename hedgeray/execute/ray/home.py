"""What a private Ray needs before it starts: a folder, and the template of its workers.

This imports little, so that a command can start the template before it loads anything else.
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from hedgeray.execute.ray import janitor
from hedgeray.numerics.cache import cache_root

COMPILED = "compiled"
"""Tells a template to load the kernels that are in the cache, whichever the sweep will need."""
# A socket's path may have about 104 bytes, and Ray adds about 75 to its folder's.
_LONGEST_TEMP = 16
_FOR_WORKERS = {
    "OMP_NUM_THREADS": "1",
    # Otherwise each batch's memory goes back to the system, which clears it for the next.
    "MALLOC_MMAP_THRESHOLD_": str(32 * 2**20),
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
    "ARROW_DEFAULT_MEMORY_POOL": "system",
    # Huge pages are seldom ones that were just freed, and a virtual machine is slow to get others.
    "NUMPY_MADVISE_HUGEPAGE": "0",
}


class Home(NamedTuple):
    folder: Path
    template: Path | None
    """Its socket. Only the folder's owner can reach that."""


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


def paths_of_real_home() -> dict[str, str]:
    """The workers get a new home, but must still find the user's packages and compiled kernels."""
    paths = [os.path.abspath(path) for path in sys.path if path]
    ours = str(Path(__file__).absolute().parents[3])
    if ours not in paths:
        paths.insert(0, ours)
    return {"PYTHONPATH": os.pathsep.join(paths), "XDG_CACHE_HOME": str(cache_root())}


@contextmanager
def _template_at(address: Path, preload: str) -> Iterator[Path]:
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(str(address))
        listener.listen(socket.SOMAXCONN)
        arguments = str(os.getpid()), str(listener.fileno()), preload
        template = subprocess.Popen(
            [sys.executable, "-P", "-m", "hedgeray.execute.ray.template", *arguments],
            env=os.environ | paths_of_real_home() | _FOR_WORKERS,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            process_group=0,
        )
    try:
        yield address
    finally:
        with suppress(ProcessLookupError):
            os.killpg(template.pid, signal.SIGKILL)
        template.wait()


@contextmanager
def new_home(preload: str | None) -> Iterator[Home]:
    """`preload` is the name of some `Kernels`, or COMPILED. With None there is no template."""
    with _scratch_folder() as folder:
        if preload is None or sys.platform != "linux":
            yield Home(folder, None)
        else:
            with _template_at(folder / "template", preload) as template:
                yield Home(folder, template)


@contextmanager
def head_start(is_wanted: bool) -> Iterator[Home | None]:
    """A home that is made early, if it can be. Its failure matters only once Ray is needed."""
    with ExitStack() as stack:
        home = None
        with suppress(OSError):
            if is_wanted and not os.environ.get("RAY_ADDRESS"):
                home = stack.enter_context(new_home(COMPILED))
        yield home
