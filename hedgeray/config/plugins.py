"""Blocks of cells for a general payoff or a demand rate, which a config names by `_target_`."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import MISSING, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hedgeray.config.blocks import BlockMaker, Choices
from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER, Parameter
from hedgeray.design.cells import Cells, Labels
from hedgeray.design.design import Block, Columns
from hedgeray.model.decision import Decision
from hedgeray.model.market import Car
from hedgeray.model.sim import Sim
from hedgeray.payoffs.base import linear_rate
from hedgeray.payoffs.builtin import Newsvendor
from hedgeray.payoffs.market import (
    GeneralMarket,
    check_payoff_type,
    names_of,
    numbered,
    rate_defaults,
    rule_of,
)
from hedgeray.payoffs.usercode.fingerprint import fingerprint
from hedgeray.payoffs.usercode.importing import locate
from hedgeray.payoffs.usercode.plugin import Code, PluggedMarket, Plugin
from hedgeray.studies.general import ANY_PAYOFF, Form

PLUGGED = ("payoff", "demand")
TARGET_KEYS = tuple(f"{group}._target_" for group in PLUGGED)
_HYDRAS_OWN = ("_partial_", "_convert_", "_recursive_")
_ROWS_TRIED = 25


def is_plugged(key: str) -> bool:
    return key.partition(".")[0] in PLUGGED


def _spread(key: str, value: Any) -> tuple[Any, dict[str, Any]]:
    """A parameter's key, or a list's nested keys, and the value of each."""
    entries = np.array(value, dtype=object)
    if entries.size == 0 or any(isinstance(entry, list | tuple) for entry in entries.flat):
        raise InputError(f"{key}={value}: must be a number, a list, or lists of equal length.")
    keys = numbered(key, entries.shape)
    return np.reshape(keys, entries.shape).tolist(), dict(zip(keys, entries.flat, strict=True))


class PluginBlockMaker(BlockMaker):
    """A parameter with no value in the config or the class is the car's of that name, if any."""

    _text_keys = (*BlockMaker._text_keys, *TARGET_KEYS)

    def __init__(self, config: Mapping[str, Any], choices: Choices, shared: "Plugins") -> None:
        self._shared, self._own = shared, dict[str, Parameter]()
        targets = [str(config.get(key) or "") for key in TARGET_KEYS]
        code = shared.code(*targets)
        self._values = {k: v for k, v in config.items() if k.rpartition(".")[2] not in _HYDRAS_OWN}
        self._plugin = Plugin(code, dict(self._payoff_keys(code)), tuple(self._rate_keys(code)))
        # A `_target_` that is an axis or an override names itself.
        names = [
            None if f"{group}._target_" in shared.keys else choices[group] for group in PLUGGED
        ]
        self._labels: dict[str, Any] = {
            "payoff": names[0] or (targets[0] or "newsvendor").rpartition(".")[2],
            "payoff_code": fingerprint(code.kind),
            "demand": names[1] or (targets[1] or "linear").rpartition(".")[2],
            "demand_code": fingerprint(code.rate) if targets[1] else None,
        }
        fixed = {key for key in (*config, *shared.keys) if key.startswith(Decision.prefix)}
        super().__init__(
            ANY_PAYOFF, self._values, choices, self._own | dict.fromkeys(fixed, ANY_NUMBER)
        )

    def _declare(self, key: str, default: Any, rule: Parameter) -> Any:
        keys, values = _spread(key, self._values.pop(key, default))
        # An entry that is given by itself wins over its list.
        self._values = values | self._values
        self._own |= dict.fromkeys(values, rule)
        return keys

    def _payoff_keys(self, code: Code) -> Iterator[tuple[str, Any]]:
        count = 1
        for field in fields(code.kind):
            name, key = field.name, f"payoff.{field.name}"
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if key in self._values or default is not MISSING or name not in Car.declared():
                if name != "correlation" or count > 1:
                    given = "???" if default is MISSING else default
                    yield name, (keys := self._declare(key, given, rule_of(code.kind, name)))
                    count = np.size(keys) if name == "intercept" else count
            else:
                self._own[Car.prefix + name] = Car.declared()[name]
                yield name, Car.prefix + name

    def _rate_keys(self, code: Code) -> Iterator[str]:
        for name, default in rate_defaults(code.rate).items():
            meaning = f"{name.replace('_', ' ').capitalize()}; a parameter of the demand rate."
            given = "???" if default is inspect.Parameter.empty else default
            yield self._declare(f"demand.{name}", given, Parameter(meaning))

    def _finish(self, labels: Labels, factors: tuple[Columns, ...]) -> Block:
        uses_car = any(key.startswith(Car.prefix) for key in self._own)
        labels = replace(labels, car=labels.car if uses_car else None, **self._labels)
        block = Block(labels, factors)
        if labels.engine != "paired" or block.column("sim.mann_whitney").any():
            raise InputError("sim.engine=nested and sim.mann_whitney are for the main model alone.")
        for key, rule in self._own.items():
            values = block.column(key)
            for value in (values.min(), values.max(), values[np.argmax(values % 1 != 0)]):
                rule.check(key, value)
        markets = list(self._some_markets(block))
        first = markets[0][0]
        decisions, stored = tuple(names_of(first.decisions)), tuple(first.stored_names())
        known = [Decision.prefix + name for name in decisions]
        for key in (key for key in self.rules if key.startswith(Decision.prefix)):
            if key not in known and not np.isnan(block.column(key)).all():
                raise unknown("key", key, known)
        self._shared.add(labels, Form(self._plugin, self._own, decisions, stored), markets)
        return block

    def _some_markets(self, block: Block) -> Iterator[tuple[GeneralMarket, Sim]]:
        """The first cell's, others along each axis of the plugin's, and the last cell's."""
        first, last = (
            {key: v[[row], None] for factor in block.factors for key, v in factor.items()}
            for row in (0, -1)
        )
        cells = [first]
        for factor in (factor for factor in block.factors if factor.keys() & self._own.keys()):
            rows = np.linspace(0, len(next(iter(factor.values()))) - 1, _ROWS_TRIED, dtype=int)
            cells += (
                first | {k: v[[row], None] for k, v in factor.items()} for row in {*rows} - {0}
            )
        for values in (*cells, last):
            ((asset, horizon, sim),) = Cells(block.labels, values, 1, 1).settings()
            own = {key: values[key].item() for key in self._own}
            yield PluggedMarket(self._plugin, own, asset, horizon).build(), sim


