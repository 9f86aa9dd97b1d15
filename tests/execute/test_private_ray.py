import ipaddress
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

import hedgeray
from hedgeray.execute.ray.home import head_start
from hedgeray.numerics.cache import cache_root
from tests.execute.conftest import LONG
from tests.support import assert_same_rows, cli, part_count, wait_until


def gone(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


def is_loopback(address):
    ip = ipaddress.ip_address(address.ip)
    return (getattr(ip, "ipv4_mapped", None) or ip).is_loopback


def test_one_worker_two_workers_and_serial_agree(sweep, tmp_path):
    environment, children = dict(os.environ), psutil.Process().children(recursive=True)
    handlers = signal.getsignal(signal.SIGTERM), sys.excepthook
    grid = "asset=wti,gbm", "asset.sigma=0.3,0.9", "asset.x0=linspace(30,210,7)"
    # More points than one batch holds, so that the actors share a market.
    surface = "car=sport", "asset.x0=40", "surface.price_offset=linspace(-1,1,3000)"
    for name, overrides in (("frontier", grid), ("surface", surface)):
        sweep(name, *overrides, out=tmp_path / name)
    for name, overrides, workers in (
        ("frontier", grid, 1),
        ("frontier", grid, 2),
        ("surface", surface, 2),
    ):
        out = tmp_path / f"{name}{workers}"
        hedgeray.run(name, overrides, out=out, workers=workers, progress=False)
        assert_same_rows(out, tmp_path / name)
    assert dict(os.environ) == environment
    assert (signal.getsignal(signal.SIGTERM), sys.excepthook) == handlers
    reaches_out = environment.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "1") != "0"
    constants = sys.modules["ray"]._private.ray_constants
    assert (reaches_out and sys.platform == "linux") == constants.ENABLE_RAY_CLUSTER
    wait_until(lambda: gone(set(psutil.Process().children(recursive=True)) - set(children)), 20)


def test_ctrl_c_then_a_kill_then_the_rest(launch, tmp_path, undisturbed):
    out, home = tmp_path / "out", tmp_path / "home"
    home.mkdir()
    # No help from the caller's settings: hedgeray itself must keep Ray on loopback.
    env = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    env |= {"HOME": str(home), "XDG_CACHE_HOME": str(cache_root())}
    arguments = *LONG, "--out", out, "--workers", 2

    run = launch(*arguments, env=env)
    wait_until(lambda: part_count(out) > 2)
    family = [run, *run.children(recursive=True)]
    sockets = [c for process in family for c in process.net_connections("inet")]
    assert sum(c.status == psutil.CONN_LISTEN for c in sockets) >= 3
    assert all(is_loopback(address) for c in sockets for address in (c.laddr, c.raddr) if address)
    os.killpg(run.pid, signal.SIGINT)
    assert run.wait(60) == 130
    message = run.stderr.read()
    assert "run the same command to continue" in message
    assert "Traceback" not in message
    wait_until(lambda: gone(family), 20)

    before, run = part_count(out), launch(*arguments, env=env)
    wait_until(lambda: part_count(out) > before)
    family = run.children(recursive=True)
    assert hedgeray.status(out).runs[-1].state == "running"
    run.kill()
    wait_until(lambda: gone(family), 20)
    found = hedgeray.status(out)
    assert [run.state for run in found.runs] == ["interrupted", "killed"]
    assert found.tables["frontier"].done > 0 < found.tables["frontier"].missing

    assert cli("run", *LONG, "--out", out, "--serial", env=env).returncode == 0
    assert_same_rows(out, undisturbed)
    assert not list(home.iterdir())


