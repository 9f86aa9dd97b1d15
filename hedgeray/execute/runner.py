"""Run a sweep into a dataset."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from hedgeray.config.sweep import Sweep
from hedgeray.core.aliases import PathLike
from hedgeray.display.card import Card, Displayed
from hedgeray.execute import interrupts, joining, provenance
from hedgeray.execute.batches import Queue
from hedgeray.execute.card import run_card
from hedgeray.execute.placement import Placement, outcomes
from hedgeray.execute.plan import Lacking, Plan
from hedgeray.execute.progress import Progress
from hedgeray.execute.ray.cluster import refuse_job_folder
from hedgeray.execute.remarks import doubts_about
from hedgeray.execute.storing import Storing
from hedgeray.execute.worker import Outcome
from hedgeray.store.backend import Staging
from hedgeray.store.dataset import Dataset, open_table, open_tables
from hedgeray.store.doubts import MARKS, Doubts, each_caveat
from hedgeray.store.files import DatasetError
from hedgeray.store.location import Location, locate
from hedgeray.store.manifest import Run, read_manifest
from hedgeray.store.merging import SMALL, TINY
from hedgeray.store.migration import migrate, parts_to_migrate
from hedgeray.store.objects.url import Url
from hedgeray.store.redo import Redo
from hedgeray.store.writer import Writer, is_vacant, open_writer


@dataclass(frozen=True)
class RunResult(Displayed):
    """How a run went. `hedgeray.run` returns it. The counts are of the study's own table.

    Attributes:
        dataset: The whole folder, with the cells of other runs too.
        cells: How many the whole sweep has.
        computed: How many this run computed, failed ones included. The others were stored already.
        statuses: How many of the computed cells have each.
        unconverged: Computed cells that reached the last level without meeting the tolerance.
        errors: Why rows of any table failed, and how many. The next run tries them again.
        seconds: How long the run took.
        doubts: A line for each caveat or status of the sweep's cells, whichever run computed them.

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> result = hedgeray.run("paper", out=folder, serial=True, progress=False)
        >>> result.computed, result.statuses
        (6, {'ok': 6})
    """

    dataset: Dataset
    cells: int
    computed: int
    statuses: dict[str, int]
    unconverged: int
    errors: dict[str, int]
    seconds: float
    doubts: tuple[str, ...] = ()

    def _card(self) -> Card:
        return run_card(self)


@dataclass(frozen=True)
class Handling:
    """What a run does with the results that it finds, besides keeping them."""

    overwrite: bool = False
    repair: bool = False
    redo: bool = False


@dataclass
class _Tally:
    """What a run has computed so far."""

    started: float = field(default_factory=time.monotonic)
    statuses: Counter[str] = field(default_factory=Counter)
    errors: Counter[str] = field(default_factory=Counter)
    caveats: Counter[str] = field(default_factory=Counter)
    unconverged: int = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def add(self, outcome: Outcome) -> None:
        self.statuses.update(outcome.statuses)
        self.errors.update(outcome.errors)
        self.caveats.update(outcome.caveats)
        self.unconverged += outcome.unconverged

    def doubts(self, sweep: Sweep, dataset: Dataset) -> Doubts:
        """Of all the sweep's cells. The stored rows are read only if the counts fall short."""
        table = sweep.study.table
        is_plain = table.depth == 1 and not MARKS.keys() & set(table.schema.names)
        if is_plain and self.caveats.total() == sweep.design.cells:
            return Doubts(each_caveat(self.caveats), dict(self.statuses), {})
        return doubts_about(sweep, dataset)

    def result(self, dataset: Dataset, cells: int) -> RunResult:
        return RunResult(
            dataset=dataset,
            cells=cells,
            computed=self.statuses.total(),
            statuses=dict(self.statuses),
            unconverged=self.unconverged,
            errors=dict(self.errors),
            seconds=self.seconds,
        )


def default_out(sweep: Sweep, out: PathLike | Url | None) -> Location:
    return Path("results", sweep.name) if out is None else locate(out)


def dataset_in(folder: Location) -> Dataset | None:
    """None if a new dataset can start there."""
    return None if is_vacant(folder) else Dataset(folder)


def plan_for(sweep: Sweep, dataset: Dataset | None, redo: bool) -> Plan:
    """Set a sweep against what a dataset holds, and refuse to mix unlike results."""
    if dataset is None:
        return Plan(sweep.design, sweep.study, {})
    stored = open_tables(dataset)
    runs = read_manifest(dataset.path).runs
    joining.refuse_other_columns(dataset.path, runs, stored, sweep)
    plan = Plan(sweep.design, sweep.study, stored, redo=redo)
    if not plan.is_blank:
        joining.refuse_edited_code(dataset.path, runs, sweep)
        joining.refuse_other_settings(dataset.path, runs, sweep)
    return plan


