"""Workers that write their own parts."""

import os
import threading

import numpy as np
import pyarrow as pa
import pytest

import hedgeray
from hedgeray.config.sweep import load_sweep
from hedgeray.execute.batches import Queue
from hedgeray.execute.outbox import Outbox
from hedgeray.execute.plan import Plan
from hedgeray.execute.worker import Outcome, Worker, merged
from hedgeray.store import merging
from hedgeray.store.backend import Staging
from hedgeray.store.merging import Merge
from hedgeray.store.parts import Part, decode, list_parts
from hedgeray.store.writer import Writer
from tests.support import assert_same_rows

# Three pages of one market, each of which makes a part of about 3 MB.
WIDE = (
    "car=sport",
    "asset.x0=40",
    "surface.price_offset=linspace(-1,1,50000)",
    "surface.vpq_offset=-0.1,0,0.1",
)


def batches():
    sweep = load_sweep("cell")
    return Plan(sweep.design, sweep.study, {}).batches()


def test_a_worker_that_does_not_see_the_folder_hands_back_its_rows(tmp_path):
    outbox = Outbox(Staging(tmp_path / "absent", "writer"))
    assert "hedgeray compact" in merged(Merge("frontier", ("a", "b")), outbox.staging).remark
    (outcome,) = outbox.post(Worker().evaluate(next(batches())))
    assert "so its rows go through the driver" in outcome.remark
    assert [len(decode(part)) for part in outcome.parts] == [1, 1]
    assert not list(tmp_path.iterdir())
    assert outbox.staging is None


def outcome_of(size):
    return Outcome(parts=[Part("frontier", False, pa.py_buffer(bytes(size)), 0)])


def test_a_worker_goes_on_while_its_large_parts_are_written(tmp_path):
    may_write = threading.Event()

    class Slow(Staging):
        def stage(self, content):
            assert may_write.wait(20)
            return super().stage(content)

    def written(outcomes):
        files = [outbox.staging.folder / outcome.parts[0].data.name for outcome in outcomes]
        return [file.stat().st_size for file in files]

    outbox = Outbox(Slow(tmp_path, "writer"))
    outbox.staging.folder.mkdir(parents=True)
    assert outbox.post(outcome_of(3_000_000)) == []
    may_write.set()
    assert written(outbox.post(outcome_of(4_000_000))) == [3_000_000]
    assert written(outbox.post(outcome_of(5))) == [4_000_000, 5]
    assert outbox.post(outcome_of(6_000_000)) == []
    assert written(outbox.collect()) == [6_000_000]
    assert outbox.collect() == []


@pytest.mark.parametrize("moment", ["work", "hand_back"])
def test_a_batch_that_a_dead_actor_held_is_stored_once(moment, sweep, tmp_path, monkeypatch):
    from hedgeray.execute.ray import pool

    died = tmp_path / "died"

    class Doomed(pool.Actor):
        def _die_if_due(self, now):
            if now == moment and self._outbox._held and not died.exists():
                died.touch()
                os._exit(1)

        def work(self, job):
            self._die_if_due("work")
            return super().work(job)

        def hand_back(self):
            self._die_if_due("hand_back")
            return super().hand_back()

    committed, commit = [], Writer.commit

    def watched(writer, parts):
        parts = list(parts)
        committed.extend(part.data for part in parts)
        return commit(writer, parts)

    sweep("surface", *WIDE, out=tmp_path / "serial")
    monkeypatch.setattr(pool, "Actor", Doomed)
    monkeypatch.setattr(Writer, "commit", watched)
    hedgeray.run("surface", WIDE, out=tmp_path / "ray", workers=1, progress=False)
    assert died.exists()
    assert_same_rows(tmp_path / "ray", tmp_path / "serial")
    through_driver = sum(data.size for data in committed if isinstance(data, pa.Buffer))
    assert through_driver < 100_000
    assert not (tmp_path / "ray" / ".staged").exists()


@pytest.mark.parametrize(("shared_disk", "left"), [(False, 3), (True, 1)])
def test_parts_of_a_few_megabytes_are_not_merged_on_a_local_disk(
    shared_disk, left, tmp_path, monkeypatch
):
    monkeypatch.setattr(merging, "_MANY", 2)
    hedgeray.run("surface", WIDE, out=tmp_path, workers=1, shared_disk=shared_disk, progress=False)
    sizes = [part.stat().st_size for part in list_parts(tmp_path / "surface")]
    assert sum(size > merging.TINY for size in sizes) == left


def test_a_queue_is_finished_when_no_batch_is_left_or_out():
    queue = Queue(lambda _: batches(), 1)
    assert not queue.is_finished
    queue.give_back(queue.take(1))
    assert queue.lose(queue.take(1), "killed") is None
    task = queue.take(1)
    assert not queue
    assert not queue.is_finished
    queue.settle(task, Outcome(slices=1))
    assert queue.is_finished
    queue.add(Merge("frontier", ("a", "b")))
    assert queue.lose(queue.take(1), "killed") is None
    assert not queue


@pytest.mark.parametrize(
    ("workers", "may_stretch", "stretch"), [(125, True, 1), (600, True, 5), (5000, False, 1)]
)
def test_many_workers_that_stage_get_longer_batches(workers, may_stretch, stretch):
    sweep = load_sweep("million")
    # As if the end were far off, where batches shrink.
    queue = Queue(Plan(sweep.design, sweep.study, {}).batches, 10**9, may_stretch=may_stretch)
    ids = []
    while queue:
        task = queue.take(workers)
        queue.settle(task, Outcome(task.batch.cells.slices, seconds=0.01))
        ids.append(task.batch.cells.ids("cell_id").ravel())
    assert (max(map(len, ids)), task.stretch) == (50_000 * stretch, stretch)
    every = [page.ids("cell_id").ravel() for page in sweep.design.pages()]
    assert np.array_equal(np.concatenate(ids), np.concatenate(every))
