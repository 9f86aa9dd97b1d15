"""The `surface` study: B(m, P, R) at given prices and VPQs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.parameters import Parameters, parameter
from hedgeray.design.cells import Cells
from hedgeray.studies.columns import (
    CELL_ID,
    INPUTS,
    OUTCOME,
    Column,
    Table,
    Values,
    flag,
    input_columns,
    with_error,
)
from hedgeray.studies.study import (
    MEAN_RETURN,
    TARGET_COLUMNS,
    TARGET_KEYS,
    Recipe,
    Study,
    outcome,
    targets,
)

if TYPE_CHECKING:
    from hedgeray.newsvendor.solver import MarketSolver


@dataclass(frozen=True, kw_only=True)
class Surface(Parameters):
    """A decision, given outright or as offsets from the cell's hedged optimum."""

    prefix: ClassVar[str] = "surface."

    price: float | None = parameter(
        "Price P. Null for an offset from an optimum that is undefined.", "money", None, at_least=0
    )
    vpq: float | None = parameter("VPQ R. Null likewise.", "units", None, at_least=0)
    price_offset: float | None = parameter(
        "P less the optimal price, over sd(A_T) / 2b. Null if P was given.", default=None
    )
    vpq_offset: float | None = parameter(
        "R less the optimal VPQ, over sd(A_T). Null if R was given.", default=None
    )


_TABLE = Table(
    "surface",
    "A row for each (m, P, R). The variances are null unless the status is `ok`. A decision that "
    "is not feasible has the status `target_unreachable`.",
    "cell_id",
    (
        CELL_ID,
        *INPUTS,
        *TARGET_COLUMNS,
        *OUTCOME,
        MEAN_RETURN,
        *input_columns(Surface),
        Column("quantity", "Quantity Q = R − bP.", "units"),
        flag("feasible", "Whether P ≥ c and Q ≥ 0."),
        Column("v0", "Risk-neutral mean payoff V₀. Null unless feasible.", "money"),
        *with_error("variance", "The least variance B(m, P, R) of any hedge.", "money²"),
        Column("investment_variance", "B's first term, (m − V₀)² / S².", "money²"),
        Column("unhedgeable_variance", "B's second term, σ̃²(P − s)² ψ(R).", "money²"),
    ),
)


def _points(cells: Cells, mask: Mask) -> dict[str, Floats]:
    given = {name: cells.values[Surface.prefix + name] for name in Surface.declared()}
    return targets(cells, mask) | {name: cells.select(v, mask) for name, v in given.items()}


def _solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    """Rows of m, the price, VPQ and quantity, whether feasible, then the solver's columns."""
    from hedgeray.newsvendor.optimise.frontier import COLUMNS

    car, kinds, values = solver.market.car, points["target_kind"], points["target_value"]
    # Points come in runs that share a target.
    starts = np.append(True, (kinds[1:] != kinds[:-1]) | (values[1:] != values[:-1]))
    optima = solver.frontier(kinds[starts], values[starts])
    wanted = [COLUMNS.index(name) for name in ("m", "hedged_price", "hedged_vpq")]
    means, best_prices, best_vpqs = optima[:, wanted][starts.cumsum() - 1].T
    spread = solver.spread()
    near_prices = best_prices + points["price_offset"] * spread / (2 * car.price_slope)
    prices = np.fmax(points["price"], near_prices)
    vpqs = np.fmax(points["vpq"], best_vpqs + points["vpq_offset"] * spread)
    quantities = vpqs - car.price_slope * prices
    feasible = (prices >= car.cost) & (quantities >= -1e-12 * vpqs)
    found = solver.surface(means[feasible], prices[feasible], vpqs[feasible])
    rows = np.full((len(means), 5 + found.shape[1]), np.nan)
    rows[:, :5] = np.column_stack(
        (means, prices, vpqs, quantities, np.where(np.isnan(quantities), np.nan, feasible))
    )
    rows[feasible, 5:] = found
    return rows


def _finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.newsvendor.optimise.surface import COLUMNS

    names = ("m", "price", "vpq", "quantity", "feasible", *COLUMNS)
    found = dict(zip(names, rows.T, strict=True))
    return {**found, **outcome(found["variance"], found, inputs)}


SURFACE = Study(
    "surface",
    Recipe(_TABLE, _points, _solve, _finish),
    shown=("m", "price", "vpq", "v0", "variance", "variance_se"),
    options=(Surface,),
    alternatives=(
        TARGET_KEYS,
        ("surface.vpq", "surface.vpq_offset"),
        ("surface.price", "surface.price_offset"),
    ),
)
