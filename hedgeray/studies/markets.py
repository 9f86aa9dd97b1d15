"""The `markets` table: the profit maximum under each measure, and the hurting factor."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hedgeray.studies.cells import Floats
from hedgeray.studies.columns import (
    INPUTS,
    NO_PROFIT,
    OK,
    OUTCOME,
    STATUSES,
    Column,
    Table,
    Text,
    Values,
    with_error,
)

if TYPE_CHECKING:
    from hedgeray.solve.market import MarketSolver

MARKETS = Table(
    "markets",
    "A row for each market. With status `no_profit`, the `nv_` columns and those of the hurting "
    "factor are null.",
    "market_id",
    (
        *INPUTS,
        *OUTCOME,
        *with_error("nv_price", "Price that maximises expected profit.", "money"),
        *with_error("nv_vpq", "VPQ that maximises expected profit.", "units"),
        Column("nv_quantity", "Quantity that maximises expected profit.", "units"),
        *with_error("nv_profit", "The maximum expected profit.", "money"),
        *with_error("nv_risk", "Standard deviation of the profit there.", "money"),
        Column("rn_price", "Risk-neutral optimal price. Null if that makes no profit.", "money"),
        Column("rn_vpq", "Risk-neutral optimal VPQ. Null if that makes no profit.", "units"),
        Column("sharpe", "Sharpe ratio S of the investment. Null if the hedge is undefined."),
        Column(
            "trend",
            "What the asset's trend does to demand, over the central 99.8% of the market size: "
            "`helps`, `hurts`, `mixed` or `none`.",
            "",
            pa.string(),
        ),
        *with_error("r_circ", "The paper's r°."),
        *with_error("hurting_factor", "The hurting factor Δ. Null if r° < 1.", "money"),
        Column("vpq_bound", "R°, a bound on the hedged VPQ. Null unless Δ < 0.", "units"),
    ),
)


def solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    return solver.market_row()


def finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.solve.hurting import COLUMNS, TRENDS

    found = dict(zip(COLUMNS, rows.T, strict=True))
    return {
        **found,
        "sharpe": inputs["sharpe"],
        "trend": Text(found["trend"].astype(np.int64), TRENDS),
        "status": Text(np.where(np.isnan(found["nv_profit"]), NO_PROFIT, OK), STATUSES),
        "converged": found["risk_error"] <= inputs["rtol"],
    }
