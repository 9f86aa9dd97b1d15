"""What a study is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hedgeray.caveats.fit import fit_caveats
from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.arrays import Values
from hedgeray.core.codes import Caveat
from hedgeray.core.parameters import Parameters
from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells, Labels
from hedgeray.design.ids import RECORD_KEYS
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells, Solver
from hedgeray.model.target import TARGET_KEYS
from hedgeray.studies.inputs import column_of
from hedgeray.studies.markets import MARKETS
from hedgeray.studies.recipe import MainSolver, Recipe

if TYPE_CHECKING:
    from hedgeray.studies.evaluate import Batch, Finished


@lru_cache(maxsize=1)
def _latest_solver(market: Market, sim: Sim, caveats: Caveat) -> MainSolver:
    from hedgeray.newsvendor.solver import NewsvendorSolver

    return NewsvendorSolver(market.rescaled(), sim, caveats)


def main_solver(market: Market, sim: Sim) -> MainSolver:
    """The latest is kept, since one market may come in many batches."""
    return _latest_solver(market, sim, fit_caveats(market.car, market.asset, market.horizon))


class Share(NamedTuple):
    """What some slices have of one table. Slice i has the cells from `starts[i]` to the next."""

    cells: MarketCells
    starts: Ints
    out: Rows


InBulk = Callable[[Cells, list[Share]], Mask]


@dataclass(frozen=True)
class Study:
    """A table of results for cells, and the tables that it rests on."""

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
    text_keys: tuple[str, ...] = ()
    """Its own config keys whose values are words."""
    evaluator: "Callable[[Batch, float], tuple[int, list[Finished]]] | None" = None
    """What takes the place of `evaluate`, if a cell's number of rows is not known beforehand."""
    in_bulk: InBulk | None = None
    """Solves what it can of many slices at once, with a share for each recipe, and says which."""

    @property
    def recipes(self) -> tuple[Recipe, ...]:
        return *self.also, self.recipe

    @property
    def table(self) -> Table:
        return self.recipe.table

    @property
    def tables(self) -> tuple[Table, ...]:
        return tuple(recipe.table for recipe in self.recipes)

    @property
    def table_names(self) -> tuple[str, ...]:
        return tuple(table.name for table in self.tables)

    @property
    def renamed(self) -> dict[str, str]:
        """The columns of config keys that `column_of` does not know."""
        return {}

    def input_column(self, key: str, labels: Labels) -> str | None:
        """The column that stores a numeric config key, if any does."""
        return None if key in RECORD_KEYS else column_of(key)

    def stored_inputs(self, columns: dict[str, Values]) -> dict[str, Values]:
        """Some rows' inputs as its tables hold them. A design holds only numbers."""
        return columns

    def stores(self, table: Table, cells: Cells) -> Mask:
        """Which cells have a row in one of its tables. It broadcasts to their ids."""
        return np.ones((1, 1), bool)

    def solvers(self, cells: Cells) -> Iterator[Callable[[], Solver]]:
        """For each slice, a call that gives its solver, or raises why there is none."""
        for market, sim in cells.markets():
            yield partial(main_solver, market, sim)
