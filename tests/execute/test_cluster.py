"""Sweeps on real Ray nodes, all on loopback."""

import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow.compute as pc
import pytest

import hedgeray
from hedgeray.model.presets import shipped
from hedgeray.numerics.cache import cache_folder
from hedgeray.studies.frontier import load_kernels
from tests.calibrate.simulated import daily_prices
from tests.execute.conftest import LONG
from tests.support import assert_same_rows, cli, part_count, sorted_tables, wait_until


def finish(run):
    message = run.stderr.read()
    assert run.wait() == 0, message
    return message


def test_the_pool_waits_for_nodes_and_outlives_an_actor_and_a_node(
    cluster, launch, tmp_path, undisturbed
):
    cluster.resize(0)
    # Nodes are slow to come and go, so this sweep is twice as long.
    longer = *LONG, "asset.sigma=0.3327,0.3"
    run = launch(*longer, "--out", tmp_path, "--address", cluster.address, env=cluster.env)
    assert "Waiting for the cluster" in run.stderr.readline()
    cluster.resize(2)
    wait_until(lambda: len(cluster.working_actors()) == 2)
    wait_until(cluster.working_actors)[0].kill()
    assert any("A worker was lost" in line for line in iter(run.stderr.readline, ""))
    wait_until(lambda: len(cluster.working_actors()) == 2)
    cluster.resize(1)
    assert len(hedgeray.Dataset(tmp_path).query("from frontier")) < 192_000
    finish(run)
    for name, ours in sorted_tables(tmp_path).items():
        theirs = sorted_tables(undisturbed)[name]
        assert len(ours) == len(ours[0].unique()) == 2 * len(theirs)
        assert ours.filter(pc.field("sigma") == 0.3327).equals(theirs)
        assert "failed" not in ours["status"].unique().to_pylist()


def test_a_killed_driver_is_continued(cluster, launch, tmp_path, undisturbed):
    cluster.resize(2)
    env = cluster.env | {"RAY_ADDRESS": cluster.address}
    run = launch(*LONG, "--out", tmp_path, env=env)
    wait_until(lambda: part_count(tmp_path) > 4 and cluster.working_actors())
    run.kill()
    assert "were already stored" in finish(launch(*LONG, "--out", tmp_path, env=env))
    assert_same_rows(tmp_path, undisturbed)


def test_a_replays_workers_need_no_file(cluster, launch, tmp_path, saved):
    cluster.resize(1)
    prices = saved(daily_prices(seed=0, years=2))
    cells = "replay", "replay.window_years=1"
    hedgeray.run(cells[0], cells[1:], prices=prices, out=tmp_path / "serial", serial=True)
    where = "--out", tmp_path / "ray", "--address", cluster.address
    run = launch(*cells, "--prices", prices, *where, env=cluster.env)
    # The manifest is written after the prices are read, and before any worker starts.
    wait_until((tmp_path / "ray/manifest.json").exists)
    prices.unlink()
    finish(run)
    assert_same_rows(tmp_path / "ray", tmp_path / "serial")


def test_draws_are_the_same_on_the_actors(cluster, launch, tmp_path, sweep):
    cluster.resize(1)
    cells = "uncertainty", "target.ratio=1", "sample.count=8", "backtest.paths=100"
    finish(launch(*cells, "--out", tmp_path / "ray", "--address", cluster.address, env=cluster.env))
    assert_same_rows(tmp_path / "ray", sweep(*cells).dataset.path)


def test_a_batch_that_keeps_killing_its_workers_fails(cluster, launch, tmp_path):
    cluster.resize(2)
    slow = "paper", "car=sport", "asset.x0=40", "sim.rtol=1e-9"
    run = launch(*slow, "--out", tmp_path, "--address", cluster.address, env=cluster.env)
    while run.poll() is None:
        for actor in wait_until(
            lambda: cluster.working_actors() or (run.poll() is not None and [None])
        ):
            with suppress(psutil.Error, AttributeError):
                actor.kill()
    assert run.returncode == 1
    (row,) = hedgeray.Dataset(tmp_path).to_arrow("frontier").to_pylist()
    assert row["status"] == "failed"
    assert row["error"].startswith("4 workers died")


