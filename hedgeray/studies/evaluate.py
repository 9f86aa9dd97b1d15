"""Evaluate a batch: solve each slice into records, and join those with their inputs as Arrow."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.arrays import Text, Values
from hedgeray.core.codes import Caveat, Coded, RowStatus, words_of
from hedgeray.core.columns import Role
from hedgeray.core.records import ResultColumns, Rows, null_rows
from hedgeray.design.cells import Cells
from hedgeray.design.ids import ID_KEYS
from hedgeray.model.solver import Solver
from hedgeray.model.target import TARGET_KEYS
from hedgeray.studies.recipe import ERROR, Recipe
from hedgeray.studies.study import InBulk, Share, Study

_LONGEST_REASON = 500
LEAST_IN_BULK = 48
"""Fewer slices do not repay the loading of one more kernel."""
_MOST_IN_BULK = 250
"""The clock is read after so many."""


@dataclass(frozen=True)
class Batch:
    """Cells, and for each of the study's tables a mask of the rows that are wanted."""

    study: Study
    cells: Cells
    wanted: Mapping[str, Mask]

    @property
    def count(self) -> int:
        return int(self.wanted[self.study.table.name].sum())

    def take(self, slices: Ints) -> "Batch":
        wanted = {table: mask[slices] for table, mask in self.wanted.items()}
        return Batch(self.study, self.cells.take(slices), wanted)

    def split(self, slices: int) -> tuple["Batch", "Batch | None"]:
        """The first slices, and the rest if there are any."""
        if slices >= self.cells.slices:
            return self, None
        return self.take(np.arange(slices)), self.take(np.arange(slices, self.cells.slices))


class Finished(NamedTuple):
    """Rows of one table that were all solved, or all failed. The counts are of their ids."""

    table: str
    rows: pa.Table
    statuses: Counter[str]
    unconverged: int
    errors: Counter[str]
    caveats: Counter[str] | None = None
    """By the text of that column, if they were counted."""


