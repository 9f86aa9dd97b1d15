"""A private Ray without what a sweep has no use for, which is most of its start-up.

| Ray would | here |
|---|---|
| start two agents, for metrics and runtime environments | a `cat` takes the place of each |
| import its dashboard and Pydantic | it does not |
| start each worker from nothing | workers are forks of `template.py` |
| sleep while each of its servers starts | it looks every few milliseconds |
| let its servers wind down | they are killed, since their folder goes anyway |

Most is done by editing the raylet's flags. Unlike the guards, this is only for speed, so a Ray
whose flags have changed is started as it is.

A scheduler sends SIGTERM to every process of a job. These leave it to the driver, and end with it:
if the raylet went first, Ray could end the driver before that had recorded its run.
"""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

from hedgeray.execute.lifetime import deaf_to
from hedgeray.execute.ray import requester
from hedgeray.execute.ray.common import ray_environment

# The raylet ends if an agent does. This one ignores its arguments, and ends with the raylet's pipe.
_IDLE_AGENT = subprocess.list2cmdline(["sh", "-c", "trap '' TERM; exec cat"])
_NO_PORT = "-1"
_NO_AGENTS = {
    "--dashboard_agent_command": _IDLE_AGENT,
    "--runtime_env_agent_command": _IDLE_AGENT,
    "--metrics-agent-port": _NO_PORT,
    "--metrics_export_port": _NO_PORT,
    "--runtime_env_agent_port": _NO_PORT,
    # `ray.init` would wait for these, deaf to Ctrl-C.
    "--num_prestart_python_workers": "0",
}
_WORKER_COMMAND = "--python_worker_command"
_SETUP_SCRIPT = "_private/workers/setup_worker.py"
_SECONDS_OF_LOOKING = 5.0
_SECONDS_BETWEEN_LOOKS = 0.004
_RAYS_GRACE = 0.1
"""Ray sleeps this long before it first looks for its node."""
_SETTINGS = {
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_worker_prestart": "0",
    "RAY_event_stats": "0",
    # At once, so that the next batch's rows go in memory that is mapped already.
    "RAY_free_objects_period_milliseconds": "0",
    # A raylet that is quicker than its own store would wait a second before it tried again.
    "RAY_raylet_client_connect_timeout_milliseconds": "10",
    "RAY_raylet_client_num_connect_attempts": "1000",
    "RAY_raylet_report_resources_period_milliseconds": "500",
    "RAY_raylet_check_gc_period_milliseconds": "1000",
    "RAY_task_events_report_interval_ms": "0",
}
_SLOW_EXTRAS = (
    # The whole dashboard, to choose a flag for an agent.
    "ray._private.utils.get_dashboard_dependency_error",
    # Pydantic, in case its objects are ever sent.
    "ray.util.serialization_addons.apply",
)


def _edited(raylet: list[str], template: Path) -> list[str]:
    import ray

    flags = dict(word.split("=", 1) for word in raylet if "=" in word)
    setup = subprocess.list2cmdline([sys.executable, Path(ray.__file__).parent / _SETUP_SCRIPT])
    worker = flags.get(_WORKER_COMMAND, "")
    # Python's own options, such as -s, would come next.
    is_plain = worker.startswith(setup) and not worker.startswith(f"{setup} -")
    if not (is_plain and flags.keys() >= _NO_AGENTS.keys()):
        return raylet
    request = subprocess.list2cmdline([sys.executable, "-P", "-S", requester.__file__, template])
    edits = _NO_AGENTS | {
        "--dashboard_agent_listen_port": _NO_PORT,
        _WORKER_COMMAND: request + worker.removeprefix(setup),
    }
    kept = [word for word in raylet if word.partition("=")[0] not in edits]
    return [*kept, *(f"{flag}={value}" for flag, value in edits.items())]


@contextmanager
def without_extras() -> Iterator[None]:
    """Skip what imports whole libraries for nothing, as far as this Ray has it."""
    with ExitStack() as stack:
        for name in _SLOW_EXTRAS:
            with suppress(AttributeError, ImportError):
                stack.enter_context(mock.patch(name))
        yield


def _start_raylet_edited(stack: ExitStack, template: Path) -> None:
    from ray._private import services

    start = services.start_ray_process

    def start_edited(command: list[str], *arguments: Any, **options: Any) -> Any:
        with deaf_to(signal.SIGTERM):
            return start(_edited(command, template), *arguments, **options)

    stack.enter_context(mock.patch.object(services, "start_ray_process", start_edited))


def _wait_until(is_up: Callable[[], object]) -> None:
    """Whatever is wrong here, Ray's own wait will find and report."""
    deadline = time.monotonic() + _SECONDS_OF_LOOKING
    while not is_up() and time.monotonic() < deadline:
        time.sleep(_SECONDS_BETWEEN_LOOKS)


def _look_often_for_the_port(stack: ExitStack) -> None:
    from ray._private import node
    from ray._raylet import get_port_filename  # type: ignore[attr-defined]

    read_port: Callable[..., int] = node.wait_for_persisted_port  # type: ignore[attr-defined]

    def read_once_written(folder: str, *names: str, **options: Any) -> int:
        with suppress(TypeError):
            file = Path(folder, get_port_filename(*names))
            _wait_until(lambda: file.exists() and file.stat().st_size)
        return read_port(folder, *names, **options)

    stack.enter_context(mock.patch.object(node, "wait_for_persisted_port", read_once_written))


def _look_often_for_the_node(stack: ExitStack) -> None:
    from ray._private import node, services
    from ray._raylet import GcsClient  # type: ignore[attr-defined]
    from ray.exceptions import RayError

    get_node: Callable[..., Any] = services.get_node

    def get_once_up(gcs_address: str, *arguments: Any, **options: Any) -> Any:
        with suppress(AttributeError, TypeError, RayError):
            _wait_until(GcsClient(address=gcs_address).get_all_node_info)
        return get_node(gcs_address, *arguments, **options)

    def sleep(seconds: float) -> None:
        time.sleep(0 if seconds == _RAYS_GRACE else seconds)

    hasty = SimpleNamespace(**vars(time) | {"sleep": sleep})
    stack.enter_context(mock.patch.object(node, "time", hasty))
    stack.enter_context(mock.patch.object(services, "get_node", get_once_up))


def _stop_at_once(stack: ExitStack) -> None:
    from ray._private.node import Node

    stop = Node.kill_all_processes

    def kill(node: Node, *arguments: Any, **options: Any) -> None:
        if "allow_graceful" in options:
            options["allow_graceful"] = False
        stop(node, *arguments, **options)

    stack.enter_context(mock.patch.object(Node, "kill_all_processes", kill))


@contextmanager
def lean(template: Path) -> Iterator[None]:
    """Start and stop a Ray within this, and this within the guards."""
    with ExitStack() as stack, ray_environment(**_SETTINGS), without_extras():
        with suppress(AttributeError, ImportError):
            _start_raylet_edited(stack, template)
            _look_often_for_the_node(stack)
            _stop_at_once(stack)
            _look_often_for_the_port(stack)
        # The guards are in the environment by now, so the template may import Ray.
        with suppress(OSError):
            requester.request(str(template), []).close()
        yield
