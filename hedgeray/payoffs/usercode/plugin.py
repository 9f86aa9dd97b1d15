"""A payoff and a demand rate that a config has named, and the keys of their parameters."""

import math
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import FunctionType, ModuleType

from hedgeray.caveats.fit import Fit
from hedgeray.model.asset import Asset
from hedgeray.payoffs.base import Payoff
from hedgeray.payoffs.market import GeneralMarket, Rate
from hedgeray.payoffs.packing import Nested
from hedgeray.payoffs.usercode.inspection import blamed, is_users, module_name, reachable

Keys = str | list["Keys"]
"""A parameter's config key, or those of a list's entries in the list's shape."""


class Code:
    """It is pickled by value, as it stood at first, so no worker needs the user's files."""

    def __init__(self, kind: type[Payoff], rate: Rate) -> None:
        import cloudpickle  # type: ignore[import-untyped]

        self.kind = kind
        self.rate = rate
        names = {
            module_name(thing)
            for root in (kind, rate)
            for thing in reachable(root)
            if isinstance(thing, FunctionType | ModuleType | type) and is_users(thing, root)
        }
        names -= cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            with blamed(kind):
                self._pickled: bytes = cloudpickle.dumps((kind, rate))
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def __reduce__(self) -> tuple[Callable[[bytes], "Code"], tuple[bytes]]:
        return _received, (self._pickled,)


@lru_cache(maxsize=32)
def _received(pickled: bytes) -> Code:
    """The same object for every batch, so that a worker compiles it once."""
    code = object.__new__(Code)
    code._pickled = pickled
    code.kind, code.rate = pickle.loads(pickled)
    return code


def _looked_up(keys: Keys, values: Mapping[str, float]) -> Nested:
    if isinstance(keys, str):
        return values[keys]
    return tuple(_looked_up(key, values) for key in keys)


@dataclass(frozen=True)
class Plugin:
    code: Code
    payoff_keys: Mapping[str, Keys]
    rate_keys: tuple[str, ...]
    fit_keys: Mapping[str, str]
    """The config key of each field of a `Fit` that the payoff has."""

    def plug(self, values: Mapping[str, float], asset: Asset, horizon: float) -> "PluggedMarket":
        """Unset values are left out, since with a NaN no two markets would be equal."""
        given = {key: value for key, value in values.items() if not math.isnan(value)}
        return PluggedMarket(self, given, asset, horizon)


@dataclass(frozen=True)
class PluggedMarket:
    """A general market that is yet to be built, since building it runs the user's code."""

    plugin: Plugin
    values: Mapping[str, float]
    asset: Asset
    horizon: float

    def build(self) -> GeneralMarket:
        code = self.plugin.code
        keys = self.plugin.payoff_keys
        with blamed(code.kind):
            payoff = code.kind(**{name: _looked_up(keys[name], self.values) for name in keys})
        rate_values = tuple(self.values[key] for key in self.plugin.rate_keys)
        fit = Fit(**{name: self.values.get(key) for name, key in self.plugin.fit_keys.items()})
        market = GeneralMarket(payoff, self.asset, self.horizon, code.rate, rate_values, fit)
        return market.rescaled()
