"""The `markets` table: the profit maximum under each measure, and the hurting factor."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats
from hedgeray.model.market import TRENDS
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
    flag,
    with_error,
)

if TYPE_CHECKING:
    from hedgeray.newsvendor.solver import MarketSolver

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
        Column("long_run_gap", "E[X∞] − X₀. Null unless the price reverts to a mean.", "money"),
        Column("mean_size", "Real-world mean of the market size, E[A_T].", "units"),
        Column("rn_mean_size", "Risk-neutral mean of the market size.", "units"),
        flag("assumption_1", "Whether 2r² + r′ > 0 for the hazard rate r, under both measures."),
        flag("assumption_2", "Whether the maximum profit is positive."),
        flag("assumption_3", "Whether E[(bc − A_T)⁺] ≤ min(2b(c − s), √(4b · profit))."),
        flag("kappa_condition", "Whether κT < π/4, which the hedge needs."),
        flag("sufficient_condition", "Whether the paper's condition that implies 2 and 3 holds."),
        Column("mann_whitney_p", "One-sided p-value of the trend. Null if not asked, or no trend."),
    ),
)
_EXTRAS = ("long_run_gap", "kappa_condition", "mann_whitney_p")


def solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    """One row: _EXTRAS, then the solver's columns."""
    market, sim, p_value = solver.market, solver.sim, math.nan
    if sim.mann_whitney:
        from hedgeray.newsvendor.theory import mann_whitney

        p_value = mann_whitney.p_value(market, sim.mann_whitney, sim.seed)
    long_run = market.asset.long_run_mean()
    gap = math.nan if long_run is None else long_run - market.asset.x0
    extras = gap, market.asset.has_hedge(market.horizon), p_value
    return np.concatenate((extras, solver.market_row()[0]))[None]


def finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.newsvendor.level import MARKET_COLUMNS

    found = dict(zip((*_EXTRAS, *MARKET_COLUMNS), rows.T, strict=True))
    return {
        **found,
        "sharpe": inputs["sharpe"],
        "trend": Text(found["trend"].astype(np.int64), TRENDS),
        "status": Text(np.where(np.isnan(found["nv_profit"]), NO_PROFIT, OK), STATUSES),
        "converged": found["risk_error"] <= inputs["rtol"],
    }
