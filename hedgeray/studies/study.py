"""What a study is, and the target columns that studies share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from hedgeray.model.parameters import Parameters
from hedgeray.model.target import TARGET_KINDS, Target
from hedgeray.studies.cells import Cells, Floats, Mask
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
)
from hedgeray.studies.markets import MARKETS

if TYPE_CHECKING:
    from hedgeray.solve.market import MarketSolver

TARGET_KEYS = tuple(Target.prefix + kind for kind in TARGET_KINDS)
TARGET_COLUMNS = (
    Column("target_kind", "`ratio`, `m`, `risk_aversion` or `max_risk`.", "", pa.string()),
    Column("target_value", "The value of that key."),
)
MEAN_RETURN = Column("m", "The mean return. Null if the target does not give one.", "money")
MEAN_RATIO = Column("m_ratio", "m over the maximum profit. Null if either is.")


@dataclass(frozen=True)
class Study:
    """One table of results for cells. Every study fills `markets` too."""

    name: str
    table: Table
    points: Callable[[Cells, Mask], dict[str, Floats]]
    """The cells' inputs, other than their markets'. Those named as columns are stored."""
    solve: Callable[["MarketSolver", Mapping[str, Floats]], Floats]
    """A row of floats for each of one market's points."""
    finish: Callable[[Floats, Mapping[str, Floats]], dict[str, Values]]
    """Result columns, from many markets' rows and their points, `rtol` and `sharpe`."""
    shown: tuple[str, ...]
    """The columns that a small sweep prints."""
    options: type[Parameters] | None = None
    alternatives: tuple[tuple[str, ...], ...] = (TARGET_KEYS,)
    """Sets of config keys where giving one replaces the others, the slowest to vary first."""

    @property
    def tables(self) -> tuple[Table, Table]:
        return MARKETS, self.table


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
    by_ratio, has_mean = inputs["target_kind"] == TARGET_KINDS.index("ratio"), ~np.isnan(found["m"])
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