@contextmanager
def _recorded(sweep: Sweep, plan: Plan, writer: Writer, tally: _Tally) -> Iterator[Run]:
    """Enter a run in the manifest, and afterwards how it went."""
    design = sweep.design.to_bytes()
    run = provenance.describe(sweep, len(writer.manifest.runs) + 1, design)
    writer.begin(run, plan.study.tables, design)
    state = "stopped"
    try:
        yield run
        state = "finished"
    except KeyboardInterrupt:
        state = "interrupted"
        raise
    finally:
        ended = replace(
            run,
            state=state,
            finished=provenance.now(),
            seconds=round(tally.seconds, 3),
            computed=tally.statuses.total(),
            failed=tally.statuses["failed"],
        )
        # The rows are safe without this, and a full disk must not hide the first error.
        with suppress(DatasetError):
            writer.end(ended)


@contextmanager
def _progress(shown: bool, unit: str, done: int, total: int) -> Iterator[Progress]:
    progress = Progress(shown, unit)
    progress.start(done, total)
    try:
        yield progress
    finally:
        progress.stop()


def _migrate(writer: Writer, plan: Plan, shown: bool) -> None:
    folder = writer.folder
    parts = parts_to_migrate(folder, plan.widened.values())
    if not parts:
        return
    with _progress(shown, "parts", 0, len(parts)) as progress:
        progress.note(f"Bringing the columns of {folder} up to date. That recomputes no cell.")
        for part, table in parts:
            migrate(writer.backend, part, table)
            progress.advance(1)


def _prepare(writer: Writer, plan: Plan, lacking: Lacking, shown: bool) -> None:
    """Make the stored rows ready to be joined by new ones."""
    _migrate(writer, plan, shown)
    for table, ids in lacking.retried.items():
        writer.drop_failures(table, ids)


def _redos(writer: Writer, dataset: Dataset, plan: Plan) -> dict[str, Redo]:
    recipes = {recipe.table.name: recipe for recipe in plan.study.recipes}
    return {
        name: Redo(writer.backend, open_table(dataset, name), recipe)
        for name, recipe in recipes.items()
    }


def _staging(writer: Writer, where: Placement, redo: bool) -> Staging | None:
    """Where workers write their own parts, if they do. A redo must have the rows at hand."""
    is_reachable = where.shares_folders or isinstance(writer.folder, Url)
    if where.serial or redo or not is_reachable:
        return None
    return writer.backend.staging()


def _announce(outcome: Outcome, progress: Progress) -> None:
    progress.advance(outcome.statuses.total())
    for reason in outcome.errors:
        progress.note(f"Some cells failed: {reason}")
    if outcome.remark:
        progress.note(outcome.remark)


def _compute(
    sweep: Sweep, writer: Writer, where: Placement, redo: bool, shown: bool
) -> tuple[RunResult, Doubts]:
    tally = _Tally()
    found = dataset_in(writer.folder)
    plan = plan_for(sweep, found, redo)
    lacking = plan.lacking()
    total = sweep.design.cells
    with _recorded(sweep, plan, writer, tally) as run:
        _prepare(writer, plan, lacking, shown)
        dataset = found or Dataset(writer.folder)
        if lacking.slices:
            redos = _redos(writer, dataset, plan) if redo else {}
            staging = _staging(writer, where, redo)
            workers_write = staging is not None
            queue = Queue(plan.batches, lacking.slices, may_stretch=workers_write)
            is_remote = where.shared_disk or isinstance(writer.folder, Url)
            small = SMALL if workers_write and is_remote else TINY
            storing = Storing(writer, queue, redos, small, workers_merge=workers_write)
            with (
                _progress(shown, "cells", total - lacking.cells, total) as progress,
                closing(outcomes(queue, lacking.cells, where, run, progress, staging)) as rounds,
            ):
                for finished in rounds:
                    storing.commit(finished)
                    for outcome in finished:
                        tally.add(outcome)
                        _announce(outcome, progress)
                    storing.merge_what_is_due()
    return tally.result(dataset, total), tally.doubts(sweep, dataset)


def execute(
    sweep: Sweep, out: Location, where: Placement, handling: Handling, *, shown: bool
) -> tuple[RunResult, Doubts]:
    """Compute and store the cells that a folder lacks. `shown` is whether progress is."""
    if isinstance(out, Path):
        refuse_job_folder(out)
    notes = Progress(shown)
    with interrupts.never_dropped(), open_writer(out, notes.note) as writer:
        if handling.overwrite:
            writer.clear()
        if handling.repair:
            for path in writer.set_aside_faults():
                notes.note(f"Set aside {path}.")
        return _compute(sweep, writer, where, handling.redo, shown)
