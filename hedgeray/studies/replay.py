"""The `replay` study: each month planned on earlier prices, and traded on its own."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from hedgeray.core.arrays import Text, Values
from hedgeray.core.columns import Column, Role
from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.market import Car, Market
from hedgeray.model.replay import MONTH, REPLAYED, WINDOW, Replay, first_day
from hedgeray.model.results.replay import ReplayResult
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells, Solver
from hedgeray.studies.inputs import (
    MARKET_INPUTS,
    TARGET_INPUTS,
    id_column,
    input_columns,
    label_column,
)
from hedgeray.studies.recipe import Recipe, stored
from hedgeray.studies.study import Study, main_solver

if TYPE_CHECKING:
    from hedgeray.replay.history import History

_TABLE = Table(
    "replay",
    "A row for each cell, month and strategy. The asset's inputs are null where a window fits it. "
    "The measures are null unless the status is `ok`.",
    "replay_id",
    (
        id_column("replay_id", "Hash of the row's inputs, but for the strategy."),
        *(column for column in MARKET_INPUTS if column.name not in ("market_id", "x0")),
        *TARGET_INPUTS,
        *input_columns(Replay),
        label_column("month", "The month replayed, such as `2020-03`."),
        Column("prices_hash", "Hash of the prices that it used.", type=int, role=Role.INPUT),
        label_column(
            "strategy",
            "`optimal`, `mitigation` or `none`, all at the hedged decision; or `unhedged`, the "
            "no-hedging decision for the same m.",
        ),
        *stored(ReplayResult.columns),
    ),
    variants=("strategy", REPLAYED),
)


@dataclass(frozen=True)
class ReplayStudy(Study):
    history: "History | None" = None
    """A sweep's own study has its prices, so that workers need no copy of the file."""

    def stored_inputs(self, columns: dict[str, Values]) -> dict[str, Values]:
        months, codes = np.unique(np.asarray(columns["month"]), return_inverse=True)
        names = [f"{first_day(month):%Y-%m}" for month in months]
        return columns | {"month": Text(codes, names) if len(names) > 1 else names[0]}

    def solvers(self, cells: Cells) -> Iterator[Callable[[], Solver]]:
        from hedgeray.replay.month import Setting, plan_month

        assert self.history is not None
        model = ASSET_MODELS[cells.labels.asset_model]
        months, windows = (
            np.broadcast_to(cells.values[key], (cells.slices, 1)).ravel().tolist()
            for key in (MONTH, WINDOW)
        )
        groups = cells.fields(Car), cells.fields(model), cells.fields(Market), cells.fields(Sim)
        for number, window, car, asset, market, sim in zip(months, windows, *groups, strict=True):
            setting = Setting(
                car=Car(**car),
                model=model,
                asset=asset if math.isnan(window) else None,
                market=market,
                sim=Sim(engine=cells.labels.engine, **sim),
            )
            month = self.history.month(first_day(number), window)
            yield partial(plan_month, month, setting, main_solver)


def _solve(solver: Solver, cells: MarketCells, out: Rows) -> None:
    solver.frontier(cells, out)


REPLAY = ReplayStudy(
    "replay", Recipe(_TABLE, ReplayResult.columns, _solve), shown=(), options=(Replay,), also=()
)
