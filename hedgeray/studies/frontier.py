"""The `frontier` study: the least risk for each target, with hedging and without."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.design.cells import Cells
from hedgeray.model.decision import Decision
from hedgeray.studies.columns import (
    CELL_ID,
    INPUTS,
    OUTCOME,
    Column,
    Table,
    Text,
    Values,
    flag,
    input_columns,
    with_error,
)
from hedgeray.studies.study import (
    MEAN_RATIO,
    MEAN_RETURN,
    TARGET_COLUMNS,
    TARGET_KEYS,
    Recipe,
    Study,
    given,
    outcome,
    targets,
)

if TYPE_CHECKING:
    from hedgeray.newsvendor.solver import MarketSolver


def _side(side: str, how: str) -> Iterator[Column]:
    yield from with_error(f"{side}_price", f"Price P with the least risk, {how}.", "money")
    yield from with_error(f"{side}_vpq", f"VPQ R with the least risk, {how}.", "units")
    yield Column(f"{side}_quantity", "Quantity Q = R − bP there.", "units")
    yield Column(f"{side}_service_level", "Real-world chance that Q meets the demand.")
    yield from with_error(f"{side}_risk", f"Standard deviation of the return, {how}.", "money")
    yield from with_error(f"{side}_unhedgeable_risk", "Its part from demand's own noise.", "money")
    yield Column(
        f"{side}_incremental_risk", "The frontier's slope, d risk / d m. Null if infinite."
    )


DECISION_COLUMNS = input_columns(Decision)
_TABLE = Table(
    "frontier",
    "A row for each cell. The `hedged_` columns and `v0` are null unless the status is `ok`. The "
    "`unhedged_` columns are null unless m lies between 0 and a positive maximum profit, and "
    "a fixed price or quantity can earn it.",
    "cell_id",
    (
        CELL_ID,
        *INPUTS,
        *TARGET_COLUMNS,
        *DECISION_COLUMNS,
        *OUTCOME,
        MEAN_RATIO,
        *with_error(*MEAN_RETURN[:3]),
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
        flag("corner", "Whether it is best to make nothing and only trade."),
        flag("above_maximum", "Whether m exceeds the maximum profit."),
        Column(
            "theorem",
            "At `ratio=1`, the part of the paper that applies: `2`, `3(ii)` or `3(iii)`. Null if "
            "an assumption fails, the trend is mixed, there is no hedge, or a decision is fixed.",
            "",
            pa.string(),
        ),
        flag("theorem_holds", "Whether its conclusion held, within two standard errors."),
    ),
)


def _points(cells: Cells, mask: Mask) -> dict[str, Floats]:
    return targets(cells, mask) | given(cells, mask, Decision)


def _solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    kinds, values = cast(Ints, points["target_kind"]), points["target_value"]
    if "decision_price" not in points and "decision_quantity" not in points:
        return solver.frontier(kinds, values)
    from hedgeray.newsvendor.optimise.frontier import COLUMNS

    unset, rows = np.full(len(kinds), np.nan), np.empty((len(kinds), len(COLUMNS)))
    prices, quantities = (points.get(column.name, unset) for column in DECISION_COLUMNS)
    fixed = ~(np.isnan(prices) & np.isnan(quantities))
    if fixed.any():
        rows[fixed] = solver.constrained(
            kinds[fixed], values[fixed], prices[fixed], quantities[fixed]
        )
    if not fixed.all():
        rows[~fixed] = solver.frontier(kinds[~fixed], values[~fixed])
    return rows


def _finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.newsvendor.optimise.frontier import COLUMNS
    from hedgeray.newsvendor.theory.theorems import THEOREMS

    found = dict(zip(COLUMNS, np.ascontiguousarray(rows.T), strict=True))
    theorem = Text(np.nan_to_num(found["theorem"], nan=-1).astype(np.int64), THEOREMS)
    return {**found, **outcome(found["hedged_risk"], found, inputs), "theorem": theorem}


RECIPE = Recipe(_TABLE, _points, _solve, _finish)
FRONTIER = Study(
    "frontier",
    RECIPE,
    shown=(
        "m",
        "hedged_price",
        "hedged_quantity",
        "hedged_risk",
        "hedged_risk_se",
        "unhedged_risk",
        "risk_reduction",
    ),
    options=(Decision,),
    alternatives=(TARGET_KEYS, tuple(Decision.prefix + name for name in Decision.declared())),
)
