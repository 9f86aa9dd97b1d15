"""The `frontier` study: the least risk for each target, with hedging and without."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hedgeray.model.target import TARGET_KINDS
from hedgeray.studies.cells import Floats, Ids
from hedgeray.studies.columns import (
    CELL_ID,
    HEDGE_UNDEFINED,
    INPUTS,
    NO_PROFIT,
    OK,
    OUTCOME,
    STATUSES,
    TARGET_UNREACHABLE,
    Column,
    Table,
    Text,
    Values,
    with_error,
)
from hedgeray.studies.study import TARGET_COLUMNS, Study, targets

if TYPE_CHECKING:
    from hedgeray.solve.market import MarketSolver


def _side(side: str, how: str) -> Iterator[Column]:
    yield from with_error(f"{side}_price", f"Price P with the least risk, {how}.", "money")
    yield from with_error(f"{side}_vpq", f"VPQ R with the least risk, {how}.", "units")
    yield Column(f"{side}_quantity", "Quantity Q = R − bP there.", "units")
    yield Column(f"{side}_service_level", "Real-world chance that Q meets the demand.")
    yield from with_error(f"{side}_risk", f"Standard deviation of the return, {how}.", "money")
    yield from with_error(f"{side}_unhedgeable_risk", "Its part from demand's own noise.", "money")


_TABLE = Table(
    "frontier",
    "A row for each cell. The `hedged_` columns and `v0` are null unless the status is `ok`. The "
    "`unhedged_` columns are null unless m lies between 0 and a positive maximum profit.",
    "cell_id",
    (
        CELL_ID,
        *INPUTS,
        *TARGET_COLUMNS,
        *OUTCOME,
        Column("m_ratio", "m over the maximum profit. Null if either is."),
        *with_error("m", "The mean return. Null if the target does not give one.", "money"),
        *_side("hedged", "with hedging"),
        *with_error("hedged_investment_risk", "The hedged risk's part from investing.", "money"),
        Column("v0", "Risk-neutral mean payoff V₀ of the hedged decision.", "money"),
        Column("hedged_production_mean", "Its real-world mean payoff.", "money"),
        *_side("unhedged", "without hedging"),
        Column(
            "unhedged_financial_variance",
            "Unhedged risk squared, less its unhedgeable part squared. It can be negative.",
            "money²",
        ),
        *with_error(
            "risk_reduction", "1 − hedged / unhedged risk. Null without both, or at 0 / 0."
        ),
        Column("corner", "Whether it is best to make nothing and only trade.", "", pa.bool_()),
        Column("above_maximum", "Whether m exceeds the maximum profit.", "", pa.bool_()),
    ),
)


def status_of(solved: Floats, means: Floats, inputs: Mapping[str, Floats]) -> Ids:
    """Why a result that needs a hedge at the mean return m is NaN."""
    by_ratio = inputs["target_kind"] == TARGET_KINDS.index("ratio")
    reasons = [~np.isnan(solved), by_ratio & np.isnan(means), np.isnan(inputs["sharpe"])]
    return np.select(reasons, [OK, NO_PROFIT, HEDGE_UNDEFINED], TARGET_UNREACHABLE)


def _solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    return solver.frontier(points["target_kind"], points["target_value"])  # type: ignore[arg-type]


def _finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.solve.frontier import COLUMNS

    found = dict(zip(COLUMNS, np.ascontiguousarray(rows.T), strict=True))
    as_given = (inputs["target_kind"] == TARGET_KINDS.index("ratio")) & ~np.isnan(found["m"])
    return {
        **found,
        "m_ratio": np.where(as_given, inputs["target_value"], found["m_ratio"]),
        "status": Text(status_of(found["hedged_risk"], found["m"], inputs), STATUSES),
        "converged": found["risk_error"] <= inputs["rtol"],
    }


FRONTIER = Study(
    "frontier",
    _TABLE,
    targets,
    _solve,
    _finish,
    shown=(
        "m",
        "hedged_price",
        "hedged_quantity",
        "hedged_risk",
        "hedged_risk_se",
        "unhedged_risk",
        "risk_reduction",
    ),
)
