"""Evaluate a batch: solve each slice, and build each table's columns as arrays."""

import math
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.design.cells import ID_KEYS, Cells
from hedgeray.model.asset import GBM
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim
from hedgeray.payoffs.usercode.plugin import PluggedMarket
from hedgeray.studies.columns import FAILED, INPUT_KEYS, STATUSES, Text, Values
from hedgeray.studies.study import Recipe, Study, point_columns

if TYPE_CHECKING:
    from hedgeray.newsvendor.simulate.simulator import Simulator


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


class Rows(NamedTuple):
    """Rows of one table that were all solved, or all failed. The counts are of their ids."""

    table: str
    rows: pa.Table
    statuses: Counter[str]
    unconverged: int
    errors: Counter[str]


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"[:500]


class _Sheet:
    """One table's rows of a batch, as they are solved."""

    def __init__(self, batch: Batch, recipe: Recipe) -> None:
        self._cells, self._table = batch.cells, recipe.table
        self._solve, self._finish = recipe.solve, recipe.finish
        self._mask = batch.wanted[recipe.table.name]
        self._points = recipe.points(batch.cells, self._mask)
        self.starts = [0, *self._mask.sum(axis=1).cumsum().tolist()]
        self._found: list[Floats] = []
        self.errors: dict[int, str] = {}

    def solve(self, solver: Callable[[], Any], start: int, stop: int) -> None:
        """Solve some of one market's rows. If that raises, find which rows are to blame."""
        if start == stop:
            return
        ready = None
        try:
            ready = solver()
            self._found.append(
                self._solve(ready, {k: v[start:stop] for k, v in self._points.items()})
            )
        except Exception as error:
            if ready is None or stop - start == 1:
                self.errors.update(dict.fromkeys(range(start, stop), _reason(error)))
            else:
                self.solve(solver, start, (start + stop) // 2)
                self.solve(solver, (start + stop) // 2, stop)

    def rows(self, sharpes: Floats) -> list[Rows]:
        """The rows of the slices that were reached: one for each Sharpe ratio."""
        count, out = self.starts[len(sharpes)], []
        failed = np.zeros(count, bool)
        failed[list(self.errors)] = True
        if self._found:
            mask, points = self._narrowed(len(sharpes), ~failed)
            inputs = self._inputs(mask, points)
            known = {"rtol": inputs["rtol"], "sharpe": self._cells.select(sharpes[:, None], mask)}
            found = self._finish(np.concatenate(self._found), {**points, **known})  # type: ignore[dict-item]
            out.append(self._finished(mask, inputs | found | {"error": _same(mask, None)}))
        if self.errors:
            mask, points = self._narrowed(len(sharpes), failed)
            words, codes = np.unique(
                [self.errors[row] for row in sorted(self.errors)], return_inverse=True
            )
            outcome = {
                "status": Text(np.full(len(codes), FAILED), STATUSES),
                "error": Text(codes, words.tolist()),
            }
            out.append(self._finished(mask, self._inputs(mask, points) | outcome))
        return out

    def _narrowed(self, slices: int, kept: Mask) -> tuple[Mask, dict[str, Floats]]:
        mask = self._mask[:slices].copy()
        mask[self._mask[:slices]] = kept
        return mask, {name: values[: len(kept)][kept] for name, values in self._points.items()}

    def _inputs(self, mask: Mask, points: Mapping[str, Floats]) -> dict[str, Values]:
        cells = self._cells.take(np.arange(len(mask)))
        columns: dict[str, Values] = point_columns(points) if points else {}
        for key, name in INPUT_KEYS.items():
            if key in cells.values:
                columns[name] = cells.select(cells.values[key], mask)
        columns |= {name: _same(mask, word) for name, word in vars(cells.labels).items() if word}
        ids = (column.name for column in self._table.columns if column.name in ID_KEYS)
        return columns | {name: cells.select(cells.ids(name), mask) for name in ids}

    def _finished(self, mask: Mask, columns: Mapping[str, Values]) -> Rows:
        count = int(mask.sum())
        unconverged = count - int(np.sum(columns.get("converged", count)))  # type: ignore[arg-type]
        statuses, errors = _tally(columns["status"]), _tally(columns["error"])
        return Rows(
            self._table.name, self._table.rows(count, columns), statuses, unconverged, errors
        )


def _same(mask: Mask, word: str | None) -> Text:
    return Text(np.full(np.count_nonzero(mask), -1 if word is None else 0), [word or ""])


def _tally(column: Values) -> Counter[str]:
    assert isinstance(column, Text)
    counts = np.bincount(column.codes + 1, minlength=len(column.words) + 1)[1:].tolist()
    return +Counter(dict(zip(column.words, counts, strict=True)))


def fail(batch: Batch, reason: str) -> list[Rows]:
    """Rows that record why a whole batch could not be evaluated."""
    sheets = [_Sheet(batch, recipe) for recipe in batch.study.recipes]
    for sheet in sheets:
        sheet.errors = dict.fromkeys(range(sheet.starts[-1]), reason)
    return [rows for sheet in sheets for rows in sheet.rows(np.empty(batch.cells.slices))]


class Evaluator:
    """Holds one simulator, with its random numbers, for as many batches as it is given."""

    def __init__(self) -> None:
        self._latest: tuple[tuple[Any, Sim], Any] | None = None

    @cached_property
    def simulator(self) -> "Simulator":
        from hedgeray.newsvendor.simulate.simulator import Simulator

        return Simulator()

    def solver(self, market: Market | PluggedMarket, sim: Sim) -> Any:
        """The market's solver. The latest is kept, since one market may come in many batches."""
        if self._latest is None or self._latest[0] != (market, sim):
            self._latest = (market, sim), self._new_solver(market, sim)
        return self._latest[1]

    def _new_solver(self, market: Market | PluggedMarket, sim: Sim) -> Any:
        if isinstance(market, PluggedMarket):
            from hedgeray.payoffs.solver import GeneralSolver

            return GeneralSolver(market.build(), sim)
        from hedgeray.newsvendor.solver import MarketSolver

        return MarketSolver(self.simulator, market, sim)

    def warm_up(self) -> None:
        """Compile or load the kernels, so that the first batch is as quick as the rest."""
        car = Car(intercept=100, asset_slope=1, price_slope=1, cost=50, noise=10)
        solver = self.solver(Market(car, GBM(x0=10, mu=0.1, sigma=0.3)), Sim())
        solver.market_row()
        solver.frontier(np.zeros(1, np.int64), np.ones(1))

    def evaluate(self, batch: Batch, seconds: float = math.inf) -> tuple[int, list[Rows]]:
        """Solve slices until time is up. Returns how many were reached, and their rows."""
        deadline, sharpes = time.monotonic() + seconds, []
        sheets = [_Sheet(batch, recipe) for recipe in batch.study.recipes]
        for index, (market, sim) in enumerate(batch.study.markets(batch.cells)):
            solver = partial(self.solver, market, sim)
            for sheet in sheets:
                sheet.solve(solver, sheet.starts[index], sheet.starts[index + 1])
            sharpes.append(market.asset.sharpe(market.horizon))
            if time.monotonic() > deadline:
                break
        known = np.array(sharpes, dtype=float)
        return len(known), [rows for sheet in sheets for rows in sheet.rows(known)]
