"""A rectangle of cells, and the ids that say which cells are the same."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.backtest import Backtest
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim


def is_market_key(key: str) -> bool:
    """Whether a config key changes a market's curves. The others pick a point on them."""
    return key.partition(".")[0] in ("car", "payoff", "demand", "asset", "horizon", "sim")


ID_KEYS: dict[str, Callable[[str], bool]] = {
    "market_id": is_market_key,
    "cell_id": lambda key: not key.startswith(Backtest.prefix),
    "backtest_id": lambda key: True,
}
"""For each id column, whether it depends on a config key."""


@dataclass(frozen=True)
class Labels:
    """The inputs that are text. The last four are for general payoffs, which may use no car."""

    car: str | None
    asset: str
    asset_model: str
    engine: str
    payoff: str | None = None
    payoff_code: str | None = None
    demand: str | None = None
    demand_code: str | None = None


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

    def _ids(self, keys: list[str], shape: tuple[int, int]) -> Ints:
        """Hash the keys that are set, in any order. Stored datasets depend on this staying put."""
        text = "\0".join(word for word in vars(self.labels).values() if word is not None)
        total = np.full((1, 1), _salt(text))
        # Smaller arrays first, so that only the last sums are as large as the rectangle.
        for key in sorted(keys, key=lambda key: self.values[key].shape[::-1]):
            values = self.values[key] + 0.0  # −0 is 0
            hashed = _mix(_mix(values.view(np.uint64)) + _salt(key))
            if not np.isnan(values).all():
                total = total + np.where(np.isnan(values), np.uint64(0), hashed)
        return np.broadcast_to((_mix(total) >> np.uint64(1)).view(np.int64), shape)

    def ids(self, name: str) -> Ints:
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

    def take(self, slices: Ints) -> "Cells":
        """Some of the slices."""
        values = {key: v if len(v) == 1 else v[slices] for key, v in self.values.items()}
        return Cells(self.labels, values, len(slices), self.points)

    def select(self, values: NDArray[Any], mask: Mask) -> NDArray[Any]:
        """An array's value in each row that a mask keeps."""
        if values.shape[1] == 1:
            return np.repeat(np.broadcast_to(values[:, 0], len(mask)), mask.sum(axis=1))
        return np.broadcast_to(values, mask.shape)[mask]

    def settings(self) -> Iterator[tuple[Asset, float, Sim]]:
        """Each slice's asset, horizon and simulation settings."""
        kind, last = ASSET_MODELS[self.labels.asset_model], None
        for asset, market, own in zip(*map(self._each, (kind, Market, Sim)), strict=True):
            if own != last:
                sim, last = Sim(engine=self.labels.engine, **own), own
            yield kind(**asset), market["horizon"], sim

    def markets(self) -> Iterator[tuple[Market, Sim]]:
        """Each slice's newsvendor market and simulation settings."""
        last = None
        for own, (asset, horizon, sim) in zip(self._each(Car), self.settings(), strict=True):
            if own != last:
                car, last = Car(**own), own
            yield Market(car, asset, horizon), sim

    def _each(self, group: type[Parameters]) -> Iterator[dict[str, Any]]:
        names = list(group.declared())
        columns = [self.values[group.prefix + name] for name in names]
        for row in np.hstack([np.broadcast_to(c, (self.slices, 1)) for c in columns]).tolist():
            yield {
                name: value for name, value in zip(names, row, strict=True) if not math.isnan(value)
            }
