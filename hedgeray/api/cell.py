"""Solve one cell, with no Ray, no Hydra and no files."""

from typing import Any

from hedgeray.api.arguments import check_cell
from hedgeray.api.cards import solution_card
from hedgeray.api.caveats import warn_of
from hedgeray.core.errors import HedgerayError
from hedgeray.core.records import as_dataclass, null_rows, values_of
from hedgeray.display.card import Card, Displayed
from hedgeray.model.decision import FIXED_PRICE, FIXED_QUANTITY, Decision
from hedgeray.model.market import Market
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.results.market import MarketResult
from hedgeray.model.results.target import StatedTarget
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.model.target import Target
from hedgeray.studies.evaluate import reason_of
from hedgeray.studies.study import main_solver

_MOST_PROFIT = Target(ratio=1)
_USUAL_SIM = Sim()
_FREE = Decision()


@as_dataclass
class Solution(Displayed, MarketResult, StatedTarget, FrontierResult):
    """A cell's `frontier` row and its market's row, by column. What is undefined is None.

    `status`, `converged` and `caveats` are the cell's own.

    Example:
        >>> from hedgeray import Market, load_asset, load_car, solve_cell
        >>> cell = solve_cell(Market(load_car("sport"), load_asset("wti", x0=40)))
        >>> cell.hedged_risk < cell.unhedged_risk
        True
    """

    def _card(self) -> Card:
        return solution_card(vars(self), self.columns)


def solve_with(market: Market, target: Target, sim: Sim, decision: Decision) -> Solution:
    """A cell whose price or quantity may be fixed."""
    cells = MarketCells.one(
        target, {FIXED_PRICE: decision.price, FIXED_QUANTITY: decision.quantity}
    )
    markets = null_rows(MarketResult.columns, 1)
    frontier = null_rows(FrontierResult.columns, 1)
    try:
        solver = main_solver(market, sim)
        solver.describe(markets)
        solver.frontier(cells, frontier)
    except Exception as error:
        raise HedgerayError(f"The cell could not be solved: {reason_of(error)}") from error
    values: dict[str, Any] = values_of(MarketResult.columns, markets[0])
    values.update(values_of(FrontierResult.columns, frontier[0]))
    return Solution(target_kind=target.kind, target_value=target.value, **values)


def solve_cell(market: Market, target: Target | None = None, sim: Sim | None = None) -> Solution:
    """Solve one cell, with the same numbers that a sweep would store.

    Args:
        market: The car, the asset and the horizon.
        target: What picks the mean return. By default, `Target(ratio=1)`.
        sim: The tolerance and the seed. By default, `Sim()`.

    Returns:
        The results. Where the `status` is not "ok", those of the hedge are None.

    Warns:
        CaveatWarning: If the results have `caveats`.

    Example:
        >>> from hedgeray import Market, Target, load_asset, load_car, solve_cell
        >>> market = Market(load_car("sport"), load_asset("wti", x0=40))
        >>> cell = solve_cell(market, Target(ratio=1))
        >>> cell.status, round(cell.risk_reduction, 2)
        ('ok', 0.37)
    """
    check_cell(market, target, sim, "solve_cell")
    cell = solve_with(market, target or _MOST_PROFIT, sim or _USUAL_SIM, _FREE)
    warn_of(cell.caveats)
    return cell
