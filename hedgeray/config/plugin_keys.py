"""The config keys of a payoff's and a demand rate's own parameters."""

import inspect
from dataclasses import MISSING, Field, fields
from typing import Any

import numpy as np

from hedgeray.config.dotted import Config
from hedgeray.config.filling import REQUIRED
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.model.market import CAR_RECORD, Car
from hedgeray.payoffs.market import rate_defaults, rule_of
from hedgeray.payoffs.packing import numbered
from hedgeray.payoffs.usercode.plugin import Code, Keys, Plugin

_HYDRAS_OWN = ("._partial_", "._convert_", "._recursive_")
_FROM_CAR = Car.declared().keys() - {"period", *CAR_RECORD}


def _default_of(field: Field[object]) -> object:
    if field.default_factory is not MISSING:
        return field.default_factory()
    return REQUIRED if field.default is MISSING else field.default


class PluginKeys:
    """A key for each number. The entries of a list `payoff.cost` are `payoff.cost_1` and so on."""

    def __init__(self, code: Code, config: Config) -> None:
        self.config = {key: config[key] for key in config if not key.endswith(_HYDRAS_OWN)}
        """With the code's defaults filled in, and its lists spread over their entries' keys."""
        self.rules: dict[str, Parameter] = {}
        self.plugin = Plugin(code, self._declare_payoff(code), self._declare_rate(code))

    @property
    def uses_car(self) -> bool:
        return any(key.startswith(Car.prefix) for key in self.rules)

    def _declare_payoff(self, code: Code) -> dict[str, Keys]:
        """A parameter that neither the config nor the class sets is the car's of that name."""
        keys: dict[str, Keys] = {}
        for field in fields(code.kind):
            name = field.name
            if name == "correlation" and np.size(keys["intercept"]) == 1:
                continue  # One market size has nothing to be correlated with.
            key = f"payoff.{name}"
            default = _default_of(field)
            if key not in self.config and default is REQUIRED and name in _FROM_CAR:
                self.rules[Car.prefix + name] = Car.declared()[name]
                keys[name] = Car.prefix + name
            else:
                keys[name] = self._declare(key, default, rule_of(code.kind, name))
        return keys

    def _declare_rate(self, code: Code) -> tuple[str, ...]:
        keys: list[Any] = []
        for name, default in rate_defaults(code.rate).items():
            if default is inspect.Parameter.empty:
                default = REQUIRED
            meaning = f"{name.replace('_', ' ').capitalize()}; a parameter of the demand rate."
            keys.append(self._declare(f"demand.{name}", default, Parameter(meaning)))
        return tuple(keys)

    def _declare(self, key: str, default: object, rule: Parameter) -> Keys:
        value = self.config.pop(key, default)
        entries = np.array(value, dtype=object)
        is_ragged = any(isinstance(entry, list | tuple) for entry in entries.flat)
        if entries.size == 0 or is_ragged:
            message = f"{key}={value}: must be a number, a list, or lists of equal length."
            raise InputError(message, key=key)
        entry_keys = numbered(key, entries.shape)
        for entry_key, entry in zip(entry_keys, entries.flat, strict=True):
            # An entry that is given by itself wins over its list.
            self.config.setdefault(entry_key, entry)
            self.rules[entry_key] = rule
        in_shape: Keys = np.reshape(entry_keys, entries.shape).tolist()
        return in_shape
