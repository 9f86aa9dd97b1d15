"""A rectangle of cells: some markets, crossed with some points on each."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.core.codes import TargetKind
from hedgeray.core.parameters import Parameters
from hedgeray.design.ids import ID_KEYS, hash_inputs, is_market_key
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import Car, Market
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.model.target import TARGET_KEYS

Group = TypeVar("Group", bound=Parameters)


@dataclass(frozen=True)
class Labels:
    """The inputs that are text. A general payoff has four more, and may use no car."""

    car: str | None
    asset: str
    asset_model: str
    engine: str
    payoff: str | None = None
    payoff_code: str | None = None
    demand: str | None = None
    demand_code: str | None = None
    along: str | None = None
    """Only the search for a boundary has this and `of`."""
    of: str | None = None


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

    def ids(self, name: str) -> Ints:
        """One of ID_KEYS: `market_id` with shape (slices, 1), and the others (slices, points)."""
        words = [word for word in vars(self.labels).values() if word is not None]
        values = {key: own for key, own in self.values.items() if ID_KEYS[name](key)}
        ids = hash_inputs(words, values, self.labels.asset_model)
        return np.broadcast_to(ids, self.shape_of(name))

    def shape_of(self, name: str) -> tuple[int, int]:
        """That of some `ids`."""
        return self.slices, (1 if name == "market_id" else self.points)

    def singly(self) -> "Cells":
        """The same cells in the same order, each as a slice of its own."""
        shape = self.slices, self.points
        values = {
            key: own if own.size == 1 else np.broadcast_to(own, shape).reshape(-1, 1)
            for key, own in self.values.items()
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

    def points_in(self, mask: Mask, keys: Sequence[str]) -> MarketCells:
        """What some keys say of the cells that a mask keeps, beyond their markets."""
        kinds = np.zeros((1, 1), np.int64)
        targets = np.full((1, 1), np.nan)
        settings = {}
        for key in keys:
            is_set = ~np.isnan(self.values[key])
            if key in TARGET_KEYS:
                kinds = np.where(is_set, TargetKind(TARGET_KEYS.index(key)), kinds)
                targets = np.where(is_set, self.values[key], targets)
            elif is_set.any() and not is_market_key(key):
                settings[key] = self.select(self.values[key], mask)
        return MarketCells(self.select(kinds, mask), self.select(targets, mask), settings)

    def settings(self) -> Iterator[tuple[Asset, float, Sim]]:
        """Each slice's asset, horizon and simulation settings."""
        horizons = (fields["horizon"] for fields in self.fields(Market))
        return zip(self._assets(), horizons, self._sims(), strict=True)

    def markets(self) -> Iterator[tuple[Market, Sim]]:
        """Each slice's newsvendor market and simulation settings."""
        parts = self._built(Car), self._assets(), self.fields(Market), self._sims()
        for car, asset, fields, sim in zip(*parts, strict=True):
            yield Market(car, asset, **fields), sim

    def _assets(self) -> Iterator[Asset]:
        return self._built(ASSET_MODELS[self.labels.asset_model])

    def _sims(self) -> Iterator[Sim]:
        return self._built(Sim, engine=self.labels.engine)

    def _built(self, group: type[Group], **text: str) -> Iterator[Group]:
        """Each slice's group. Checking one takes time, so neighbours that are alike share it."""
        for fields, run in itertools.groupby(self.fields(group)):
            built = group(**fields, **text)
            yield from (built for _ in run)

    def fields(self, group: type[Parameters]) -> Iterator[dict[str, Any]]:
        """Those of a group's fields that each slice sets."""
        names = [name for name in group.declared() if group.prefix + name in self.values]
        columns = [self.values[group.prefix + name] for name in names]
        rows = np.hstack([np.broadcast_to(column, (self.slices, 1)) for column in columns])
        for row in rows.tolist():
            pairs = zip(names, row, strict=True)
            yield {name: value for name, value in pairs if not math.isnan(value)}
