"""What a study is, and the target columns that studies share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Floats, Mask
from hedgeray.core.parameters import Parameters
from hedgeray.design.cells import Cells
from hedgeray.model.asset import Asset
from hedgeray.model.sim import Sim
from hedgeray.model.target import BY_RATIO, TARGET_KINDS, Target
from hedgeray.studies import markets as market_rows
from hedgeray.studies.columns import (
    HEDGE_UNDEFINED,
    NO_PROFIT,
    OK,
    STATUSES,
    TARGET_UNREACHABLE,
    Column,
    Table,
    Text,
    Values,
    column_of,
)

TARGET_KEYS = tuple(Target.prefix + kind for kind in TARGET_KINDS)
TARGET_COLUMNS = (
    Column("target_kind", "`ratio`, `m`, `risk_aversion` or `max_risk`.", "", pa.string()),
    Column("target_value", "The value of that key."),
)
MEAN_RETURN = Column("m", "The mean return. Null if the target does not give one.", "money")
MEAN_RATIO = Column("m_ratio", "m over the maximum profit. Null if either is.")


@dataclass(frozen=True)
class Recipe:
    """How a table's rows are computed."""

    table: Table
    points: Callable[[Cells, Mask], dict[str, Floats]]
    """The cells' inputs, other than their markets'. Those named as columns are stored."""
    solve: Callable[[Any, Mapping[str, Floats]], Floats]
    """From a market's solver, a row of floats for each of its points."""
    finish: Callable[[Floats, Mapping[str, Floats]], dict[str, Values]]
    """Result columns, from many markets' rows and their points, `rtol` and `sharpe`."""


def _no_points(cells: Cells, mask: Mask) -> dict[str, Floats]:
    return {}


MARKETS = Recipe(market_rows.MARKETS, _no_points, market_rows.solve, market_rows.finish)


@dataclass(frozen=True)
class Study:
    """A table of results for cells, and the tables that it rests on.

    It travels to the workers with each batch, so its functions must be ones that pickle can name.
    """

    name: str
    recipe: Recipe
    shown: tuple[str, ...]
    """The columns that a small sweep prints."""
    options: tuple[type[Parameters], ...] = ()
    """Its own groups of config keys."""
    asset_options: tuple[Callable[[type[Asset]], type[Parameters]], ...] = ()
    """Those that depend on the asset model."""
    alternatives: tuple[tuple[str, ...], ...] = (TARGET_KEYS,)
    """Sets of config keys where giving one replaces the others, the slowest to vary first."""
    also: tuple[Recipe, ...] = (MARKETS,)
    """Other studies' tables that it fills. Many of its cells may share one of their rows."""
    slow: bool = False
    """Whether a cell costs far more than its market, so that cells are handed out one by one."""
    markets: Callable[[Cells], Iterator[tuple[Any, Sim]]] = Cells.markets
    """What each slice's solver is made from."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The columns of config keys that `column_of` does not know."""

    @property
    def recipes(self) -> tuple[Recipe, ...]:
        return *self.also, self.recipe

    @property
    def table(self) -> Table:
        return self.recipe.table

    @property
    def tables(self) -> tuple[Table, ...]:
        return tuple(recipe.table for recipe in self.recipes)


def given(cells: Cells, mask: Mask, *groups: type[Parameters]) -> dict[str, Floats]:
    """The fields of some groups, by column. Those that none of the cells sets are left out."""
    keys = {group.prefix + name for group in groups for name in group.declared()}
    return {
        column_of(key): cells.select(values, mask)
        for key, values in cells.values.items()
        if key in keys and not np.isnan(values).all()
    }


def targets(cells: Cells, mask: Mask) -> dict[str, Floats]:
    """Each cell's kind of target, as an index into TARGET_KINDS, and its value."""
    kinds, values = np.zeros((1, 1), np.int64), np.full((1, 1), np.nan)
    for kind, key in enumerate(TARGET_KEYS):
        given = ~np.isnan(cells.values[key])
        kinds, values = np.where(given, kind, kinds), np.where(given, cells.values[key], values)
    return {"target_kind": cells.select(kinds, mask), "target_value": cells.select(values, mask)}


def outcome(
    result: Floats, found: Mapping[str, Floats], inputs: Mapping[str, Floats]
) -> dict[str, Values]:
    """The columns that say how a cell went. `result` is its main one, or NaN."""
    by_ratio, has_mean = inputs["target_kind"] == BY_RATIO, ~np.isnan(found["m"])
    reasons = [~np.isnan(result), by_ratio & ~has_mean, np.isnan(inputs["sharpe"])]
    status = np.select(reasons, [OK, NO_PROFIT, HEDGE_UNDEFINED], TARGET_UNREACHABLE)
    return {
        "status": Text(status, STATUSES),
        "converged": ~(found["risk_error"] > inputs["rtol"]),
        # Exactly as it was given, so that `where m_ratio = 0.9` finds it.
        "m_ratio": np.where(
            by_ratio & has_mean, inputs["target_value"], found.get("m_ratio", np.nan)
        ),
    }


def point_columns(points: Mapping[str, Floats]) -> dict[str, Values]:
    return {**points, "target_kind": Text(points["target_kind"].astype(np.int64), TARGET_KINDS)}
