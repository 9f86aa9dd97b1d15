import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
from filelock import FileLock

import hedgeray
from hedgeray.numerics.cache import cache_root
from tests.support import COMMAND

LONG = ["million", "asset.alpha=linspace(3.9,4.5,32)", "target.ratio=0.8,0.9,1"]
"""A sweep that lasts some seconds, so that there is time to disturb it."""


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """Computed once: xdist's workers share the parent of their folders, and a rerun is free."""
    base = tmp_path_factory.getbasetemp()
    out = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "undisturbed"
    with FileLock(f"{out}.lock"):
        hedgeray.run(LONG[0], LONG[1:], out=out, serial=True, progress=False)
    return out


@pytest.fixture
def launch():
    """Start `hedgeray run` in the background, in a process group of its own."""
    started = []

    def start(*arguments, **options):
        command = [*COMMAND, "run", *map(str, arguments)]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        # A suite that a shell put in the background would pass on its deafness to Ctrl-C.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(psutil.Popen(command, start_new_session=True, **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.stderr.close()


class Nodes:
    def __init__(self, home):
        # These keep Ray on loopback, and stop it asking cloud metadata addresses where it is.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        # Ray notes its address here, and would otherwise overwrite that of the user's cluster.
        Path(home, "ray").mkdir()
        self.env = os.environ | {
            "HOME": home,
            "RAY_TMPDIR": home,
            "XDG_CACHE_HOME": str(cache_root()),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_health_check_period_ms": "500",
        }
        command = [sys.executable, "-P", Path(__file__).with_name("nodes.py")]
        self.process = psutil.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=self.env
        )
        self.address, self.count = self.process.stdout.readline().strip(), 0
        assert self.address, "the cluster did not start"

    def _order(self, command):
        print(command, file=self.process.stdin, flush=True)
        assert self.process.stdout.readline() == "done\n"

    def add(self, cpus=1, cache=None):
        self._order(f"add {cpus} {cache or cache_root()}")
        self.count += 1

    def resize(self, count):
        while self.count < count:
            self.add()
        while self.count > count:
            self._order("remove")
            self.count -= 1

    def working_actors(self):
        found = []
        for child in self.process.children(recursive=True):
            try:
                found += [child] if child.cmdline()[:1] == ["ray::Actor.work"] else []
            except psutil.Error:
                continue
        return found


@pytest.fixture(scope="module")
def cluster():
    """A head with no CPUs, which needs a token, and as many one-CPU nodes as a test asks for."""
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="", ignore_cleanup_errors=True) as home:
        nodes = Nodes(home)
        yield nodes
        nodes.process.communicate(timeout=60)
