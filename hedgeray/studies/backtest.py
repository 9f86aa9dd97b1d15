"""The `backtest` study: each cell's hedge, traded on simulated real-world paths."""

import math
from dataclasses import replace

from hedgeray.core.parameters import Parameters
from hedgeray.core.records import Row, Rows, null_rows
from hedgeray.core.tables import Table
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import STRATEGIES, Backtest, truth_of
from hedgeray.model.decision import Decision
from hedgeray.model.results.backtest import BACKTEST_COLUMNS
from hedgeray.model.results.frontier import FrontierResult
from hedgeray.model.solver import MarketCells
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.inputs import (
    MARKET_INPUTS,
    TARGET_INPUTS,
    id_column,
    input_columns,
    label_column,
)
from hedgeray.studies.markets import MARKETS
from hedgeray.studies.recipe import MainSolver, Recipe, stored
from hedgeray.studies.study import Study

_TERMS: tuple[type[Parameters], ...] = (Backtest, *map(truth_of, ASSET_MODELS.values()))
_TABLE = Table(
    "backtest",
    "A row for each cell and strategy, all at the cell's hedged price and VPQ. The results are "
    "null unless the status is `ok`.",
    "backtest_id",
    (
        id_column("backtest_id", "Hash of the row's inputs, but for the strategy."),
        id_column("cell_id", "The id of the cell's row in `frontier`."),
        *MARKET_INPUTS,
        *TARGET_INPUTS,
        *input_columns(Decision, *_TERMS),
        label_column("strategy", "`optimal`, `mitigation` (only −ξ) or `none`."),
        *stored(BACKTEST_COLUMNS),
    ),
    variants=("strategy", STRATEGIES),
)


def _trade(solver: MainSolver, cell: MarketCells, plan: Row, out: Rows) -> None:
    """Fill the rows of one cell's STRATEGIES."""
    from hedgeray.hedging.outcomes import measure
    from hedgeray.hedging.strategy import Strategy
    from hedgeray.hedging.trading import trade

    asset = solver.market.asset
    strategy = Strategy.of(solver.market, plan)
    truth = replace(asset, **cell.fields_of(truth_of(type(asset))))
    terms = Backtest(**cell.fields_of(Backtest))
    returns, accounts = trade(strategy, truth, terms, solver.sim.seed)
    for row, own, account in zip(out, returns, accounts, strict=True):
        measure(own, returns[-1], account, row)
    optimal, mitigation, none = out
    optimal["predicted_mean"] = plan["m"]
    optimal["predicted_risk"] = plan["hedged_risk"]
    mitigation["predicted_mean"] = plan["v0"]
    none["predicted_mean"] = plan["hedged_production_mean"]
    none["predicted_risk"] = solver.payoff_risk(strategy.price, strategy.vpq)


def _solve(solver: MainSolver, cells: MarketCells, out: Rows) -> None:
    plans = null_rows(FrontierResult.columns, len(cells))
    solver.frontier(cells, plans)
    for index, (plan, rows) in enumerate(zip(plans, out.reshape(len(cells), -1), strict=True)):
        for name in ("status", "converged", "m_ratio", "m"):
            rows[name] = plan[name]
        for name in ("price", "vpq", "quantity"):
            rows[name] = plan[f"hedged_{name}"]
        if not math.isnan(plan["hedged_risk"]):
            _trade(solver, cells.take(slice(index, index + 1)), plan, rows)


BACKTEST = Study(
    "backtest",
    Recipe(_TABLE, BACKTEST_COLUMNS, _solve),
    shown=("strategy", "m", "mean", "mean_se", "risk", "risk_se", "predicted_risk"),
    options=(*FRONTIER.options, Backtest),
    asset_options=(truth_of,),
    alternatives=FRONTIER.alternatives,
    also=(MARKETS, FRONTIER.recipe),
    slow=True,
)
