"""Get a Ray to run on: the caller's own, a running cluster, or a private one on loopback."""

import json
import logging
import os
import re
import secrets
import shlex
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from hedgeray.core.errors import HedgerayError, InputError
from hedgeray.execute.ray import janitor
from hedgeray.numerics.cache import cache_root

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_PATIENCE = 3.0
# A socket's path may have about 104 bytes, and Ray adds about 75 to its folder's.
_LONGEST_TEMP = 16


class ClusterError(HedgerayError):
    """Ray cannot be started, reached or used."""


def refuse_job_folder(out: Path) -> None:
    """Under `ray job submit --working-dir`, a relative path is in a folder that Ray deletes."""
    if {"runtime_resources", "working_dir_files"} <= set(out.resolve().parts):
        raise InputError(
            f"{out} is inside this Ray job's temporary folder, where the results would be lost. "
            "Give --out an absolute path on the node that runs the job."
        )


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    """Set variables, and afterwards undo those and whatever Ray itself has set."""
    with mock.patch.dict(os.environ, {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", **changes}):
        yield


def _forget_token() -> None:
    """Ray caches its token, which would lock this process out of the next cluster."""
    import ray._raylet

    if loader := getattr(ray._raylet, "AuthenticationTokenLoader", None):
        loader.instance().reset_cache()


@contextmanager
def _scratch_folder() -> Iterator[str]:
    """A folder for Ray's home and sockets, which a janitor clears however this process ends."""
    parent = tempfile.gettempdir()
    too_long = len(parent) > _LONGEST_TEMP and os.name == "posix"
    folder = tempfile.mkdtemp(prefix="hr", dir="/tmp" if too_long else parent)
    command = [sys.executable, "-P", janitor.__file__, folder]
    # In a session of its own, so that a signal to the terminal's whole job spares it.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, start_new_session=True
    ):
        yield folder


@contextmanager
def _private(workers: int | None) -> Iterator[bool]:
    """A Ray of our own, which listens and connects on loopback only, and leaves nothing behind."""
    with _scratch_folder() as home, _environment({}), ExitStack() as stack:
        # Imported before our settings, so that a later cluster of the user's does not inherit them.
        import ray
        from ray._private import node, ray_constants

        # Without this file in its home, Ray asks cloud metadata addresses where it is running.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        settings = {
            "HOME": home,
            "USERPROFILE": home,
            "XDG_CACHE_HOME": str(cache_root()),
            # The workers' Python must still find packages installed under the real home.
            "PYTHONPATH": os.pathsep.join(path for path in sys.path if path),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        stack.enter_context(_environment(settings))
        # Ray read the cluster variable when it was imported.
        stack.enter_context(mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
        # A sweep needs no dashboard, autoscaler or log relay, and they cost over two seconds.
        for service in ("start_api_server", "start_monitor", "start_log_monitor"):
            stack.enter_context(mock.patch.object(node.Node, service, create=True))
        _forget_token()
        stack.callback(_forget_token)
        stack.callback(ray.shutdown)
        try:
            ray.init(
                address="local",
                num_cpus=workers,
                num_gpus=0,
                include_dashboard=False,
                _temp_dir=home,
                **_QUIET,
            )
        except Exception as error:
            raise ClusterError(
                f"Ray did not start: {error}\nTry --serial, which needs none."
            ) from None
        yield False


def _probe(address: str) -> None:
    """Fail within seconds where Ray itself would keep trying for minutes."""
    if address.startswith(("http://", "https://")):
        raise ClusterError(
            f"{address} is a jobs API, for `ray job submit`. Give --address the head's own "
            "address, such as HOST:6379."
        )
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"'{address}' is not a Ray address. Write HOST:PORT, or auto.")
    try:
        with socket.create_connection((host, port), _PATIENCE) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("0", "false"):
                # A gRPC server answers HTTP/2's preface with a SETTINGS frame, of type 4.
                connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0")
                if connection.recv(9)[3:4] != b"\4":
                    raise OSError("what listens there is not a Ray head")
    except OSError as error:
        raise ClusterError(f"Cannot reach Ray at {address}: {error.strerror or error}.") from None


def _code_for_workers() -> dict[str, Any] | None:
    """Ship this very package, unless a submitted job has chosen its modules itself."""
    job = json.loads(os.environ.get("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}")).get("runtime_env") or {}
    if "py_modules" in job:
        return None
    ours: dict[str, Any] = {"py_modules": [str(Path(__file__).parents[2])]}
    if not job and os.name == "posix" and re.search(r"[\s'\"`$&;|<>()\\]", sys.executable):
        # With a runtime environment, Ray hands bash its Python's path unquoted, and no worker
        # would ever start. A node that lacks this path uses the Python on its PATH.
        ours["py_executable"] = f'"$(command -v {shlex.quote(sys.executable)} || echo python3)"'
    return ours


@contextmanager
def _joined(address: str) -> Iterator[bool]:
    """A running cluster, joined with the user's own home and Ray settings."""
    if address != "auto":
        _probe(address)
    with _environment({}):
        import ray
        from ray._private.services import canonicalize_bootstrap_address

        try:
            if address == "auto":
                _probe(canonicalize_bootstrap_address(address) or address)
            ray.init(address=address, runtime_env=_code_for_workers(), **_QUIET)
        except HedgerayError:
            raise
        except Exception as error:
            ray.shutdown()
            raise ClusterError(f"Cannot join Ray at {address}: {str(error).strip()}") from None
        try:
            yield True
        finally:
            ray.shutdown()


@contextmanager
def _borrowed() -> Iterator[bool]:
    yield True


def connect(address: str | None, workers: int | None) -> AbstractContextManager[bool]:
    """Enter a Ray. The context's value says whether its size can change."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        if address:
            raise InputError("This process already uses Ray. Leave out the address to run on it.")
        return _borrowed()
    address = address or os.environ.get("RAY_ADDRESS")
    return _private(workers) if address in (None, "", "local") else _joined(str(address))
