"""The `backtest` study: each cell's hedge, traded on simulated real-world paths."""

import math
from dataclasses import replace

import numpy as np

from hedgeray.core.codes import MOST_LEVERAGE, Caveat, RowStatus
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
    "null unless the status is `ok`, or `at_unhedged_decision` is true.",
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


def _has_decision(plan: Row, side: str) -> bool:
    return not math.isnan(plan[f"{side}_risk"])


def _trade(solver: MainSolver, cell: MarketCells, plan: Row, side: str, out: Rows) -> None:
    """Fill the rows of one cell's STRATEGIES, at the decision of one side of its frontier row."""
    from hedgeray.hedging.outcomes import mark_heavy_tails, measure
    from hedgeray.hedging.rules import ContinuousRule
    from hedgeray.hedging.strategy import Strategy
    from hedgeray.hedging.trading import trade

    market = solver.market
    terms = Backtest(**cell.fields_of(Backtest))
    truth = replace(market.asset, **cell.fields_of(truth_of(type(market.asset))))
    limit = math.inf if terms.position_limit is None else terms.position_limit * solver.max_profit
    price = float(plan[f"{side}_price"])
    vpq = float(plan[f"{side}_vpq"])
    strategy = Strategy(market, price, vpq, plan["m"], plan["hedged_investment_risk"], limit)
    outcomes = trade(strategy, truth, terms, solver.sim.seed)

    optimal, mitigation, none = out
    is_hedged = side == "hedged"
    filled = [(mitigation, outcomes.mitigation), (none, outcomes.none)]
    for row, traded in [(optimal, outcomes.optimal), *filled] if is_hedged else filled:
        for name in ("price", "vpq", "quantity"):
            row[name] = plan[f"{side}_{name}"]
        row["at_unhedged_decision"] = not is_hedged
        measure(traded, outcomes.none.returns, row)
    none["predicted_risk"] = solver.payoff_risk(price, vpq)
    if is_hedged:
        optimal["predicted_mean"] = plan["m"]
        optimal["predicted_risk"] = plan["hedged_risk"]
        mitigation["predicted_mean"] = math.nan if market.trades else plan["v0"]
        none["predicted_mean"] = plan["hedged_production_mean"]
    else:
        start = np.array([[market.asset.x0], [0.0], [0.0]])
        held = strategy.holdings(ContinuousRule(market, vpq, 0.0), *start)
        mitigation["predicted_mean"] = held.value.item()
        none["predicted_mean"] = plan["m"]
    payoff_share = plan["hedged_unhedgeable_risk"] / max(plan["hedged_risk"], 1e-300)
    mark_heavy_tails(outcomes, payoff_share**2, out)


def _solve(solver: MainSolver, cells: MarketCells, out: Rows) -> None:
    plans = null_rows(FrontierResult.columns, len(cells))
    solver.frontier(cells, plans)
    limits = cells.setting("backtest.position_limit")
    for index, (plan, rows) in enumerate(zip(plans, out.reshape(len(cells), -1), strict=True)):
        cell = cells.take(slice(index, index + 1))
        for name in ("status", "converged", "caveats", "m_ratio", "m"):
            rows[name] = plan[name]
        if limits[index] <= MOST_LEVERAGE:
            rows["caveats"] &= ~Caveat.LEVERAGE.value
        if not math.isnan(limits[index]) and math.isnan(solver.max_profit):
            # A limit is a multiple of the maximum profit.
            rows["status"] = RowStatus.NO_PROFIT
        elif _has_decision(plan, "hedged"):
            _trade(solver, cell, plan, "hedged", rows)
        elif plan["status"] == RowStatus.HEDGE_UNDEFINED and _has_decision(plan, "unhedged"):
            _trade(solver, cell, plan, "unhedged", rows)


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
