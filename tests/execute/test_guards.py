"""What hedgeray assumes of Ray's internals. No test here starts a Ray."""

import inspect
import os
import re
from pathlib import Path
from unittest import mock

import pytest
import ray
from ray._private import ray_constants, services
from ray._private.node import Node
from ray._private.runtime_env import constants, working_dir

from hedgeray.execute.ray import guards
from hedgeray.execute.ray.cluster import connect
from hedgeray.execute.ray.common import ClusterError


@pytest.fixture
def init(monkeypatch):
    """Stands in for `ray.init`."""
    monkeypatch.setattr(ray, "init", mock.Mock())
    return ray.init


def test_every_guard_is_in_place_as_ray_starts_and_gone_afterwards(init):
    def inspect_guards(address, **options):
        home = Path.home()
        assert options["_temp_dir"] == str(home)
        assert (home / "ray_bootstrap_config.yaml").read_text() == "{}"
        assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
        assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
        assert len(os.environ["RAY_AUTH_TOKEN"]) == 64
        assert ray_constants.ENABLE_RAY_CLUSTER is False
        assert isinstance(Node.start_api_server, mock.Mock)

    init.side_effect = inspect_guards
    before = dict(os.environ), ray_constants.ENABLE_RAY_CLUSTER, Node.start_api_server
    with connect(None, 1):
        init.assert_called_once()
    assert (dict(os.environ), ray_constants.ENABLE_RAY_CLUSTER, Node.start_api_server) == before


@pytest.mark.parametrize(
    ("owner", "name", "replacement", "purpose"),
    [
        (ray_constants, "ENABLE_RAY_CLUSTER", None, "loopback"),
        (ray_constants, "ENABLE_RAY_CLUSTERS_ENV_VAR", "RAY_NEW_NAME", "loopback"),
        (services, "get_node_ip_address", None, "loopback"),
        (services, "get_node_ip_address", lambda: "192.0.2.1", "loopback"),
        (Node, "start_api_server", None, "metadata"),
        (Node, "start_head_processes", lambda self: self.start_new_dashboard(), "metadata"),
        (guards, "_USAGE_REPORTER", "moved.py", "metadata"),
        (guards, "_BOOTSTRAP_FILE", "old_name.yaml", "metadata"),
        (ray._raylet, "AuthenticationTokenLoader", None, "token"),
    ],
)
def test_a_ray_that_has_changed_is_not_started(
    init, monkeypatch, owner, name, replacement, purpose
):
    # With its switch gone, the real one would look for this machine's outward address.
    monkeypatch.setattr(services, "get_node_ip_address", lambda: "127.0.0.1")
    if replacement is None:
        monkeypatch.delattr(owner, name)
    else:
        monkeypatch.setattr(owner, name, replacement)
    environment = dict(os.environ)
    refused = pytest.raises(ClusterError, match=f"was not started.*{purpose}.*--serial")
    with refused, connect(None, 1):
        pass
    init.assert_not_called()
    assert dict(os.environ) == environment


def test_half_a_cpu_counts_as_one(init, monkeypatch):
    monkeypatch.setattr(ray._private.utils, "_get_docker_cpus", lambda: 0.5)
    with connect(None, None):
        assert init.call_args.kwargs["num_cpus"] == 1


def test_only_the_guarded_parts_of_ray_know_a_metadata_address():
    root = Path(ray.__file__).parent
    asks = re.compile(rb"//169\.254\.169\.254|//metadata\.google|get_cluster_config_to_report\(")
    core = [root / folder for folder in ("_common", "_private", "dashboard")]
    sources = [path for folder in core for path in folder.rglob("*.py") if "test" not in path.name]
    assert {str(path.relative_to(root)) for path in sources if asks.search(path.read_bytes())} == {
        "_common/usage/usage_lib.py",
        "_private/accelerators/tpu.py",
        "dashboard/modules/usage_stats/usage_stats_head.py",
    }


def test_ray_still_has_the_names_that_we_spell_out():
    assert '"_temp_dir"' in inspect.getsource(inspect.unwrap(ray.init))
    assert '"RAY_ENABLE_UV_RUN_RUNTIME_ENV"' in inspect.getsource(ray_constants)
    assert constants.RAY_JOB_CONFIG_JSON_ENV_VAR == "RAY_JOB_CONFIG_JSON_ENV_VAR"
    assert ray_constants.DEFAULT_RUNTIME_ENV_DIR_NAME == "runtime_resources"
    assert '"working_dir_files"' in inspect.getsource(working_dir)
    assert "addr" in inspect.signature(services.canonicalize_bootstrap_address).parameters
