"""The config keys of a payoff's and a demand rate's own parameters."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import MISSING, Field, fields
from typing import Any

import numpy as np

from hedgeray.config.dotted import Config
from hedgeray.config.filling import REQUIRED
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.model.market import CAR_RECORD, Car
from hedgeray.payoffs.market import TOTALS, rate_defaults, rule_of
from hedgeray.payoffs.packing import numbered
from hedgeray.payoffs.usercode.plugin import Code, Keys, Plugin

_HYDRAS_OWN = ("._partial_", "._convert_", "._recursive_")
_FROM_CAR = Car.declared().keys() - {"period", *CAR_RECORD}
_CARS_PERIOD = "car.period"
_PAYOFFS_PERIOD = "payoff.period"


def _default_of(field: Field[object]) -> object:
    if field.default_factory is not MISSING:
        return field.default_factory()
    return REQUIRED if field.default is MISSING else field.default


def _is_cars(keys: Keys) -> bool:
    return isinstance(keys, str) and keys.startswith(Car.prefix)


class PluginKeys:
    """A key for each number. The entries of a list `payoff.cost` are `payoff.cost_1` and so on."""

    def __init__(self, code: Code, config: Config, given: Collection[str]) -> None:
        """`given` are the keys of the sweep's axes, cases and overrides."""
        self.config = {key: config[key] for key in config if not key.endswith(_HYDRAS_OWN)}
        """With the code's defaults filled in, and its lists spread over their entries' keys."""
        self.rules: dict[str, Parameter] = {}
        payoff_keys = self._declare_payoff(code)
        self.uses_car = any(key.startswith(Car.prefix) for key in self.rules)
        fit_keys = self._declare_period(payoff_keys, given) | self._declare_record(payoff_keys)
        self.plugin = Plugin(code, payoff_keys, self._declare_rate(code), fit_keys)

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

    def _declare_period(self, keys: Mapping[str, Keys], given: Collection[str]) -> dict[str, str]:
        """It belongs with the totals, to the car or to the payoff. Unless set, it has no column."""
        asked = [
            key
            for key in (_CARS_PERIOD, _PAYOFFS_PERIOD)
            if key not in self.rules and (key in given or self.config.get(key) is not None)
        ]
        if not asked:
            if _PAYOFFS_PERIOD not in self.rules:
                self.config.pop(_PAYOFFS_PERIOD, None)
            return {}
        own = [name for name in TOTALS if name in keys and not _is_cars(keys[name])]
        cars = [name for name in TOTALS if name in keys and _is_cars(keys[name])]
        key = _PAYOFFS_PERIOD if own else _CARS_PERIOD
        if own and cars:
            problem = f"{cars[0]} is the car's and {own[0]} the payoff's. Give car.{own[0]} instead"
        elif key in self.rules:
            problem = "this payoff has no car, and gives `period` a meaning of its own"
        elif key not in asked:
            whose = "its own" if own else "the car's"
            problem = f"this payoff's demand is {whose}. Give {key}"
        else:
            self.rules[key] = Car.declared()["period"]
            return {"period": key}
        raise InputError(f"{asked[0]} cannot rescale it: {problem}.", key=asked[0])

    def _declare_record(self, keys: Mapping[str, Keys]) -> dict[str, str]:
        """A payoff's own record goes under the car's keys, which are in no id and no column."""
        has_cars_sizes = _is_cars(keys["intercept"]) or _is_cars(keys["asset_slope"])
        for name in CAR_RECORD:
            own = None if name in keys else self.config.pop(f"payoff.{name}", None)
            if own is not None or not has_cars_sizes:
                self.config[Car.prefix + name] = own
            self.rules[Car.prefix + name] = Car.declared()[name]
        return {name: Car.prefix + name for name in CAR_RECORD}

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
