"""A rectangle of cells, and the ids that say which cells are the same."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import Backtest
from hedgeray.model.market import Car, Market
from hedgeray.model.parameters import Parameters
from hedgeray.model.sim import Sim

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]
Mask = NDArray[np.bool_]


def is_market_key(key: str) -> bool:
    """Whether a config key changes a market's curves. The others pick a point on them."""
    return key.partition(".")[0] in ("car", "asset", "horizon", "sim")


ID_KEYS: dict[str, Callable[[str], bool]] = {
    "market_id": is_market_key,
    "cell_id": lambda key: not key.startswith(Backtest.prefix),
    "backtest_id": lambda key: True,
}
"""For each id column, whether it depends on a config key."""


@dataclass(frozen=True)
class Labels:
    """The inputs that are text."""

    car: str
    asset: str
    asset_model: str
    engine: str


@cache
def _salt(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little"))


def _mix(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@dataclass(frozen=True)
class Cells:
    """Some slices, each one market, crossed with some points.

    Every numeric config key has an array that broadcasts to (slices, points). NaN means unset,
    as for the kinds of target that a cell does not use.
    """

    labels: Labels
    values: Mapping[str, Floats]
    slices: int
    points: int

    def _ids(self, keys: list[str], shape: tuple[int, int]) -> Ids:
        """Hash the keys that are set, in any order. Stored datasets depend on this staying put."""
        labels = self.labels
        text = "\0".join((labels.car, labels.asset, labels.asset_model, labels.engine))
        total = np.full((1, 1), _salt(text))
        # Smaller arrays first, so that only the last sums are as large as the rectangle.
        for key in sorted(keys, key=lambda key: self.values[key].shape[::-1]):
            values = self.values[key] + 0.0  # −0 is 0
            hashed = _mix(_mix(values.view(np.uint64)) + _salt(key))
            if not np.isnan(values).all():
                total = total + np.where(np.isnan(values), np.uint64(0), hashed)
        return np.broadcast_to((_mix(total) >> np.uint64(1)).view(np.int64), shape)

    def ids(self, name: str) -> Ids:
        """One of ID_KEYS: `market_id` with shape (slices, 1), and the others (slices, points)."""
        shape = self.slices, (1 if name == "market_id" else self.points)
        return self._ids(list(filter(ID_KEYS[name], self.values)), shape)

    def singly(self) -> "Cells":
        """The same cells in the same order, each as a slice of its own."""
        values = {
            key: v if v.size == 1 else np.broadcast_to(v, (self.slices, self.points)).reshape(-1, 1)
            for key, v in self.values.items()
        }
        return Cells(self.labels, values, self.slices * self.points, 1)

    def take(self, slices: Ids) -> "Cells":
        """Some of the slices."""
        values = {key: v if len(v) == 1 else v[slices] for key, v in self.values.items()}
        return Cells(self.labels, values, len(slices), self.points)

    def select(self, values: NDArray[Any], mask: Mask) -> NDArray[Any]:
        """An array's value in each row that a mask keeps."""
        if values.shape[1] == 1:
            return np.repeat(np.broadcast_to(values[:, 0], len(mask)), mask.sum(axis=1))
        return np.broadcast_to(values, mask.shape)[mask]

    def markets(self) -> Iterator[tuple[Market, Sim]]:
        """Each slice's market and simulation settings."""
        kind = ASSET_MODELS[self.labels.asset_model]
        parts = zip(
            self._each(Car), self._each(kind), self._each(Market), self._each(Sim), strict=True
        )
        last_car = last_sim = None
        for car_fields, asset_fields, market_fields, sim_fields in parts:
            if car_fields != last_car:
                car, last_car = Car(**car_fields), car_fields
            if sim_fields != last_sim:
                sim, last_sim = Sim(engine=self.labels.engine, **sim_fields), sim_fields  # type: ignore[arg-type]
            yield Market(car, kind(**asset_fields), **market_fields), sim

    def _each(self, group: type[Parameters]) -> Iterator[dict[str, float]]:
        names = list(group.declared())
        columns = [self.values[group.prefix + name] for name in names]
        for row in np.hstack([np.broadcast_to(c, (self.slices, 1)) for c in columns]).tolist():
            yield {
                name: value for name, value in zip(names, row, strict=True) if not math.isnan(value)
            }