def reason_of(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"[:_LONGEST_REASON]


def _count(codes: Ints, kind: type[Coded]) -> Counter[str]:
    counts = np.bincount(codes).tolist()
    return +Counter(dict(zip(words_of(kind), counts, strict=False)))


class _Sheet:
    """One table's rows of a batch, as they are solved. Its cells are numbered slice by slice."""

    def __init__(self, batch: Batch, recipe: Recipe) -> None:
        self._batch = batch
        self._recipe = recipe
        self._table = recipe.table
        self._mask = batch.wanted[recipe.table.name]
        self._keys = list(filter(ID_KEYS[recipe.table.key], batch.cells.values))
        self._cells = batch.cells.points_in(self._mask, self._keys)
        self._results = ResultColumns(recipe.results, len(self._cells) * self._table.depth)
        self._starts = [0, *self._mask.sum(axis=1).cumsum().tolist()]
        self._errors: dict[int, str] = {}

    def _null_rows(self, cells: int) -> Rows:
        """Each cell's variants follow one another."""
        return null_rows(self._recipe.results, cells * self._table.depth)

    def _keep(self, first_cell: int, rows: Rows) -> None:
        self._results.put(first_cell * self._table.depth, rows)

    def share(self, slices: range) -> Share:
        starts = np.array(self._starts[slices.start : slices.stop + 1])
        cells = self._cells.take(slice(starts[0], starts[-1]))
        return Share(cells, starts - starts[0], self._null_rows(len(cells)))

    def keep_share(self, slices: range, share: Share) -> None:
        self._keep(self._starts[slices.start], share.out)

    def solve_slice(self, index: int, get_solver: Callable[[], Solver]) -> None:
        cells = range(self._starts[index], self._starts[index + 1])
        if not cells:
            return
        try:
            solver = get_solver()
        except Exception as error:
            self._errors |= dict.fromkeys(cells, reason_of(error))
        else:
            self._solve(solver, cells.start, cells.stop)

    def _solve(self, solver: Solver, start: int, stop: int) -> None:
        """Solve some of one market's cells. If that raises, find which are to blame."""
        rows = self._null_rows(stop - start)
        try:
            self._recipe.solve(solver, self._cells.take(slice(start, stop)), rows)
        except Exception as error:
            if stop - start == 1:
                self._errors[start] = reason_of(error)
            else:
                middle = (start + stop) // 2
                self._solve(solver, start, middle)
                self._solve(solver, middle, stop)
        else:
            self._keep(start, rows)

    def fail(self, reason: str) -> None:
        self._errors = dict.fromkeys(range(len(self._cells)), reason)

    def finish(self, slices: int) -> list[Finished]:
        """The rows of the first slices: those that were solved, and those that failed."""
        is_solved = np.arange(len(self._cells)) < self._starts[slices]
        is_failed = np.zeros_like(is_solved)
        is_failed[list(self._errors)] = True
        is_solved &= ~is_failed
        solved = [self._solved_rows(is_solved)] if is_solved.any() else []
        return [*solved, self._failed_rows(is_failed)] if self._errors else solved

    def _solved_rows(self, chosen: Mask) -> Finished:
        results = self._results.by_name()
        is_kept = chosen.repeat(self._table.depth)
        if not is_kept.all():
            results = {name: values[is_kept] for name, values in results.items()}
        count = int(np.count_nonzero(is_kept))
        rows = self._table.to_arrow(count, self._inputs(chosen) | results, coded=True)
        # An id's first variant speaks for it.
        firsts = {name: values[:: self._table.depth] for name, values in results.items()}
        statuses = _count(firsts["status"], RowStatus)
        unconverged = int(np.count_nonzero(firsts["converged"] == 0))
        caveats = _count(firsts["caveats"].clip(0), Caveat) if "caveats" in firsts else None
        return Finished(self._table.name, rows, statuses, unconverged, Counter(), caveats)

    def _failed_rows(self, chosen: Mask) -> Finished:
        reasons = [self._errors[cell] for cell in sorted(self._errors)]
        words, codes = np.unique(np.repeat(reasons, self._table.depth), return_inverse=True)
        outcome: dict[str, Values] = {
            "status": np.full(len(codes), RowStatus.FAILED),
            ERROR.name: Text(codes, words.tolist()),
        }
        rows = self._table.to_arrow(len(codes), self._inputs(chosen) | outcome)
        statuses = Counter({RowStatus.FAILED.word: len(reasons)})
        return Finished(self._table.name, rows, statuses, 0, Counter(reasons))

    def _inputs(self, chosen: Mask) -> dict[str, Values]:
        """The ids and the inputs of some cells: a value for each of their rows, or one for all."""
        cells = self._batch.cells
        mask = self._mask.copy()
        mask[self._mask] = chosen
        depth = self._table.depth

        def by_row(values: NDArray[Any]) -> NDArray[Any]:
            return values.repeat(depth) if depth > 1 else values

        columns: dict[str, Values] = {}
        for key in self._table.named(Role.KEY):
            columns[key] = by_row(cells.select(cells.ids(key), mask))
        for key in self._keys:
            values = cells.values[key]
            if key in TARGET_KEYS or np.isnan(values).all():
                continue
            if name := self._batch.study.input_column(key, cells.labels):
                is_constant = values.size == 1
                columns[name] = values.item() if is_constant else by_row(cells.select(values, mask))
        if any(key in TARGET_KEYS for key in self._keys):
            columns["target_kind"] = by_row(self._cells.kinds[chosen])
            columns["target_value"] = by_row(self._cells.values[chosen])
        columns |= {name: word for name, word in vars(cells.labels).items() if word}
        if self._table.variants:
            name, words = self._table.variants
            columns[name] = Text(np.tile(np.arange(depth), np.count_nonzero(chosen)), words)
        return self._batch.study.stored_inputs(columns)


def fail(batch: Batch, reason: str) -> list[Finished]:
    """Rows that record why a whole batch could not be evaluated."""
    sheets = [_Sheet(batch, recipe) for recipe in batch.study.recipes]
    for sheet in sheets:
        sheet.fail(reason)
    return [rows for sheet in sheets for rows in sheet.finish(batch.cells.slices)]


def _solve_singly(batch: Batch, sheets: list[_Sheet], slices: Ints) -> Iterator[int]:
    """After each slice, yield how many of the batch are done."""
    solvers = batch.study.solvers(batch.cells.take(slices))
    for index, get_solver in zip(slices.tolist(), solvers, strict=True):
        for sheet in sheets:
            sheet.solve_slice(index, get_solver)
        yield index + 1


def _solve_in_bulk(in_bulk: InBulk, batch: Batch, sheets: list[_Sheet], run: range) -> Ints:
    """Returns the slices that are left, and whose rows are spoilt."""
    slices = np.arange(run.start, run.stop)
    try:
        shares = [sheet.share(run) for sheet in sheets]
        is_solved = in_bulk(batch.cells.take(slices), shares)
    except (ArithmeticError, ValueError, MemoryError):
        # Solving singly finds which cell is to blame.
        return slices
    for sheet, share in zip(sheets, shares, strict=True):
        sheet.keep_share(run, share)
    return slices[~is_solved]


def _solve_all(batch: Batch, sheets: list[_Sheet]) -> Iterator[int]:
    """Solve in bulk what can be, and the rest singly. Now and then, yield how many are done."""
    everything = np.arange(batch.cells.slices)
    in_bulk = batch.study.in_bulk
    if in_bulk is None or len(everything) < LEAST_IN_BULK:
        yield from _solve_singly(batch, sheets, everything)
        return
    for start in range(0, len(everything), _MOST_IN_BULK):
        run = range(start, min(start + _MOST_IN_BULK, len(everything)))
        left = _solve_in_bulk(in_bulk, batch, sheets, run)
        if len(left):
            yield from _solve_singly(batch, sheets, left)
        yield run.stop


def evaluate(batch: Batch, seconds: float = math.inf) -> tuple[int, list[Finished]]:
    """Solve slices until time is up. Returns how many were reached, and their rows."""
    if batch.study.evaluator:
        return batch.study.evaluator(batch, seconds)
    deadline = time.monotonic() + seconds
    sheets = [_Sheet(batch, recipe) for recipe in batch.study.recipes]
    reached = 0
    for reached in _solve_all(batch, sheets):  # noqa: B007
        if time.monotonic() > deadline:
            break
    return reached, [rows for sheet in sheets for rows in sheet.finish(reached)]
