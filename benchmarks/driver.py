"""What a batch costs the driver, which bounds how many actors one driver can serve."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.tools import Figure, median, seconds
from hedgeray.config.sweep import load_sweep
from hedgeray.execute.batches import _MAX_STRETCH, Queue
from hedgeray.execute.kernels import Kernels
from hedgeray.execute.plan import Plan
from hedgeray.execute.provenance import describe
from hedgeray.execute.ray.cluster import connect
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.store.backend import Staging
from hedgeray.store.location import locate
from hedgeray.store.writer import Writer, open_writer
from hedgeray.studies.evaluate import Batch
from tests.s3 import ABSENT, s3_server

_ACTORS = 1000
_ROWS_A_SECOND = 40e6
_ROUND = 250
"""The answers that a busy driver finds at one look: a quarter of its actors'."""
_ROUNDS = 3


def _cpu_seconds(work: Callable[[], object]) -> float:
    """Over all of this process's threads."""
    start = time.process_time()
    work()
    return time.process_time() - start


def _scheduling(page: Batch, answer: Outcome) -> float:
    """To send a whole page and take its answer, with a share of looking over all the actors."""
    with connect("local", 2):
        import ray

        from hedgeray.execute.ray import pool

        class Instant(pool.Actor):
            def evaluate(self, batch: Batch, stretch: int = 1) -> Outcome:
                return answer

        versions = describe(load_sweep("million"), 1, b"").versions
        actors = pool.Pool(2, False, versions, print, Kernels.NONE)
        actors._remote = ray.remote(num_cpus=1)(Instant)
        # With no end in sight, the queue does not cut its pages down.
        queue = Queue(lambda _: iter([page] * _ROUND * _ROUNDS), 10**9)
        times = [time.process_time() for finished in actors.outcomes(queue) for _ in finished]
        calls = [ray.put(number) for number in range(_ACTORS)]
        looking = median(
            lambda: _cpu_seconds(lambda: ray.wait(calls, num_returns=_ACTORS, timeout=0)), 9
        )
    return (times[-1] - times[_ROUND]) / (len(times) - 1 - _ROUND) + 2 * looking / _ROUND


def _staged(outcome: Outcome, staging: Staging) -> Outcome:
    """The driver's cost does not depend on the bytes, so few stand in for them."""
    parts = [replace(part, data=staging.stage(b"rows")) for part in outcome.parts]
    return replace(outcome, parts=parts)


def _publishing(writer: Writer, outcome: Outcome) -> float:
    staging = writer.backend.staging()
    parts = [part for _ in range(_ROUND) for part in _staged(outcome, staging).parts]
    return _cpu_seconds(lambda: writer.commit(parts)) / _ROUND


def figures() -> Iterator[Figure]:
    sweep = load_sweep("million")
    plan = Plan(sweep.design, sweep.study, {})
    page = next(plan.batches())
    outcome = Worker().evaluate(page, stretch=100)
    rows = outcome.statuses.total()
    with tempfile.TemporaryDirectory() as folder, open_writer(Path(folder)) as writer:
        writing = median(lambda: seconds(lambda: writer.commit(outcome.parts)), 15)
        answer = _staged(outcome, writer.backend.staging())

    pages = list(plan.batches(lambda: _MAX_STRETCH))
    planning = median(lambda: _cpu_seconds(lambda: list(plan.batches(lambda: _MAX_STRETCH))), 9)
    planning *= pages[0].count / sweep.design.cells
    scheduling = _scheduling(pages[0], replace(answer, slices=pages[0].cells.slices))
    yield Figure(
        "rows a second into the driver's folder (estimate)",
        f"{rows / (planning + scheduling + writing):,.0f}",
        f"{writing * 1e3:.0f} ms to write and flush {rows:,} rows",
    )

    if not shutil.which("weed"):
        yield Figure("actors and rows with a bucket (estimate)", "", ABSENT)
        return
    with s3_server() as server, server.in_use(), open_writer(locate("s3://results/d")) as writer:
        publishing = median(lambda: _publishing(writer, outcome), _ROUNDS)
    batches = 1 / (planning + scheduling + publishing)
    basis = (
        f"ms of CPU a batch: {planning * 1e3:.2f} to plan, {scheduling * 1e3:.2f} to schedule, "
        f"{publishing * 1e3:.2f} to publish"
    )
    actors = batches * _MAX_STRETCH
    yield Figure("actors with a bucket (estimate)", f"{actors:,.0f}", basis, actors >= _ACTORS)
    rate = batches * pages[0].count
    basis = f"at {pages[0].count:,} rows and {_MAX_STRETCH} s a batch"
    yield Figure("rows a second with it (estimate)", f"{rate:,.0f}", basis, rate >= _ROWS_A_SECOND)
