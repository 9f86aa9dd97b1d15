"""With no flags, a sweep begins without Ray. Here a serial run stands in for Ray, and is noted."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import hedgeray
from hedgeray.execute import placement, trial, worker
from tests.support import assert_same_rows

GRID = "frontier", ["asset.x0=linspace(30,110,60)", "target.ratio=1"]


@pytest.fixture
def left_to_ray(monkeypatch):
    """How many markets were left, each time that a run turned to Ray."""
    left = []

    def on_ray(queue, *_):
        left.append(queue.slices)
        return placement._serially(queue)

    monkeypatch.setattr(placement, "_on_ray", on_ray)
    # However busy this machine is.
    monkeypatch.setattr(trial, "_LONGEST_SILENCE", 60)
    monkeypatch.setattr(trial, "_WORTH_RAY", 60)
    children = set(psutil.Process().children())
    yield left
    assert set(psutil.Process().children()) <= children


@pytest.fixture
def ctrl_c():
    """A suite that a shell put in the background is deaf to it."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


def in_the_fork(monkeypatch, mishap):
    driver, evaluate = os.getpid(), worker.evaluate

    def troubled(*arguments):
        if os.getpid() != driver:
            mishap()
        return evaluate(*arguments)

    monkeypatch.setattr(worker, "evaluate", troubled)


def test_a_short_sweep_never_imports_ray(sweep, tmp_path):
    script = "import sys, hedgeray, hedgeray.execute.trial as trial;"
    script += "trial._LONGEST_SILENCE = trial._WORTH_RAY = 60;"
    script += "hedgeray.run('paper', out=sys.argv[1]); print('ray' in sys.modules)"
    serial = sweep("paper").dataset.path
    said = subprocess.check_output([sys.executable, "-c", script, tmp_path / "open"], text=True)
    assert said == "False\n"
    assert_same_rows(tmp_path / "open", serial)


def test_a_long_sweep_keeps_what_it_did_before_ray(left_to_ray, monkeypatch, sweep, tmp_path):
    monkeypatch.setattr(trial, "_WORTH_RAY", 0)
    assert hedgeray.run(*GRID, out=tmp_path / "open", progress=False).computed == 120
    (left,) = left_to_ray
    assert 0 < left < 120
    assert_same_rows(tmp_path / "open", sweep(GRID[0], *GRID[1]).dataset.path)


def test_asking_for_workers_or_very_many_markets_skips_it(left_to_ray, monkeypatch, tmp_path):
    hedgeray.run("paper", out=tmp_path / "asked", workers=1, progress=False)
    monkeypatch.setattr(trial, "MOST_SLICES", 5)
    hedgeray.run("paper", out=tmp_path / "many", progress=False)
    assert left_to_ray == [6, 6]


@pytest.mark.parametrize("mishap", [lambda: time.sleep(600), lambda: os._exit(9)])
def test_a_slow_or_fatal_first_cell_goes_to_ray(left_to_ray, monkeypatch, tmp_path, mishap):
    monkeypatch.setattr(trial, "_LONGEST_SILENCE", 0.1)
    in_the_fork(monkeypatch, mishap)
    assert hedgeray.run("paper", out=tmp_path, progress=False).statuses == {"ok": 6}
    assert left_to_ray == [6]


def test_a_lone_slow_market_is_waited_for(left_to_ray, monkeypatch, tmp_path):
    monkeypatch.setattr(trial, "_LONGEST_SILENCE", 0.01)
    in_the_fork(monkeypatch, lambda: time.sleep(0.2))
    assert hedgeray.run("cell", out=tmp_path, progress=False).computed == 1
    assert not left_to_ray


def test_ctrl_c_does_not_wait_for_a_slow_cell(left_to_ray, monkeypatch, tmp_path, ctrl_c):
    in_the_fork(monkeypatch, lambda: (os.kill(os.getppid(), signal.SIGINT), time.sleep(600)))
    with pytest.raises(KeyboardInterrupt):
        hedgeray.run("paper", out=tmp_path, progress=False)
    assert not left_to_ray
    assert hedgeray.status(tmp_path).runs[-1].state == "interrupted"


def test_ctrl_c_in_a_callback_still_stops_the_run(left_to_ray, monkeypatch, tmp_path, ctrl_c):
    class Finalised:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def load(_):
        Finalised()
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr(placement, "load", load)
    with pytest.raises(KeyboardInterrupt):
        hedgeray.run("paper", out=tmp_path, progress=False)