class Plugins:
    """One sweep's plugins. Each is imported once, and its code is checked once."""

    def __init__(self, folders: Sequence[Path], keys: set[str]) -> None:
        self.folders, self.keys = folders, keys
        self.forms: dict[Labels, Form] = {}
        self._to_check: dict[tuple[str | None, ...], list[tuple[GeneralMarket, Sim]]] = {}
        self.code = cache(self._code)

    def _code(self, payoff: str, demand: str) -> Code:
        kind = locate(TARGET_KEYS[0], payoff, self.folders) if payoff else Newsvendor
        rate = locate(TARGET_KEYS[1], demand, self.folders) if demand else linear_rate
        check_payoff_type(kind)
        rate_defaults(rate)
        return Code(kind, rate)

    def add(self, labels: Labels, form: Form, markets: list[tuple[GeneralMarket, Sim]]) -> None:
        self.forms[labels] = form
        if "@" in f"{labels.payoff_code}{labels.demand_code}":
            self._to_check.setdefault((labels.payoff, labels.demand), [markets[0], markets[-1]])

    def check_code(self) -> None:
        """Compile users' code, and try it on its first and last market. This takes seconds."""
        for markets in self._to_check.values():
            from hedgeray.payoffs.usercode.checks import check_code

            for market, sim in markets:
                check_code(market, sim)
