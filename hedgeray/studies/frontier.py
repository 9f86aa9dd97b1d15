"""The `frontier` study: the least risk for each target, with hedging and without."""

import numpy as np

from hedgeray.core.aliases import Mask
from hedgeray.core.records import Rows, null_rows
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells
from hedgeray.model.asset import GBM
from hedgeray.model.decision import FIXED_PRICE, FIXED_QUANTITY, Decision
from hedgeray.model.market import Car, Market
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells, Solver
from hedgeray.model.target import TARGET_KEYS, Target
from hedgeray.studies.inputs import CELL_INPUTS, DRAW_INPUT, input_columns
from hedgeray.studies.recipe import Recipe, stored
from hedgeray.studies.study import Share, Study, main_solver

_TABLE = Table(
    "frontier",
    "A row for each cell. The `hedged_` columns and `v0` are null unless the status is `ok`. The "
    "`unhedged_` columns are null unless m lies between 0 and a positive maximum profit, and "
    "a fixed price or quantity can earn it.",
    "cell_id",
    (*CELL_INPUTS, *input_columns(Decision), DRAW_INPUT, *stored(FrontierResult.columns)),
)


def solve_frontier(solver: Solver, cells: MarketCells, out: Rows) -> None:
    solver.frontier(cells, out)


def _solve_in_bulk(slices: Cells, shares: list[Share]) -> Mask:
    from hedgeray.newsvendor.bulk.solve import solve_ordinary

    markets, (cells, starts, out) = shares
    seeds = slices.values["sim.seed"]
    is_fixed = FIXED_PRICE in cells.settings or FIXED_QUANTITY in cells.settings
    if is_fixed or slices.labels.engine != "paired" or (seeds != seeds[0]).any():
        return np.zeros(slices.slices, bool)
    described = null_rows(MarketResult.columns, slices.slices)
    is_solved = solve_ordinary(slices.markets(), int(seeds[0, 0]), cells, starts, described, out)
    # A market's row may be stored already.
    markets.out[:] = described[np.diff(markets.starts) > 0]
    return is_solved


def load_kernels(*, in_bulk: bool = False) -> None:
    """Compile or load the main model's kernels, so that a first batch is as quick as the rest."""
    car = Car(intercept=100, asset_slope=1, price_slope=1, cost=50, noise=10)
    market = Market(car, GBM(x0=10, mu=0.1, sigma=0.3))
    sim = Sim()
    cells = MarketCells.one(Target(ratio=1), {})
    main_solver(market, sim).frontier(cells, null_rows(FrontierResult.columns, 1))
    if in_bulk:
        from hedgeray.newsvendor.bulk.solve import solve_ordinary

        rows = null_rows(MarketResult.columns, 1), null_rows(FrontierResult.columns, 1)
        solve_ordinary([(market, sim)], sim.seed, cells, np.arange(2), *rows)


FRONTIER = Study(
    "frontier",
    Recipe(_TABLE, FrontierResult.columns, solve_frontier),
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
    alternatives=(TARGET_KEYS, (FIXED_PRICE, FIXED_QUANTITY)),
    in_bulk=_solve_in_bulk,
)
