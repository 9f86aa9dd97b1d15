"""Workers that write their own parts."""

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
    queue = Queue(batches(), 1)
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
