"""The `backtest` study: each cell's hedge, traded on simulated real-world paths."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.parameters import Parameters
from hedgeray.design.cells import Cells
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import PERCENTILES, STRATEGIES, Backtest, truth_of
from hedgeray.studies import frontier
from hedgeray.studies.columns import (
    INPUTS,
    OUTCOME,
    Column,
    Table,
    Values,
    column_of,
    input_columns,
    with_error,
)
from hedgeray.studies.study import (
    MARKETS,
    MEAN_RATIO,
    MEAN_RETURN,
    TARGET_COLUMNS,
    Recipe,
    Study,
    given,
    outcome,
)

if TYPE_CHECKING:
    from hedgeray.newsvendor.solver import MarketSolver

_TERMS: tuple[type[Parameters], ...] = (Backtest, *map(truth_of, ASSET_MODELS.values()))
_RESULTS = (
    *with_error("mean", "Mean of the total return: the payoff and the net trading gains.", "money"),
    Column(
        "predicted_mean", "The mean with continuous, free trading in the hedger's model.", "money"
    ),
    *with_error("risk", "Standard deviation of the total return.", "money"),
    Column("predicted_risk", "The risk in that model. Null for `mitigation`.", "money"),
    *with_error("mean_gain", "The mean, less that of `none` on the same paths.", "money"),
    *with_error("risk_reduction", "1 − risk / the risk of `none`. Null if that is 0."),
    *with_error("loss_chance", "Chance that the total return is negative."),
    *with_error("value_at_risk", "Loss that 5% of paths exceed; a profit is negative.", "money"),
    *with_error("expected_shortfall", "The mean loss on those paths.", "money"),
    Column("turnover", "Mean of all the money traded, opening and closing included.", "money"),
    Column("largest_position", "The largest position on any path, long or short.", "money"),
    Column("mean_largest_position", "Mean of each path's largest position.", "money"),
    *(
        Column(f"percentile_{percent}", f"The return that {percent}% of paths fall below.", "money")
        for percent in PERCENTILES
    ),
)
_TABLE = Table(
    "backtest",
    "A row for each cell and strategy, all at the cell's hedged price and VPQ. The results are "
    "null unless the status is `ok`.",
    "backtest_id",
    (
        Column("backtest_id", "Hash of the row's inputs, but for the strategy.", "", pa.int64()),
        Column("cell_id", "The id of the cell's row in `frontier`.", "", pa.int64()),
        *INPUTS,
        *TARGET_COLUMNS,
        *frontier.DECISION_COLUMNS,
        *input_columns(*_TERMS),
        Column("strategy", "`optimal`, `mitigation` (only −ξ) or `none`.", "", pa.string()),
        *OUTCOME,
        MEAN_RATIO,
        MEAN_RETURN,
        Column("price", "Price P.", "money"),
        Column("vpq", "VPQ R.", "units"),
        Column("quantity", "Quantity Q = R − bP.", "units"),
        *_RESULTS,
    ),
    variants=("strategy", STRATEGIES),
)


def _points(cells: Cells, mask: Mask) -> dict[str, Floats]:
    return frontier.RECIPE.points(cells, mask) | given(cells, mask, *_TERMS)


def _results(
    solver: "MarketSolver", cell: Mapping[str, float], point: Mapping[str, float]
) -> Iterator[list[float]]:
    """A row of _RESULTS for each strategy."""
    from hedgeray.hedging.outcomes import measure
    from hedgeray.hedging.strategy import Strategy
    from hedgeray.hedging.trading import trade

    asset, strategy = solver.market.asset, Strategy.of(solver.market, cell)
    group = truth_of(type(asset))
    true = {name: point.get(column_of(group.prefix + name), math.nan) for name in group.declared()}
    truth = replace(asset, **{name: value for name, value in true.items() if not math.isnan(value)})
    terms = Backtest(**{name: point[name] for name in Backtest.declared()})  # type: ignore[arg-type]
    outcomes, accounts = trade(strategy, truth, terms, solver.sim.seed)
    means = cell["m"], cell["v0"], cell["hedged_production_mean"]
    risks = cell["hedged_risk"], math.nan, solver.payoff_risk(strategy.price, strategy.vpq)
    for returns, account, mean, risk in zip(outcomes, accounts, means, risks, strict=True):
        found = measure(returns, outcomes[-1], account)
        found |= {"predicted_mean": mean, "predicted_risk": risk}
        yield [found[column.name] for column in _RESULTS]


def _solve(solver: "MarketSolver", points: Mapping[str, Floats]) -> Floats:
    """Rows of the frontier's columns, then _RESULTS for one strategy after another."""
    from hedgeray.newsvendor.optimise.frontier import COLUMNS

    cells = frontier.RECIPE.solve(solver, points)
    results = np.full((len(cells), len(STRATEGIES), len(_RESULTS)), np.nan)
    for index, row in enumerate(cells.tolist()):
        cell = dict(zip(COLUMNS, row, strict=True))
        if not math.isnan(cell["hedged_risk"]):
            point = {name: float(values[index]) for name, values in points.items()}
            results[index] = list(_results(solver, cell, point))
    return np.hstack((cells, results.reshape(len(cells), -1)))


def _finish(rows: Floats, inputs: Mapping[str, Floats]) -> dict[str, Values]:
    from hedgeray.newsvendor.optimise.frontier import COLUMNS

    cells = dict(zip(COLUMNS, rows.T, strict=False))
    results = rows[:, len(COLUMNS) :].reshape(len(rows), len(STRATEGIES), len(_RESULTS))
    return {
        "m": cells["m"],
        **{name: cells[f"hedged_{name}"] for name in ("price", "vpq", "quantity")},
        **{column.name: results[..., place] for place, column in enumerate(_RESULTS)},
        **outcome(cells["hedged_risk"], cells, inputs),
    }


BACKTEST = Study(
    "backtest",
    Recipe(_TABLE, _points, _solve, _finish),
    shown=("strategy", "m", "mean", "mean_se", "risk", "risk_se", "predicted_risk"),
    options=(*frontier.FRONTIER.options, Backtest),
    asset_options=(truth_of,),
    alternatives=frontier.FRONTIER.alternatives,
    also=(MARKETS, frontier.RECIPE),
    slow=True,
)
