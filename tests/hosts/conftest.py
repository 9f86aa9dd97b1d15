"""Sealed hosts, each with its own address and disk. `make hosts` runs these tests among them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pytest

import hedgeray
from hedgeray.numerics.cache import cache_root
from tests.s3 import answers
from tests.support import wait_until

HEAD, FIRST, SECOND, STORE, OUTSIDE = range(1, 6)
SWEEP = "million", "asset.alpha=linspace(3.9,4.5,10)", "target.ratio=0.9,1"
"""It lasts some seconds, so that there is time to disturb it."""
RAY = sys.executable, "-m", "ray.scripts.scripts"
HEDGERAY = sys.executable, "-P", "-m", "hedgeray"


def address(host):
    return f"10.77.0.{host}"


def disk(host):
    """What the host sees as /mnt."""
    return Path(os.environ["HOSTS"], str(host))


def start(host, *command, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(["on", str(host), *map(str, command)], text=True, **quiet | options)


def call(host, *command, **options):
    """What a command says. It must succeed."""
    process = start(host, *command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options)
    said, _ = process.communicate(timeout=240)
    assert process.returncode == 0, said
    return said


def crash(host):
    """Kill all that runs on a host."""
    while pids := subprocess.check_output(["ip", "netns", "pids", f"host{host}"]).split():
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(int(pid), signal.SIGKILL)


def set_link(host, state):
    subprocess.run(["ip", "link", "set", f"host{host}", state], check=True)


def listens(host, port):
    with suppress(OSError), socket.create_connection((address(host), port), 1):
        return True
    return False


def start_node(host, *options):
    sizes = "--object-store-memory=200000000", f"--node-ip-address={address(host)}"
    call(host, *RAY, "start", *sizes, *options)


def join(host):
    start_node(host, f"--address={address(HEAD)}:6379", "--num-cpus=1")


def start_store():
    (disk(STORE) / "store").mkdir(exist_ok=True)
    places = "-dir=store", f"-ip={address(STORE)}", "-master.telemetry=false"
    start(STORE, "weed", "server", "-s3", *places, "-master.volumeSizeLimitMB=256", "-volume.max=0")


@pytest.fixture(scope="session", autouse=True)
def _sealed():
    if "HOSTS" not in os.environ or not shutil.which("on"):
        pytest.skip("these need sealed hosts: run `make hosts`, as root")
    variables = {
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": "only-for-sealed-hosts",
        "AWS_REGION": "us-east-1",
        "AWS_ENDPOINT_URL": f"http://{address(STORE)}:8333",
        "AWS_EC2_METADATA_DISABLED": "true",
        # One compilation serves all the hosts.
        "NUMBA_CACHE_DIR": str(cache_root()),
        "RAY_health_check_initial_delay_ms": "1000",
        "RAY_health_check_period_ms": "1000",
        "RAY_health_check_timeout_ms": "3000",
        "RAY_health_check_failure_threshold": "3",
    }
    with mock.patch.dict(os.environ, variables):
        yield


@pytest.fixture(scope="session")
def serial(_sealed, tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    return hedgeray.run(SWEEP[0], SWEEP[1:], out=out, serial=True, progress=False).dataset


@pytest.fixture(scope="session")
def head(_sealed):
    """Started as docs/cluster.md says, with no CPUs of its own."""
    os.environ["RAY_AUTH_TOKEN"] = call(HEAD, *RAY, "get-auth-token", "--generate").split()[-1]
    served = "--ray-client-server-port=10001", f"--dashboard-host={address(HEAD)}"
    start_node(HEAD, "--head", "--port=6379", "--num-cpus=0", *served)
    return f"{address(HEAD)}:6379"


@pytest.fixture(scope="session")
def bucket(_sealed):
    start_store()
    wait_until(lambda: answers(8888, "POST", "/buckets/results/", address(STORE)))
    wait_until(lambda: listens(STORE, 8333))
    return "s3://results"


@pytest.fixture
def nodes(head):
    """One node. A test may add the second."""
    join(FIRST)
    yield
    for host in (FIRST, SECOND):
        crash(host)
        set_link(host, "up")
