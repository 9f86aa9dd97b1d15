"""The `unhedged` study: the no-hedging frontiers that move only the price, or only the VPQ."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.studies.columns import CELL_ID, INPUTS, OUTCOME, Column, Table, Values, with_error
from hedgeray.studies.study import (
    MEAN_RATIO,
    MEAN_RETURN,
    TARGET_COLUMNS,
    Recipe,
    Study,
    outcome,
    targets,
)

if TYPE_CHECKING:
    from hedgeray.newsvendor.solver import MarketSolver


def _lever(name: str, how: str) -> Iterator[Column]:
    yield Column(f"{name}_price", f"Price that earns m, when {how}.", "money")
    yield Column(f"{name}_vpq", "VPQ there.", "units")
    yield from with_error(f"{name}_risk", "Standard deviation of the profit there.", "money")


_TABLE = Table(
    "unhedged",
    "A row for each cell. The risks and decisions are null unless m lies between 0 and a positive "
    "maximum profit. The `vpq_only_` columns may be null too if Assumption 3 fails.",
    "cell_id",
    (
        CELL_ID,
        *INPUTS,
        *TARGET_COLUMNS,
        *OUTCOME,
        MEAN_RATIO,
        MEAN_RETURN,
        *_lever("price_only", "each price gets its most profitable VPQ"),
        *_lever("vpq_only", "each VPQ gets its most profitable price"),
        *with_error("unhedged_risk", "The least risk when both are chosen for it.", "money"),
        Column("lowest_price", "Lower end of the price-only frontier: no profit.", "money"),
        Column("lowest_vpq", "Lower end of the VPQ-only frontier: no profit.", "units"),
    ),
)


def _solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    return solver.levers(points["target_kind"], points["target_value"])  # type: ignore[arg-type]


def _finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.newsvendor.optimise.levers import COLUMNS

    found = dict(zip(COLUMNS, rows.T, strict=True))
    # Here the hedge matters only to the targets that get their m from it.
    sharpe = np.where(np.isnan(found["m"]), inputs["sharpe"], 0.0)
    return {**found, **outcome(found["unhedged_risk"], found, {**inputs, "sharpe": sharpe})}


UNHEDGED = Study(
    "unhedged",
    Recipe(_TABLE, targets, _solve, _finish),
    shown=("m", "price_only_risk", "vpq_only_risk", "unhedged_risk"),
)
