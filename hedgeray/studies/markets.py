"""The `markets` table: the profit maximum under each measure, and the hurting factor."""

from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.model.results.market import MarketResult
from hedgeray.model.solver import MarketCells
from hedgeray.studies.inputs import DRAW_INPUT, MARKET_INPUTS
from hedgeray.studies.recipe import MainSolver, Recipe, stored

_TABLE = Table(
    "markets",
    "A row for each market. With status `no_profit`, the `nv_` columns and those of the hurting "
    "factor are null.",
    "market_id",
    (*MARKET_INPUTS, DRAW_INPUT, *stored(MarketResult.columns)),
)


def _solve(solver: MainSolver, cells: MarketCells, out: Rows) -> None:
    solver.describe(out)


MARKETS = Recipe(_TABLE, MarketResult.columns, _solve)
