"""Begin a sweep without Ray, since a short one is done before Ray would be up.

The work is done in a fork of this process. A kernel cannot be interrupted, but a fork can be given
up at any moment: when a cell proves slow, or at Ctrl-C. Nor does its crash end the run.
"""

import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn

from hedgeray.execute.batches import Queue, Task, work_on
from hedgeray.execute.lifetime import deaf_to, die_with
from hedgeray.execute.worker import Outcome, Worker, merged
from hedgeray.store.backend import Staging

MOST_SLICES = 10_000
"""A sweep of more is surely long."""
_WORTH_RAY = 2.0
"""The seconds of work that repay Ray's start."""
_PATIENCE = 0.4
"""The fork hands back what it has after so many seconds."""
_LONGEST_SILENCE = 1.0
"""The seconds after which a batch is given up."""
_LONGEST_ALONE = 60.0
"""The same for the last market, which more workers would solve no sooner."""


def _serve(connection: Connection, driver: int) -> NoReturn:
    """The fork must never return into the driver's code, nor run its clean-ups."""
    try:
        die_with(driver)
        worker = Worker(patience=_PATIENCE)
        while True:
            connection.send(work_on(connection.recv(), worker))
    finally:
        os._exit(1)


def _fork() -> int:
    with warnings.catch_warnings():
        # A fork of a process that has threads could hang. Then it is given up, like a slow one.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


@contextmanager
def _forked_worker() -> Iterator[Connection]:
    ours, theirs = Pipe()
    driver = os.getpid()
    with ours, ExitStack() as stack:
        # With no room for a fork, the connection is left as if one had died.
        with theirs, deaf_to(signal.SIGINT, signal.SIGTERM), suppress(OSError):
            fork = _fork()
            if fork == 0:
                ours.close()
                _serve(theirs, driver)
            stack.callback(_end, fork)
        yield ours


def _end(fork: int) -> None:
    # A program that ignores SIGCHLD has nothing to wait for.
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(fork, signal.SIGKILL)
        os.waitpid(fork, 0)


def _ask(worker: Connection, task: Task, seconds: float) -> Outcome | None:
    """None if the worker is too slow, or dead."""
    try:
        worker.send(task)
        return worker.recv() if worker.poll(seconds) else None
    except (EOFError, OSError):
        return None


def while_quick(queue: Queue, cells: int, staging: Staging | None) -> Iterator[list[Outcome]]:
    """Work through a queue of so many cells, and stop once the rest is better left to Ray."""
    is_warm = False
    with _forked_worker() as worker:
        while queue:
            job = queue.take(1)
            if not isinstance(job, Task):
                # A store's client does not survive a fork.
                yield [merged(job, staging)]
                continue
            is_indivisible = job.batch.cells.slices == 1 and not queue
            outcome = _ask(worker, job, _LONGEST_ALONE if is_indivisible else _LONGEST_SILENCE)
            if outcome is None:
                queue.give_back(job)
                return
            queue.settle(job, outcome)
            yield [outcome]
            done = outcome.statuses.total()
            cells -= done
            # The first batch also loads kernels and draws random numbers.
            if is_warm and done and outcome.seconds * cells / done > _WORTH_RAY:
                return
            is_warm = True
