"""A Python object as the config file that would say the same."""

from collections.abc import Callable
from dataclasses import asdict, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hedgeray.core.calls import itself_or_held, wrong_type
from hedgeray.core.errors import InputError
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car
from hedgeray.model.presets import build_asset, build_car, read_shipped, shipped_choices
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.payoffs.base import KEPT_FIT, Payoff, linear_rate
from hedgeray.payoffs.usercode.inspection import package_of

UNNAMED = "custom"
_WANTED = {
    "car": ("a name, a file, a Car or its fit", "fit.car"),
    "asset": ("a name, a file, an EOU, a GBM or a fit", "fit.asset"),
    "target": ("a name or a Target", "Target(ratio=0.95)"),
    "sim": ("a name or a Sim", "Sim(rtol=1e-4)"),
    "payoff": ("a name, a file, a Payoff or its class", "MyPayoff"),
    "demand": ("a name, a file or a function", "my_rate"),
}


class Content(NamedTuple):
    name: str
    keys: dict[str, Any]
    code: Callable[..., object] | None = None
    """What its `_target_` stands for."""


def _keys_of(thing: Car | Asset) -> dict[str, Any]:
    model = {"model": thing.model} if isinstance(thing, Asset) else {}
    return {**model, **asdict(thing), "fit": dict(thing.fit) if thing.fit else None}


def _shipped(group: str, name: str) -> Car | Asset:
    build = build_car if group == "car" else build_asset
    return build(read_shipped(group, name), {})


def is_as_shipped(group: str, content: Content) -> bool:
    if group not in ("car", "asset") or content.name not in shipped_choices(group):
        return False
    return content.keys == _keys_of(_shipped(group, content.name))


def _of_named(group: str, thing: Car | Asset) -> Content:
    """One that has no name takes that of a shipped choice with the same numbers."""
    twins = (name for name in shipped_choices(group) if _shipped(group, name) == thing)
    return Content(thing.name or next(twins, UNNAMED), _keys_of(thing))


def _of_payoff_class(kind: type[Payoff]) -> Content:
    is_built_in = package_of(kind) == "hedgeray"
    return Content(kind.__name__.lower() if is_built_in else kind.__name__, {}, kind)


def _of_payoff(payoff: Payoff) -> Content:
    keys = {each.name: getattr(payoff, each.name) for each in fields(payoff)}
    if np.size(payoff.intercept) == 1:
        del keys["correlation"]
    if fit := getattr(payoff, KEPT_FIT, None):
        keys |= {name: value for name, value in fit._asdict().items() if value is not None}
    plain = {name: _plain(value) for name, value in keys.items()}
    return _of_payoff_class(type(payoff))._replace(keys=plain)


def _plain(value: object) -> object:
    """Lists of Python's own numbers, as a file holds them."""
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return np.asarray(value).tolist()


def _of_rate(rate: Callable[..., object]) -> Content:
    keys = {}
    if isinstance(rate, partial):
        if rate.args:
            raise InputError("Give a demand rate's parameters by name: partial(rate, power=2).")
        keys = {name: _plain(value) for name, value in rate.keywords.items()}
        rate = rate.func
    if rate is linear_rate:
        return Content("linear", keys | {"_target_": None})
    return Content(getattr(rate, "__name__", UNNAMED), keys, rate)


def content_of(group: str, given: object) -> Content:
    named = itself_or_held(given, Car if group == "car" else Asset, group)
    match group, given:
        case ("car" | "asset", _) if isinstance(named, Car | Asset):
            return _of_named(group, named)
        case "target", Target() as target:
            return Content(target.kind, {target.kind: target.value})
        case "sim", Sim() as sim:
            return Content(sim.engine, asdict(sim))
        case "payoff", Payoff() as payoff:
            return _of_payoff(payoff)
        case "payoff", type() as kind if issubclass(kind, Payoff):
            return _of_payoff_class(kind)
        case "demand", rate if callable(rate):
            return _of_rate(rate)
    wanted, example = _WANTED[group]
    call = f'run("cell", {{"{group}": {example}}})'
    raise wrong_type(group, given, wanted, call)
