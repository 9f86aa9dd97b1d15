"""The `uncertainty` study: each draw from a fit's error solved, and the fit's plan traded on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hedgeray.core.aliases import Mask
from hedgeray.core.columns import Column, Role
from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells, Labels
from hedgeray.model.asset import EOU, GBM
from hedgeray.model.backtest import Backtest
from hedgeray.model.decision import Decision
from hedgeray.model.draws import DRAW, DRAWN_KEYS, NO_TREND, PLAN, SAMPLE
from hedgeray.model.results.uncertainty import UncertaintyResult
from hedgeray.model.solver import MarketCells, Solver
from hedgeray.studies.frontier import FRONTIER
from hedgeray.studies.inputs import (
    DRAW_INPUT,
    MARKET_INPUTS,
    TARGET_INPUTS,
    column_of,
    id_column,
    input_columns,
)
from hedgeray.studies.markets import MARKETS
from hedgeray.studies.recipe import Recipe, stored
from hedgeray.studies.study import Study

if TYPE_CHECKING:
    from hedgeray.draws.kept_plan import DrawnMarket

_PLAN_INPUTS = tuple(
    Column(column_of(PLAN + c.name), f"The fit's `{c.name}`.", c.unit, c.type, Role.INPUT)
    for c in MARKET_INPUTS
    if c.name in DRAWN_KEYS.values()
)
_TABLE = Table(
    "uncertainty",
    "A row for each cell and draw, and two more: for the fit, and for no trend. The inputs are "
    "those of the market that is taken as true. The `kept_` results are of the plan that was made "
    "for the fit. They are null if the fit has no such plan, whatever the row's own status.",
    "uncertainty_id",
    (
        id_column("uncertainty_id", "Hash of all the row's inputs."),
        id_column("cell_id", "The id of its row in `frontier`, which has none for no trend."),
        *MARKET_INPUTS,
        DRAW_INPUT._replace(meaning="The draw's number, from 1. Null for the fit, 0 for no trend."),
        *_PLAN_INPUTS,
        Column(column_of(SAMPLE), "Hash of what was drawn from, and how.", "", int, Role.INPUT),
        *TARGET_INPUTS,
        *input_columns(Decision, Backtest),
        *stored(UncertaintyResult.columns),
    ),
)


def _plans(cells: Cells) -> Cells:
    """The fitted markets of some draws."""
    values = {key: own for key, own in cells.values.items() if key not in DRAWN_KEYS}
    for key, name in DRAWN_KEYS.items():
        if PLAN + name in values:
            values[key] = values[PLAN + name]
    model = GBM if "asset.mu" in values else EOU
    labels: Labels = replace(cells.labels, asset_model=model.model)
    return replace(cells, labels=labels, values=values)


@dataclass(frozen=True)
class UncertaintyStudy(Study):
    def stores(self, table: Table, cells: Cells) -> Mask:
        """The other tables hold draws and ordinary cells, and no trend is neither."""
        if table.name == self.table.name:
            return super().stores(table, cells)
        return np.asarray(cells.values[DRAW] != NO_TREND)

    def solvers(self, cells: Cells) -> Iterator[Callable[[], Solver]]:
        from hedgeray.draws.kept_plan import DrawnMarket

        for (truth, sim), (plan, _) in zip(cells.markets(), _plans(cells).markets(), strict=True):
            yield partial(DrawnMarket, truth, plan, sim)


def _solve(solver: "DrawnMarket", cells: MarketCells, out: Rows) -> None:
    solver.uncertainty(cells, out)


UNCERTAINTY = UncertaintyStudy(
    "uncertainty",
    Recipe(_TABLE, UncertaintyResult.columns, _solve),
    shown=(),
    options=(*FRONTIER.options, Backtest),
    alternatives=FRONTIER.alternatives,
    also=(MARKETS, FRONTIER.recipe),
    slow=True,
)
