"""Run a sweep into a dataset."""

import os
import threading
import time
from collections import Counter
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hedgeray.config.sweep import Sweep
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError
from hedgeray.execute import joining, provenance
from hedgeray.execute.batches import Queue
from hedgeray.execute.plan import Plan
from hedgeray.execute.progress import Progress
from hedgeray.execute.ray.cluster import connect, refuse_job_folder
from hedgeray.execute.worker import Outcome, Worker
from hedgeray.numerics.cache import cache_folder
from hedgeray.store.dataset import Dataset, open_tables
from hedgeray.store.files import DatasetError
from hedgeray.store.manifest import Run, read_manifest
from hedgeray.store.migration import migrate, parts_to_migrate
from hedgeray.store.writer import Writer, is_vacant, open_writer


@dataclass(frozen=True)
class RunResult:
    """How a run went. The counts are of rows in the study's own table."""

    dataset: Dataset
    cells: int
    """In the whole sweep."""
    computed: int
    """By this run, failed ones included. The others were stored already."""
    statuses: dict[str, int]
    """Of the computed cells."""
    unconverged: int
    """Computed cells that reached the last level without meeting the tolerance."""
    errors: dict[str, int]
    """Why rows of any table failed, and how many. The next run tries them again."""
    seconds: float


@dataclass(frozen=True)
class Placement:
    """Where the work is done."""

    address: str | None = None
    serial: bool = False
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.serial and self.address:
            raise InputError("Give --address or --serial, not both.")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers {self.workers}: must be at least 1.")


def _outcomes(
    queue: Queue, where: Placement, run: Run, progress: Progress
) -> Generator[Outcome, None, None]:
    folder = cache_folder()
    local = where.serial or not (where.address or os.environ.get("RAY_ADDRESS"))
    # A general payoff needs none of the main model's kernels.
    warm_up = not run.code
    cold = local and warm_up and (folder is None or not any(folder.glob("frontier.*")))
    if cold:
        progress.note("Compiling the kernels. This takes about a minute, once.")
    if where.serial:
        worker = Worker()
        while queue:
            task = queue.take(1)
            outcome = worker.evaluate(task.batch)
            queue.settle(task, outcome)
            yield outcome
        return
    # Compile once, while Ray starts, so that the actors need only load the result.
    compiling = threading.Thread(target=Worker().ready if cold and folder else None, daemon=True)
    compiling.start()
    with connect(where.address, where.workers) as elastic:
        from hedgeray.execute.ray.pool import Pool

        compiling.join()
        yield from Pool(where.workers, elastic, run.versions, progress.note, warm_up).outcomes(
            queue
        )


def plan_for(sweep: Sweep, out: Path) -> Plan:
    """Set a sweep against what a folder holds, and refuse to mix unlike results."""
    if is_vacant(out):
        return Plan(sweep.design, sweep.study, {})
    stored = open_tables(Dataset(out))
    runs = read_manifest(out).runs
    joining.refuse_other_columns(out, runs, stored, sweep)
    plan = Plan(sweep.design, sweep.study, stored)
    if not plan.is_blank:
        joining.refuse_edited_code(out, runs, sweep)
        joining.refuse_other_settings(out, runs, sweep)
    return plan


def _migrate(folder: Path, plan: Plan, shown: bool) -> None:
    parts = parts_to_migrate(folder, plan.widened.values())
    if not parts:
        return
    progress = Progress(shown, "parts")
    progress.note(f"Bringing the columns of {folder} up to date. No cell is recomputed for that.")
    progress.start(0, len(parts))
    try:
        for part, table in parts:
            migrate(part, table)
            progress.advance(1)
    finally:
        progress.stop()


def _compute(sweep: Sweep, writer: Writer, where: Placement, shown: bool) -> RunResult:
    progress = Progress(shown)
    started, plan = time.monotonic(), plan_for(sweep, writer.folder)
    lacking, design, total = plan.lacking(), sweep.design.to_bytes(), sweep.design.cells
    run = provenance.describe(sweep, len(writer.manifest.runs) + 1, design)
    writer.begin(run, plan.study.tables, design)
    statuses, errors, unconverged, state = Counter[str](), Counter[str](), 0, "stopped"
    try:
        _migrate(writer.folder, plan, shown)
        for table, ids in lacking.retried.items():
            writer.drop_failures(table, ids)
        if lacking.slices:
            progress.start(total - lacking.cells, total)
            with closing(
                _outcomes(Queue(plan.batches(), lacking.slices), where, run, progress)
            ) as outcomes:
                for outcome in outcomes:
                    writer.commit(outcome.parts)
                    statuses.update(outcome.statuses)
                    errors.update(outcome.errors)
                    unconverged += outcome.unconverged
                    progress.advance(outcome.statuses.total())
                    for reason in outcome.errors:
                        progress.note(f"Some cells failed: {reason}")
        state = "finished"
    except KeyboardInterrupt:
        state = "interrupted"
        raise
    finally:
        progress.stop()
        seconds, computed = time.monotonic() - started, statuses.total()
        ended = replace(run, state=state, finished=provenance.now(), seconds=round(seconds, 3))
        # The rows are safe without this, and a full disk must not hide the first error.
        with suppress(DatasetError):
            writer.end(replace(ended, computed=computed, failed=statuses["failed"]))
    dataset = Dataset(writer.folder)
    return RunResult(dataset, total, computed, dict(statuses), unconverged, dict(errors), seconds)


def default_out(sweep: Sweep, out: PathLike | None) -> Path:
    return Path("results", sweep.name) if out is None else Path(out)


def execute(
    sweep: Sweep, out: Path, where: Placement, *, overwrite: bool, repair: bool, shown: bool
) -> RunResult:
    refuse_job_folder(out)
    progress = Progress(shown)
    with open_writer(out) as writer:
        if overwrite:
            writer.clear()
        for path in writer.set_aside_faults() if repair else ():
            progress.note(f"Set aside {path}.")
        return _compute(sweep, writer, where, shown)
