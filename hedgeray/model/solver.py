"""What every solver offers: a batch of one market's cells in, and records out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np

from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.codes import TargetKind
from hedgeray.core.parameters import Parameters
from hedgeray.core.records import Rows
from hedgeray.model.target import Target


@dataclass(slots=True)
class MarketCells:
    """Cells that share a market. Each array has an entry for each cell."""

    kinds: Ints
    """The `TargetKind` of each target."""
    values: Floats
    """The value of each target."""
    settings: Mapping[str, Floats] = field(default_factory=dict)
    """Their other inputs, such as `decision.price`, by config key. NaN is unset."""

    @classmethod
    def one(cls, target: Target, settings: Mapping[str, float | None]) -> Self:
        """A single cell. A setting of None is unset."""
        kinds = np.array([TargetKind[target.kind.upper()]], np.int64)
        given = {
            key: np.full(1, value, float) for key, value in settings.items() if value is not None
        }
        return cls(kinds, np.array([target.value]), given)

    def __len__(self) -> int:
        return len(self.kinds)

    def take(self, some: slice | Ints | Mask) -> Self:
        settings = {key: values[some] for key, values in self.settings.items()}
        return type(self)(self.kinds[some], self.values[some], settings)

    def setting(self, key: str) -> Floats:
        """Each cell's value of a config key, which no cell need set."""
        return self.settings[key] if key in self.settings else np.full(len(self), math.nan)

    def fields_of(self, group: type[Parameters]) -> dict[str, Any]:
        """Those of a group's fields that a single cell sets."""
        values = {name: self.setting(group.prefix + name).item() for name in group.declared()}
        return {name: value for name, value in values.items() if not math.isnan(value)}


class Solver(Protocol):
    """Solves one market. No cell's row depends on which other cells were asked for."""

    def frontier(self, cells: MarketCells, out: Rows) -> None:
        """Fill a null row for each cell. A cell with no answer gets a status that says why."""
