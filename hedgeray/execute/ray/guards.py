"""The guards of a private Ray. It stays on loopback, and asks no cloud's metadata address.

Ray has no public switch for either, so each guard reaches into its internals. Each first checks
that they are as it expects, and refuses otherwise: an unguarded Ray is never started.
"""

import inspect
import ipaddress
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import ray

from hedgeray.execute.ray.common import ClusterError, ray_environment

_CLUSTER_VARIABLE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
_BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"
_USAGE_REPORTER = "dashboard/modules/usage_stats/usage_stats_head.py"
_UNUSED_SERVICES = {
    "start_api_server": "start_head_processes",
    "start_monitor": "start_head_processes",
    "start_log_monitor": "start_ray_processes",
}
"""The methods of Ray's Node that start the dashboard, autoscaler and log relay, by their caller."""


@contextmanager
def _or_refuse(purpose: str) -> Iterator[None]:
    """Refuse to go on if the part of Ray that a guard reaches for has gone or changed."""
    try:
        yield
    except (AttributeError, ImportError, LookupError, OSError, TypeError, ValueError) as error:
        raise ClusterError(
            f"Ray {ray.__version__} was not started, because hedgeray cannot {purpose}: {error}. "
            "Use --serial or --address, upgrade hedgeray, or install ray==2.61.0."
        ) from None


def _expect(holds: bool, change: str) -> None:
    if not holds:
        raise LookupError(change)


def _stay_on_loopback(stack: ExitStack) -> None:
    from ray._private import ray_constants, services

    # Ray's own processes read the variable. This one read it when Ray was imported.
    variable = ray_constants.ENABLE_RAY_CLUSTERS_ENV_VAR
    _expect(variable == _CLUSTER_VARIABLE, f"it no longer reads {_CLUSTER_VARIABLE}")
    stack.enter_context(ray_environment(**{_CLUSTER_VARIABLE: "0"}))
    stack.enter_context(mock.patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False))
    address = services.get_node_ip_address()
    _expect(ipaddress.ip_address(address).is_loopback, f"it would listen on {address}")


def _skip_services(stack: ExitStack) -> None:
    """A sweep needs none of them, and they cost over two seconds."""
    from ray._private.node import Node

    for service, caller in _UNUSED_SERVICES.items():
        calls = inspect.unwrap(getattr(Node, caller)).__code__.co_names
        _expect(service in calls, f"Node.{caller} no longer calls {service}")
        stack.enter_context(mock.patch.object(Node, service))


def _ask_no_cloud(stack: ExitStack, home: Path) -> None:
    """The dashboard's usage report would ask which cloud it is on, unless a file tells it."""
    _skip_services(stack)
    reporter = Path(ray.__file__).parent / _USAGE_REPORTER
    reads_file = f"~/{_BOOTSTRAP_FILE}" in reporter.read_text(encoding="utf-8")
    _expect(reads_file, f"it no longer reads {_BOOTSTRAP_FILE}")
    (home / _BOOTSTRAP_FILE).write_text("{}")
    stack.enter_context(
        ray_environment(HOME=str(home), USERPROFILE=str(home), RAY_USAGE_STATS_ENABLED="0")
    )


def _use_own_token(stack: ExitStack, token: str) -> None:
    """Ray caches the token and whether it needs one, which would outlast this cluster."""
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

    def read_again() -> None:
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    stack.callback(read_again)
    stack.enter_context(ray_environment(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=token))
    read_again()


@contextmanager
def guarded(home: Path, token: str) -> Iterator[None]:
    """A Ray that is started within this is private. `home` is an empty folder of its own."""
    with ExitStack() as stack:
        # First in, so that the user's own token is looked for once their home is back.
        with _or_refuse("give it a token of its own"):
            _use_own_token(stack, token)
        with _or_refuse("keep it on loopback"):
            _stay_on_loopback(stack)
        with _or_refuse("stop it asking cloud metadata addresses"):
            _ask_no_cloud(stack, home)
        yield
