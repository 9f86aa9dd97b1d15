"""What a batch costs the driver, which bounds how many actors one driver can serve."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.tools import Figure, median, seconds
from hedgeray.config.sweep import load_sweep
from hedgeray.execute.batches import Queue
from hedgeray.execute.plan import Plan
from hedgeray.execute.provenance import describe
from hedgeray.execute.ray.cluster import connect
from hedgeray.execute.worker import Worker
from hedgeray.store.writer import open_writer

_BATCHES, _ACTORS = 600, 200


def _scheduling() -> float:
    """The driver's CPU seconds, over all its threads, to send a batch and take its answer."""
    sweep = load_sweep("million")
    page = next(Plan(sweep.design, sweep.study, {}).batches())
    with connect("local", 2):
        import ray

        from hedgeray.execute.ray.pool import Pool

        pool = Pool(2, False, describe(sweep, 1, b"").versions, print, warm_up=True)
        queue = Queue(iter([page.split(1)[0]] * _BATCHES), _BATCHES)
        times = [time.process_time() for finished in pool.outcomes(queue) for _ in finished]
        # With many actors, each wait also has many calls to look over.
        calls = [ray.put(number) for number in range(_ACTORS)]
        looking = median(
            lambda: seconds(lambda: ray.wait(calls, num_returns=_ACTORS, timeout=0)), 9
        )
    return (times[-1] - times[100]) / (_BATCHES - 101) + 2 * looking


def figures() -> Iterator[Figure]:
    sweep = load_sweep("million")
    plan = Plan(sweep.design, sweep.study, {})
    planning = median(lambda: seconds(lambda: list(plan.batches()))) / 20
    each = _scheduling() + planning
    basis = f"{each * 1e3:.1f} ms of the driver's CPU a batch, and a batch a second from each actor"
    yield Figure(
        "actors that one driver can schedule (estimate)",
        f"{1 / each:,.0f}",
        basis,
        1 / each >= _ACTORS,
    )

    page, worker = next(plan.batches()), Worker()
    worker.ready()
    outcome = worker.evaluate(page)
    with tempfile.TemporaryDirectory() as folder, open_writer(Path(folder)) as writer:
        commit = median(lambda: seconds(lambda: writer.commit(outcome.parts)), 15)
    rows = outcome.statuses.total()
    basis = f"{commit * 1e3:.0f} ms to write and flush {rows:,} rows"
    yield Figure(
        "rows a second that it can store (estimate)", f"{rows / (commit + each):,.0f}", basis
    )
