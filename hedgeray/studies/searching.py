"""Evaluate a batch of searches. Each solves many cells, and gives a row for each of its roots."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from hedgeray.boundaries.trace import Trace
from hedgeray.core.arrays import Text, Values
from hedgeray.core.codes import Direction, RowStatus
from hedgeray.core.columns import Role
from hedgeray.core.records import NULL, Row, null_rows
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells
from hedgeray.model.boundary import Boundary
from hedgeray.model.sim import Sim
from hedgeray.model.target import TARGET_KEYS
from hedgeray.studies.evaluate import Batch, Finished, fail, reason_of
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.recipe import Recipe

CROSSING = "crossing"
WATCHED: dict[str, Recipe] = {
    column.name: recipe
    for recipe in FRONTIER.recipes
    for column in recipe.results
    if column.type is float
}
"""The results that a search can watch, and how each is computed."""
_SEED = f"{Sim.prefix}seed"
_SEEDS = int(Sim.declared()["seed"].at_most) + 1
Fields = dict[str, Any]


class CellProbe:
    """Solves the one cell of some `Cells` as `frontier` would, at any value of the moved key."""

    def __init__(self, cell: Cells) -> None:
        self._cell = cell
        self._along = str(cell.labels.along)
        self._of = str(cell.labels.of)
        self.rows: dict[float, Row] = {}
        """What the cell's own seed gave at each value."""

    def __call__(self, x: float, other_seed: int = 0) -> tuple[float, float]:
        seed = (int(self._cell.values[_SEED].item()) + other_seed) % _SEEDS
        moved = {self._along: np.full((1, 1), x), _SEED: np.full((1, 1), seed, float)}
        cell = replace(self._cell, values={**self._cell.values, **moved})
        recipe = WATCHED[self._of]
        out = null_rows(recipe.results, 1)
        solver = next(FRONTIER.solvers(cell))()
        recipe.solve(solver, cell.points_in(np.ones((1, 1), bool), list(cell.values)), out)
        row = out[0]
        if not other_seed:
            self.rows[x] = row
        error = f"{self._of}_se"
        return float(row[self._of]), float(row[error]) if error in WATCHED else math.nan


def _outcome(status: RowStatus, rows: list[Row]) -> Fields:
    """What holds of the cells that a row rests on."""
    caveats = np.bitwise_or.reduce([max(row["caveats"], 0) for row in rows])
    converged = all(row["converged"] != 0 for row in rows)
    return {"status": status, "converged": converged, "caveats": caveats}


def _rootless(rows: list[Row], of: str) -> Fields:
    """If the result is nowhere defined, the status says why."""
    defined = [row for row in rows if np.isfinite(row[of])]
    statuses = Counter(RowStatus(row["status"]) for row in rows)
    if defined or RowStatus.OK in statuses:
        return _outcome(RowStatus.NO_ROOT, defined or rows)
    return _outcome(statuses.most_common(1)[0][0], rows)


def _search(cell: Cells) -> list[Fields]:
    """The results of one cell's rows."""
    # Imported only now, since SciPy's solvers are slow to load.
    from hedgeray.boundaries.roots import Edge, Jump, Root, find_crossings

    probe = CellProbe(cell)
    of = str(cell.labels.of)
    trace = Trace(probe, Boundary(**next(cell.fields(Boundary))))
    crossings = find_crossings(trace)
    roots = [each for each in crossings if isinstance(each, Root)]
    jumps = [each.x for each in crossings if isinstance(each, Jump)]
    values = {x: row[of] for x, row in probe.rows.items() if np.isfinite(row[of])}
    shared = {
        "roots": len(roots),
        "evaluations": trace.evaluations,
        "jumps": len(jumps),
        "first_jump": min(jumps, default=math.nan),
        "touches": trace.touches() + sum(isinstance(each, Edge) for each in crossings),
        "gaps": len(list(trace.stretches(defined=False))),
        "defined_low": min(values, default=math.nan),
        "defined_high": max(values, default=math.nan),
        "least": min(values.values(), default=math.nan),
        "most": max(values.values(), default=math.nan),
    }
    own = [
        {
            "root": root.x,
            "root_se": root.error,
            "slope": root.slope,
            "direction": Direction.RISING if root.slope > 0 else Direction.FALLING,
            **_outcome(RowStatus.OK, [probe.rows[root.x]]),
        }
        for root in roots
    ] or [{"direction": NULL, **_rootless(list(probe.rows.values()), of)}]
    return [{CROSSING: number, **fields, **shared} for number, fields in enumerate(own, 1)]


def _inputs(batch: Batch, table: Table) -> Fields:
    """Those of a batch of one cell. The key that moves is null, but a target keeps its kind."""
    cell = batch.cells
    fields: Fields = {name: cell.ids(name).item() for name in table.named(Role.KEY)}
    fields |= {name: word for name, word in vars(cell.labels).items() if word}
    for key, values in cell.values.items():
        value = values.item()
        if key not in TARGET_KEYS:
            if name := batch.study.input_column(key, cell.labels):
                fields[name] = value
        elif key == cell.labels.along or not math.isnan(value):
            fields |= {"target_kind": TARGET_KEYS.index(key), "target_value": value}
    return fields


def _column(values: list[Any]) -> Values:
    if not isinstance(values[0], str):
        return np.array(values)
    words, codes = np.unique(values, return_inverse=True)
    return Text(codes, words.tolist())


def _finished(table: Table, cells: list[list[Fields]]) -> Finished:
    rows = [row for own in cells for row in own]
    names = {name for row in rows for name in row}
    columns = {name: _column([row.get(name, math.nan) for row in rows]) for name in names}
    statuses = Counter(own[0]["status"].word for own in cells)
    unconverged = sum(not all(row["converged"] for row in own) for own in cells)
    return Finished(
        table.name, table.to_arrow(len(rows), columns), statuses, unconverged, Counter()
    )


def evaluate_searches(batch: Batch, seconds: float) -> tuple[int, list[Finished]]:
    """As `evaluate`, for a batch in which each slice is one cell."""
    deadline = time.monotonic() + seconds
    table = batch.study.table
    solved = []
    failed: list[Finished] = []
    reached = 0
    while reached < batch.cells.slices and not (reached and time.monotonic() > deadline):
        one = batch.take(np.array([reached]))
        try:
            results = _search(one.cells)
        except Exception as error:
            failed += fail(one, reason_of(error))
        else:
            inputs = _inputs(one, table)
            solved.append([inputs | fields for fields in results])
        reached += 1
    return reached, [_finished(table, solved), *failed] if solved else failed
