"""Get a Ray to run on: the caller's own, a running cluster, or a private one on loopback."""

import json
import os
import re
import shlex
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from hedgeray.core.errors import HedgerayError, InputError
from hedgeray.execute.kernels import Kernels
from hedgeray.execute.ray.common import ClusterError, init_ray, own_handlers, ray_environment
from hedgeray.execute.ray.home import Home
from hedgeray.execute.ray.private import private_ray

_PATIENCE = 3.0
_HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_EMPTY_SETTINGS_FRAME = b"\0\0\0\4\0\0\0\0\0"
_FRAME_TYPE = slice(3, 4)
_SPECIAL_TO_BASH = re.compile(r"[\s'\"`$&;|<>()\\]")


def refuse_job_folder(out: Path) -> None:
    """Under `ray job submit --working-dir`, a relative path is in a folder that Ray deletes."""
    if {"runtime_resources", "working_dir_files"} <= set(out.resolve().parts):
        raise InputError(
            f"{out} is inside this Ray job's temporary folder, where the results would be lost. "
            "Give --out an absolute path on the node that runs the job."
        )


def _host_and_port(address: str) -> tuple[str, int]:
    if address.startswith(("http://", "https://")):
        raise ClusterError(
            f"{address} is a jobs API, for `ray job submit`. Give --address the head's own "
            "address, such as HOST:6379."
        )
    with suppress(ValueError):
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    raise InputError(f"'{address}' is not a Ray address. Write HOST:PORT, or auto.")


def _speaks_grpc(connection: socket.socket) -> bool:
    """A gRPC server answers HTTP/2's opening with a SETTINGS frame of its own."""
    connection.sendall(_HTTP2_PREFACE + _EMPTY_SETTINGS_FRAME)
    answer = connection.recv(len(_EMPTY_SETTINGS_FRAME))
    return answer[_FRAME_TYPE] == _EMPTY_SETTINGS_FRAME[_FRAME_TYPE]


def _probe(address: str) -> None:
    """Fail within seconds where Ray itself would keep trying for minutes."""
    in_the_clear = os.environ.get("RAY_USE_TLS", "0").lower() in ("0", "false")
    try:
        with socket.create_connection(_host_and_port(address), _PATIENCE) as connection:
            if in_the_clear and not _speaks_grpc(connection):
                raise OSError("what listens there is not a Ray head")
    except OSError as error:
        raise ClusterError(f"Cannot reach Ray at {address}: {error.strerror or error}.") from None


def _code_for_workers() -> dict[str, object] | None:
    """Ship this very package, unless a submitted job has chosen its modules itself."""
    job = json.loads(os.environ.get("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}"))
    jobs_own = job.get("runtime_env") or {}
    if "py_modules" in jobs_own:
        return None
    ours: dict[str, object] = {"py_modules": [str(Path(__file__).parents[2])]}
    if not jobs_own and os.name == "posix" and _SPECIAL_TO_BASH.search(sys.executable):
        # With a runtime environment, Ray hands bash its Python's path unquoted, and no worker
        # would ever start. A node that lacks this path uses the Python on its PATH.
        ours["py_executable"] = f'"$(command -v {shlex.quote(sys.executable)} || echo python3)"'
    return ours


def _refuse_outsider(address: str) -> None:
    """A driver talks to a node through a local socket. Without one, Ray waits and then aborts."""
    from ray._raylet import GcsClient  # type: ignore[attr-defined]

    nodes = GcsClient(address=address).get_all_node_info().values()
    if os.name == "posix" and not any(os.path.exists(node.raylet_socket_name) for node in nodes):
        host, _ = _host_and_port(address)
        raise ClusterError(
            f"This machine is not a node of the cluster at {address}. Run the command on one, or "
            f"give --address ray://{host}:10001, which is the head's port for outside clients."
        )


def _join(address: str) -> None:
    try:
        if address == "auto":
            from ray._private.services import canonicalize_bootstrap_address

            _probe(canonicalize_bootstrap_address(address) or address)
        elif "://" not in address:
            _refuse_outsider(address)
        init_ray(address, runtime_env=_code_for_workers())
    except HedgerayError:
        raise
    except Exception as error:
        raise ClusterError(f"Cannot join Ray at {address}: {str(error).strip()}") from None


@contextmanager
def _joined(address: str) -> Iterator[None]:
    """A running cluster, joined with the user's own home and Ray settings."""
    if address != "auto":
        _probe(address)
    with ray_environment():
        import ray

        try:
            _join(address)
            yield
        finally:
            ray.shutdown()


def is_in_ray() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def connect(
    address: str | None,
    workers: int | None,
    preload: Kernels | None = None,
    home: Home | None = None,
) -> Iterator[bool]:
    """Enter a Ray. The context's value says whether its size can change."""
    if is_in_ray():
        if address:
            raise InputError("This process already uses Ray. Leave out the address to run on it.")
        yield True
        return
    address = address or os.environ.get("RAY_ADDRESS") or "local"
    is_private = address == "local"
    with own_handlers(), private_ray(workers, preload, home) if is_private else _joined(address):
        yield not is_private
