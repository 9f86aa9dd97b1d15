"""What a private Ray runs to start a worker: it asks `template.py` for a fork, and waits for it.

Its arguments are the template's socket, and then Ray's own script for a worker, with its arguments.
It imports no more than it must, since every worker waits for it.
"""

import json
import os
import socket
import sys


def request(address: str, command: list[str]) -> socket.socket:
    """Ask for a fork with this process's environment. An empty command asks for none."""
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(address)
        connection.sendall(json.dumps([command, dict(os.environ)]).encode() + b"\n")
    except OSError:
        connection.close()
        raise
    return connection


def _was_served(address: str, command: list[str]) -> bool:
    try:
        with request(address, command) as connection:
            return bool(connection.makefile().read())
    except OSError:
        return False


if __name__ == "__main__":
    # The language is meant for Ray's own script in this place.
    address, *command = (word for word in sys.argv[1:] if not word.startswith("--language="))
    if not _was_served(address, command):
        from hedgeray.execute.lifetime import die_with

        # The template has died, so this worker starts from nothing, unless the run is over.
        die_with(int(os.environ.get("RAY_RAYLET_PID", os.getppid())))
        os.execv(sys.executable, [sys.executable, *command])
