"""The process of which a private Ray's workers are forks, so that one start-up serves them all.

It loads the kernels while Ray starts. The raylet then runs `requester.py` for each worker that it
wants, and that hands this script the command and the environment which the worker should have.
"""

import gc
import json
import os
import runpy
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from hedgeray.execute.kernels import Kernels, describe_cache
from hedgeray.execute.lifetime import deaf_to, die_with
from hedgeray.execute.ray.home import COMPILED
from hedgeray.execute.ray.lean import without_extras
from hedgeray.execute.worker import Worker


def _take_request(connection: socket.socket) -> list[str]:
    """Adopt a worker's environment, and return its script and arguments."""
    with connection.makefile() as lines:
        command, environment = json.loads(lines.readline())
    os.environ.clear()
    os.environ.update(environment)
    return list(command)


def _fork_on_request(listener: socket.socket) -> list[str]:
    """Only the forks return, each with its command."""
    template = os.getpid()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        connection, _ = listener.accept()
        with connection, suppress(OSError, ValueError):
            command = _take_request(connection)
            # Not before now, since Ray reads its guards from the environment as it is imported.
            import_module("hedgeray.execute.ray.actor")
            gc.freeze()
            if command and os.fork() == 0:
                to_requester = connection.detach()
                break
    listener.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    die_with(template)
    # The raylet kills a dead worker's whole process group.
    os.setpgid(0, 0)
    # Short of memory, Linux should kill a worker first. The raylet says so only of the requester.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    # The requester stands for this worker until its end closes the connection.
    os.write(to_requester, b"forked")
    return command


def _read_settings_again() -> None:
    """Ray may have cached them before this worker's job and raylet were in the environment."""
    from ray._raylet import Config  # type: ignore[attr-defined]

    Config.initialize("")


def _kernels_named(preload: str) -> Kernels:
    if preload == COMPILED:
        compiled = (kernels for kernels in Kernels if describe_cache(kernels).is_filled)
        return max(compiled, default=Kernels.NONE)
    return Kernels[preload]


def main(driver: int, listener: socket.socket, preload: str) -> None:
    die_with(driver)
    gc.disable()
    Worker().ready(_kernels_named(preload))
    with deaf_to(signal.SIGTERM):
        sys.argv = _fork_on_request(listener)
        gc.enable()
        _read_settings_again()
        with without_extras():
            runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    driver, descriptor, preload = sys.argv[1:]
    main(int(driver), socket.socket(fileno=int(descriptor)), preload)
