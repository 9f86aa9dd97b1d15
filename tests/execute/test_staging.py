"""Workers that write their own parts."""

import numpy as np
import pytest

from hedgeray.config.sweep import load_sweep
from hedgeray.execute.batches import Queue
from hedgeray.execute.plan import Plan
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.store.backend import Staging
from hedgeray.store.merging import Merge
from hedgeray.store.parts import decode


def batches():
    sweep = load_sweep("cell")
    return Plan(sweep.design, sweep.study, {}).batches()


def test_a_worker_that_does_not_see_the_folder_hands_back_its_rows(tmp_path):
    worker = Worker()
    worker.ready(staging=Staging(tmp_path / "absent", "writer"))
    assert "hedgeray compact" in worker.merge(Merge("frontier", ("a", "b"))).remark
    outcome = worker.evaluate(next(batches()))
    assert "so its rows go through the driver" in outcome.remark
    assert [len(decode(part)) for part in outcome.parts] == [1, 1]
    assert not list(tmp_path.iterdir())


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
