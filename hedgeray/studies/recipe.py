"""How one table's rows are computed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from hedgeray.core.columns import Column
from hedgeray.core.records import Rows
from hedgeray.core.tables import Table
from hedgeray.model.results.outcome import Outcome
from hedgeray.model.solver import MarketCells

if TYPE_CHECKING:
    from hedgeray.newsvendor.solver import NewsvendorSolver

MainSolver: TypeAlias = "NewsvendorSolver"
"""For annotations: importing the class itself would import Numba."""
ERROR = Column("error", "What a failed row raised. Null otherwise.", type=str)


@dataclass(frozen=True)
class Recipe:
    """It travels to the workers with each batch, so `solve` must be one that pickle can name."""

    table: Table
    results: tuple[Column, ...]
    """The columns of the record that `solve` fills."""
    solve: Callable[[Any, MarketCells, Rows], None]
    """With a market's solver, fill a null row for each cell, or one for each of its variants."""
    outdated_if_null: str = "caveats"
    """A result that no newly solved row lacks. If the table has it, `--redo` goes by it."""


def stored(results: tuple[Column, ...]) -> tuple[Column, ...]:
    """A record's columns as a table holds them: with `error` after those of its `Outcome`."""
    own = (column for column in results if column not in Outcome.columns)
    return (*Outcome.columns, ERROR, *own)
