"""Whatever befalls the hosts, a sweep ends with the rows of a serial run."""

import json
import os
import shutil
import subprocess
import time

import pytest

import hedgeray
from hedgeray import Dataset, HedgerayError
from tests.hosts.conftest import (
    FIRST,
    HEAD,
    HEDGERAY,
    OUTSIDE,
    RAY,
    SECOND,
    STORE,
    SWEEP,
    address,
    call,
    crash,
    disk,
    join,
    set_link,
    start,
    start_node,
    start_store,
)
from tests.support import assert_same_rows, wait_until

STAGES = (
    "initialization",
    "setup",
    "head_setup",
    "worker_setup",
    "head_start_ray",
    "worker_start_ray",
)


def launch(head, out):
    command = *HEDGERAY, "run", *SWEEP, "--address", head, "--out", out
    return start(HEAD, *command, stderr=subprocess.PIPE)


def stored(url):
    try:
        return len(Dataset(url).to_arrow("frontier", ["cell_id"]))
    except HedgerayError:
        return 0


def finish(run, url, serial):
    _, said = run.communicate(timeout=240)
    assert run.returncode == 0, said
    for table in serial.tables:
        everything = f"from {table} order by 1"
        assert Dataset(url).query(everything).equals(serial.query(everything))
    return said


@pytest.mark.usefixtures("nodes")
@pytest.mark.parametrize(
    "mishap", [crash, lambda host: set_link(host, "down")], ids=["kill", "cut"]
)
def test_a_late_node_takes_over_from_a_lost_one(head, bucket, serial, mishap, tmp_path):
    url = f"{bucket}/{tmp_path.name}"
    run = launch(head, url)
    wait_until(lambda: stored(url))
    mishap(FIRST)
    join(SECOND)
    said = finish(run, url, serial)
    assert "A worker was lost" in said
    assert "through the driver" not in said


@pytest.mark.usefixtures("nodes")
def test_a_killed_driver_is_continued_through_a_crash_of_the_store(head, bucket, serial):
    url = f"{bucket}/continued"
    join(SECOND)
    run = launch(head, url)
    wait_until(lambda: stored(url))
    run.kill()
    run.communicate()
    before = stored(url)
    run = launch(head, url)
    wait_until(lambda: stored(url) > before)
    crash(STORE)
    time.sleep(2)
    assert run.poll() is None
    start_store()
    assert "were already stored" in finish(run, url, serial)
    assert [run.state for run in hedgeray.status(url).runs] == ["killed", "finished"]


@pytest.mark.usefixtures("nodes")
def test_a_machine_outside_the_cluster_is_sent_to_the_client(head, sweep):
    command = *HEDGERAY, "run", "paper", "--out", "paper", "--address"
    refused = start(OUTSIDE, *command, head, stderr=subprocess.PIPE)
    _, said = refused.communicate(timeout=120)
    client = f"ray://{address(HEAD)}:10001"
    assert (refused.returncode, "Traceback" in said) == (1, False)
    assert f"--address {client}" in said
    call(OUTSIDE, *command, client)
    assert_same_rows(disk(OUTSIDE) / "paper", sweep("paper").dataset.path)


@pytest.mark.usefixtures("nodes")
def test_a_job_leaves_the_datasets_of_its_folder_behind(serial, sweep):
    folder = disk(OUTSIDE) / "study"
    shutil.copytree(serial.path, folder / "results/million")
    (folder / "mine.yaml").write_text("axes: {asset.x0: '50,60'}")
    job = *HEDGERAY, "run", "mine.yaml", "--out", "/mnt/mine"
    jobs_api = f"--address=http://{address(HEAD)}:8265"
    call(OUTSIDE, *RAY, "job", "submit", jobs_api, "--working-dir=study", "--", *job)
    assert_same_rows(disk(HEAD) / "mine", sweep(folder / "mine.yaml").dataset.path)
    assert list(disk(HEAD).glob("tmp/**/working_dir_files/*/mine.yaml"))
    assert not list(disk(HEAD).glob("tmp/**/working_dir_files/**/*.parquet"))


def test_status_sees_a_live_run_through_a_read_only_mount(tmp_path):
    folder = disk(OUTSIDE) / "live"
    run = start(OUTSIDE, *HEDGERAY, "run", "million", "--serial", "--out", "live")
    wait_until(lambda: stored(folder))
    subprocess.run(["mount", "--bind", "-o", "ro", folder, tmp_path], check=True)
    assert hedgeray.status(tmp_path).runs[0].state == "running"
    run.kill()
    run.wait()
    assert hedgeray.status(tmp_path).runs[0].state == "killed"


def test_an_autoscaler_adds_the_first_workers(sweep, monkeypatch):
    """Ray's fake provider starts its nodes on the head's own host."""
    kinds = {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {
            "resources": {"CPU": 1, "object_store_memory": 10**8},
            "node_config": {},
            "max_workers": 2,
        },
    }
    config = {
        "cluster_name": "fake",
        "provider": {
            "type": "fake_multinode",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
        },
        "available_node_types": kinds,
        "head_node_type": "ray.head.default",
        "max_workers": 2,
        "upscaling_speed": 1.0,
        "idle_timeout_minutes": 1,
        "auth": {},
        "docker": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{stage}_commands": [] for stage in STAGES},
    }
    (disk(OUTSIDE) / "fake.json").write_text(json.dumps(config))
    monkeypatch.setenv("RAY_FAKE_CLUSTER", "1")
    monkeypatch.setenv("RAY_enable_autoscaler_v2", "0")
    monkeypatch.setenv("AUTOSCALER_UPDATE_INTERVAL_S", "1")
    monkeypatch.setenv("RAY_AUTH_TOKEN", os.urandom(32).hex())
    try:
        options = "--num-cpus=0", "--include-dashboard=false", "--autoscaling-config=fake.json"
        start_node(OUTSIDE, "--head", *options)
        call(OUTSIDE, *HEDGERAY, "run", "frontier", "--address=auto", "--out=scaled")
    finally:
        crash(OUTSIDE)
    assert_same_rows(disk(OUTSIDE) / "scaled", sweep("frontier").dataset.path)
