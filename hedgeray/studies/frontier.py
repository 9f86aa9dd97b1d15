"""The `frontier` study: the least risk for each target, with hedging and without."""

import numpy as np

from hedgeray.core.aliases import Mask
from hedgeray.core.records import Rows, null_rows
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells, Labels
from hedgeray.model.asset import ASSET_MODELS, GBM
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
    from hedgeray.newsvendor.bulk.markets import pack
    from hedgeray.newsvendor.bulk.solve import solve_ordinary

    markets, (cells, starts, out) = shares
    is_fixed = FIXED_PRICE in cells.settings or FIXED_QUANTITY in cells.settings
    if is_fixed or slices.labels.engine != "paired":
        return np.zeros(slices.slices, bool)
    described = null_rows(MarketResult.columns, slices.slices)
    packed = pack(ASSET_MODELS[slices.labels.asset_model], slices.values, slices.slices)
    is_solved = solve_ordinary(packed, cells, starts, described, out)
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
        values = {
            group.prefix + name: np.full((1, 1), getattr(group, name), float)
            for group in (car, market.asset, market, sim)
            for name in group.declared()
        }
        labels = Labels(None, "", GBM.model, sim.engine)
        results = MarketResult.columns, FrontierResult.columns
        shares = [Share(cells, np.arange(2), null_rows(columns, 1)) for columns in results]
        _solve_in_bulk(Cells(labels, values, 1, 1), shares)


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
