"""Solve one cell, with no Ray, no Hydra and no files."""

from dataclasses import make_dataclass
from typing import Any

import numpy as np

from hedgeray.core.errors import HedgerayError
from hedgeray.design.cells import Cells, Labels
from hedgeray.model.decision import Decision
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.studies.columns import CELL_ID, INPUTS
from hedgeray.studies.evaluate import Batch, Evaluator
from hedgeray.studies.frontier import DECISION_COLUMNS, FRONTIER

_LEFT_OUT = {CELL_ID.name, "error", *(column.name for column in (*INPUTS, *DECISION_COLUMNS))}
_FIELDS = {
    name: None for table in FRONTIER.tables for name in table.schema.names if name not in _LEFT_OUT
}
Solution = make_dataclass("Solution", list(_FIELDS), frozen=True, kw_only=True)
Solution.__module__ = __name__
Solution.__doc__ = """A cell's `frontier` row and its market's row. What is undefined is None."""

_EVALUATOR = Evaluator()


def solve_row(market: Market, target: Target, sim: Sim, decision: Decision) -> dict[str, Any]:
    """A cell's `frontier` row over its market's row, by column."""
    values = {
        group.prefix + name: np.full((1, 1), getattr(group, name), dtype=float)
        for group in (market.car, market.asset, market, target, sim, decision)
        for name in group.declared()
    }
    cells = Cells(Labels("", "", market.asset.model, sim.engine), values, 1, 1)
    wanted = {table.name: np.ones((1, 1), bool) for table in FRONTIER.tables}
    found: dict[str, Any] = {}
    for rows in _EVALUATOR.evaluate(Batch(FRONTIER, cells, wanted))[1]:
        found |= rows.rows.to_pylist()[0]
        if found["error"]:
            raise HedgerayError(f"The cell could not be solved: {found['error']}")
    return found


def solve_cell(market: Market, target: Target | None = None, sim: Sim | None = None) -> Any:
    """Return a `Solution`, with the same numbers that a sweep would store.

    The target is `Target(ratio=1)` unless given. A cell takes a few milliseconds, once the
    kernels are loaded.
    """
    found = solve_row(market, target or Target(ratio=1), sim or Sim(), Decision())
    return Solution(**{name: found[name] for name in _FIELDS})