@pytest.fixture
def other_copy(tmp_path):
    """A copy of the package that the nodes do not have, under another version number."""
    package = tmp_path / "copy/hedgeray"
    shutil.copytree(
        Path(hedgeray.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("conf", "sweeps"):
        shutil.copytree(shipped(name), package / name, dirs_exist_ok=True)
    top = package / "__init__.py"
    top.write_text(top.read_text().replace(hedgeray.__version__, "99.0"))
    return package


def test_workers_get_the_drivers_code_and_name_what_they_lack(cluster, other_copy, tmp_path):
    cluster.resize(2)
    (other_copy.parent / "only_on_the_driver.py").write_text("")
    env = cluster.env | {"PYTHONPATH": str(other_copy.parent), "PYTHONSAFEPATH": "1"}
    run = "run", "paper", "--address", cluster.address, "--out"
    assert cli(*run, tmp_path / "a", env=env, cwd=tmp_path).returncode == 0
    assert hedgeray.status(tmp_path / "a").runs[0].versions["hedgeray"] == "99.0"

    # A Ray that the caller started gets no code from us, so its workers keep their own version.
    script = f"import ray, hedgeray; ray.init('{cluster.address}'); hedgeray.run('paper', out='b')"
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert f"A worker has hedgeray {hedgeray.__version__}, and this machine has 99.0" in done.stderr

    # Nor is it enough that the versions agree.
    top = other_copy / "__init__.py"
    top.write_text(top.read_text().replace('"99.0"', f'"{hedgeray.__version__}"  # edited'))
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, cwd=tmp_path, capture_output=True, text=True
    )
    assert "A worker has other hedgeray code" in done.stderr

    with open(other_copy / "execute/worker.py", "a") as worker:
        worker.write("import only_on_the_driver\n")
    done = cli(*run, tmp_path / "c", env=env, cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "A worker cannot import only_on_the_driver" in done.stderr


def test_a_process_that_already_uses_ray_keeps_it(cluster, tmp_path):
    cluster.resize(2)
    script = (
        "import sys, ray, hedgeray; ray.init(sys.argv[1]);"
        "print(hedgeray.run('paper', out=sys.argv[2]).computed, ray.cluster_resources()['CPU'])"
    )
    command = [sys.executable, "-c", script, cluster.address, tmp_path]
    assert subprocess.check_output(command, env=cluster.env, text=True).split()[-2:] == ["6", "2.0"]


def test_addresses_that_lead_to_no_ray_are_refused(tmp_path):
    def refusal(address):
        with pytest.raises(hedgeray.HedgerayError) as caught:
            hedgeray.run("paper", out=tmp_path, address=address, progress=False)
        return str(caught.value)

    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        assert f"Cannot reach Ray at {address}: Connection refused" in refusal(address)
        ours.listen()
        assert "timed out" in refusal(address)
        assert "is a jobs API" in refusal(f"http://{address}")
    assert "is not a Ray address" in refusal("127.0.0.1")


def test_results_may_not_go_to_a_jobs_temporary_folder(sweep, tmp_path):
    with pytest.raises(hedgeray.InputError, match="absolute path"):
        sweep("paper", out=tmp_path / "runtime_resources/working_dir_files/_ray_pkg_1/results")


def test_users_code_reaches_a_cluster_that_lacks_its_files(mine, cluster, tmp_path):
    cluster.resize(1)
    overrides = "demand=bent", "asset.x0=40", "--config-dir", mine, "--address", cluster.address
    done = cli("run", "cell", *overrides, "--out", tmp_path / "out", env=cluster.env)
    assert done.returncode == 0, done.stderr
    assert hedgeray.status(tmp_path / "out").tables["frontier"].statuses == {"ok": 1}


def test_on_a_shared_disk_the_workers_write_and_merge_the_parts(cluster, sweep, tmp_path):
    cluster.resize(2)
    cells = "frontier", "car=sport", "asset.x0=40", "target.ratio=linspace(0.9,1,40)"
    where = "--out", "shared", "--shared-disk", "--address", cluster.address
    command = [sys.executable, Path(__file__).with_name("watched.py"), "run", *cells, *where]
    said = subprocess.check_output(command, env=cluster.env, cwd=tmp_path, text=True)
    assert "The driver handled 0 rows." in said
    assert part_count(tmp_path / "shared") == 2
    assert not (tmp_path / "shared/.staged").exists()
    assert_same_rows(tmp_path / "shared", sweep(*cells).dataset.path)


def test_nodes_with_one_processor_share_one_compile(cluster, tmp_path):
    cluster.resize(0)
    caches = tmp_path / "first", tmp_path / "second"
    cluster.add(cpus=2, cache=caches[0])
    cluster.add(cpus=1, cache=caches[1])
    try:
        command = [sys.executable, Path(__file__).with_name("compiling.py"), cluster.address]
        without_kernels = cluster.env | {"XDG_CACHE_HOME": str(tmp_path / "driver")}
        subprocess.run(command, env=without_kernels, check=True, timeout=120)
        (compiled,) = tmp_path.glob("*/hedgeray/compiled-by-*")
        copies = [file.read_text() for file in tmp_path.glob("*/hedgeray/*/*-pretended.nbi")]
        assert copies == [compiled.name] * 2

        # The driver's real kernels serve too. A node that compiled would write its own paths.
        for cache in caches:
            shutil.rmtree(cache / "hedgeray")
        load_kernels()
        run = "run", "paper", "--workers", 1, "--address", cluster.address
        assert cli(*run, "--out", tmp_path / "out", env=cluster.env).returncode == 0
        received = [file for cache in caches for file in cache.glob("hedgeray/*/*.nbc")]
        assert received
        for file in received:
            assert file.read_bytes() == (cache_folder() / file.name).read_bytes()
    finally:
        cluster.resize(0)