def test_a_schedulers_sigterm_and_a_dead_node_each_stop_the_run_cleanly(launch, tmp_path):
    out = tmp_path / "out"
    run = launch("million", "--out", out, "--workers", 1)
    wait_until(lambda: part_count(out) > 1)
    family = run.children(recursive=True)
    (janitor,) = (child for child in family if "janitor.py" in " ".join(child.cmdline()))
    scratch = Path(janitor.cmdline()[-1])
    for process in (run, *family):
        with suppress(psutil.NoSuchProcess):
            process.terminate()
    assert run.wait(60) == 130
    assert run.stderr.read().splitlines()[-1].endswith("run the same command to continue.")
    wait_until(lambda: gone(family) and not scratch.exists(), 20)

    # Slower cells, since an actor works on until Ray has missed the node.
    slow = "million", "trades=63", "--out", out, "--workers", 1
    before, run = part_count(out), launch(*slow)
    wait_until(lambda: part_count(out) > before)
    (raylet,) = (child for child in run.children() if child.name() == "raylet")
    raylet.kill()
    assert run.wait(120) == 1
    assert "The private Ray's node died" in run.stderr.read()


def test_a_long_sweep_moves_to_a_lean_ray_that_outlives_its_template(launch, tmp_path):
    def working():
        found = []
        for child in run.children(recursive=True):
            with suppress(psutil.Error):
                found += [child] if child.cmdline()[:1] == ["ray::Actor.work"] else []
        return found

    # Few enough markets to be begun without Ray, and far too much work to be finished so.
    cells = "asset.x0=linspace(30,110,10)", "target.ratio=linspace(0.8,1,5000)"
    run = launch("million", *cells, "--out", tmp_path)
    template = wait_until(working)[0].parent()
    assert "hedgeray.execute.ray.template" in template.cmdline()
    (raylet,) = (child for child in run.children() if child.name() == "raylet")
    assert [child.name() for child in raylet.children()].count("cat") == 2

    family = run.children(recursive=True)
    template.kill()
    assert any("A worker was lost" in line for line in iter(run.stderr.readline, ""))
    wait_until(lambda: [actor for actor in working() if actor.ppid() == raylet.pid])
    family += run.children(recursive=True)
    run.kill()
    wait_until(lambda: gone(family), 20)


def test_it_runs_in_a_cramped_job_among_stray_modules(tmp_path, sweep):
    """One core, 6 GB of addresses, a site that turns tokens off, and an old clone underfoot."""
    (tmp_path / "hedgeray").mkdir()
    for stray in ("hedgeray/__init__.py", "timeit.py"):
        (tmp_path / stray).write_text("raise SystemExit('a stray module')")
    script = """
import os, resource, sys
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9, 6 * 10**9))
import hedgeray
from hedgeray.execute.ray.cluster import connect
with connect(None, None):
    import ray
    from ray._private.authentication.authentication_utils import is_token_auth_enabled
    print(ray.cluster_resources()["CPU"], is_token_auth_enabled())
    hedgeray.run("paper", out="ray")
print(is_token_auth_enabled(), sys.excepthook is sys.__excepthook__)
"""
    env = os.environ | {"RAY_AUTH_MODE": "disabled"}
    command = [sys.executable, "-P", "-c", script]
    said = subprocess.check_output(command, cwd=tmp_path, env=env, text=True, timeout=240)
    assert said.split() == ["1.0", "True", "False", "True"]
    assert_same_rows(tmp_path / "ray", sweep("paper").dataset.path)


def test_a_finished_sweep_needs_neither_ray_nor_numba(sweep, tmp_path):
    sweep("paper")
    script = "import sys, hedgeray; hedgeray.run('paper', out=sys.argv[1]);"
    script += "print({'ray', 'numba'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", script, tmp_path / "out"], text=True)
        == "set()\n"
    )


def test_a_head_start_that_is_not_needed_leaves_nothing_behind():
    before = set(psutil.Process().children())
    with head_start(is_wanted=True) as home:
        janitor_and_template = set(psutil.Process().children()) - before
        assert len(janitor_and_template) == 2
        assert home.template.is_socket()
    assert gone(janitor_and_template)
    assert not home.folder.exists()


def test_there_is_no_head_start_for_a_cluster_or_without_room(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("RAY_ADDRESS", "127.0.0.1:1")
        with head_start(is_wanted=True) as home:
            assert home is None
    monkeypatch.setattr(tempfile, "tempdir", "/dev/null")
    with head_start(is_wanted=True) as home:
        assert home is None
