"""Clears up after a private Ray, even one whose driver was killed.

Most of Ray dies with its driver, but its agents go on for a minute, and its folder stays.
This script waits for its standard input to close, and then ends those agents and the folder.
"""

import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path


def clear(folder: Path) -> None:
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if not process.name().startswith("ray::"):
                continue
            # Only this Ray's own processes have their logs in its folder.
            if any(Path(file.path).is_relative_to(folder) for file in process.open_files()):
                process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    # A batch scheduler sends this to every process of a job.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.stdin.read()
    clear(Path(sys.argv[1]).resolve())
