"""The `unhedged` study: the no-hedging frontiers that move only the price, or only the VPQ."""

from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.model.results.levers import LeversResult
from hedgeray.model.solver import MarketCells
from hedgeray.studies.inputs import CELL_INPUTS
from hedgeray.studies.recipe import MainSolver, Recipe, stored
from hedgeray.studies.study import Study

_TABLE = Table(
    "unhedged",
    "A row for each cell. The risks and decisions are null unless m lies between 0 and a positive "
    "maximum profit. The `vpq_only_` columns may be null too if Assumption 3 fails.",
    "cell_id",
    (*CELL_INPUTS, *stored(LeversResult.columns)),
)


def _solve(solver: MainSolver, cells: MarketCells, out: Rows) -> None:
    solver.levers(cells, out)


UNHEDGED = Study(
    "unhedged",
    Recipe(_TABLE, LeversResult.columns, _solve),
    shown=("m", "price_only_risk", "vpq_only_risk", "unhedged_risk"),
)
