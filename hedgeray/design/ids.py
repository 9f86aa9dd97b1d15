"""The ids that say which cells are the same. Stored datasets depend on their staying put."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import MISSING
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from hedgeray.core.aliases import Floats, Ints
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import Backtest
from hedgeray.model.draws import DRAW, PLAN
from hedgeray.model.market import CAR_RECORD, Car, Market

_ALWAYS_HASHED = {
    "horizon",
    "car.salvage",
    "sim.rtol",
    "sim.seed",
    "sim.mann_whitney",
    "backtest.paths",
    "backtest.rebalancings",
    "backtest.trading_cost",
}
"""Format 1 hashed these at their defaults too. No key may join them."""
RECORD_KEYS = frozenset(Car.prefix + name for name in CAR_RECORD)
"""These travel with a cell, but are no part of what it is."""


def is_market_key(key: str) -> bool:
    """Whether a config key changes a market's curves. The others pick a point on them."""
    group = key.partition(".")[0]
    return group in ("car", "payoff", "demand", "asset", "sim", DRAW) or key in Market.declared()


ID_KEYS: dict[str, Callable[[str], bool]] = {
    "market_id": is_market_key,
    "cell_id": lambda key: not key.startswith((Backtest.prefix, PLAN)),
    "backtest_id": lambda key: True,
    "boundary_id": lambda key: True,
    "replay_id": lambda key: True,
    "uncertainty_id": lambda key: True,
}
"""For each id column, whether it depends on a config key."""


@cache
def _unhashed_value(key: str, asset_model: str) -> float:
    """A key's default, or NaN. A default counts as unset, so that a new key changes no id."""
    for group in (ASSET_MODELS[asset_model], *Parameters.__subclasses__()):
        name = key.removeprefix(group.prefix)
        if key.startswith(group.prefix) and name in group.declared():
            default = group.field(name).default
            if default not in (MISSING, None) and key not in _ALWAYS_HASHED:
                return float(default)
    return np.nan


@cache
def _salt(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little"))


def _mix(x: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64."""
    x = x ^ (x >> np.uint64(30))
    x *= np.uint64(0xBF58476D1CE4E5B9)
    x ^= x >> np.uint64(27)
    x *= np.uint64(0x94D049BB133111EB)
    x ^= x >> np.uint64(31)
    return x


def _terms(key: str, values: Floats, asset_model: str) -> NDArray[np.uint64]:
    """What each of a key's values adds to a hash."""
    own = values + 0.0  # −0 is 0
    is_unset = np.isnan(own) | (own == _unhashed_value(key, asset_model))
    return np.where(is_unset, np.uint64(0), _mix(_mix(own.view(np.uint64)) + _salt(key)))


@lru_cache(maxsize=256)
def _constant_term(key: str, value: bytes, asset_model: str) -> NDArray[np.uint64]:
    return _terms(key, np.frombuffer(value), asset_model)


def hash_inputs(words: list[str], values: Mapping[str, Floats], asset_model: str) -> Ints:
    """Hash some words in their order, and in any order the keys that are set."""
    total = np.full((1, 1), _salt("\0".join(words)))
    # Smaller arrays first, so that only the last sums are as large as the rectangle.
    for key in sorted(values.keys() - RECORD_KEYS, key=lambda key: values[key].shape[::-1]):
        own = values[key]
        if own.size == 1:
            total = total + _constant_term(key, own.astype(float).tobytes(), asset_model)
        else:
            total = total + _terms(key, own, asset_model)
    return (_mix(total) >> np.uint64(1)).view(np.int64)
