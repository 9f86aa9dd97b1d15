"""A fingerprint of a user's code. Stored ids hash it, so it must not change between releases."""

import hashlib
import pickle
import struct
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType

import numpy as np

from hedgeray.model.asset import Asset
from hedgeray.model.market import CAR_RECORD, Car, Market
from hedgeray.payoffs.base import KEPT_FIT, Payoff
from hedgeray.payoffs.usercode.inspection import (
    codes_in,
    is_users,
    module_name,
    package_of,
    reachable,
)

_HASHED_MODULES = {
    "hedgeray.calibrate.asset": ("AssetFit", "calibrate_asset"),
    "hedgeray.calibrate.car": ("CarFit", "calibrate_car"),
    "hedgeray.model.asset": ("EOU", "GBM"),
    "hedgeray.model.errors": ("HedgerayError", "InputError"),
    "hedgeray.model.examples": ("Advertising", "Newsvendor", "Substitutes"),
    "hedgeray.model.market": ("Car", "Market"),
    "hedgeray.model.parameters": ("parameter",),
    "hedgeray.model.payoff": ("Payoff",),
    "hedgeray.model.presets": ("load_asset", "load_car"),
    "hedgeray.model.sim": ("Sim",),
    "hedgeray.model.target": ("Target",),
    "hedgeray.report.api": ("figure", "write_report"),
    "hedgeray.store.dataset": ("Dataset",),
    "hedgeray.studies.cell": ("Solution", "solve_cell"),
    "hedgeray.studies.payoff": ("solve_payoff",),
    "hedgeray.studies.position": ("Position", "hedge"),
    "hedgeray.sweep.runner": ("RunResult", "run"),
    "hedgeray.sweep.status": ("Status", "status"),
}
"""The modules under which format 1 hashed the public names, wherever those lie now."""
_PICKLE_HEAD = struct.Struct("<3sQ")
"""A pickle opens with its protocol and a frame's mark, and then the length of that frame."""


def _hashed_module(module: str, name: str) -> str:
    if not module.startswith("hedgeray."):
        return module
    return next((home for home, names in _HASHED_MODULES.items() if name in names), "hedgeray")


def _without_later_fields(thing: object) -> object:
    """A part of the model as format 1 had it, unless it uses what has been added since."""
    if not isinstance(thing, Asset | Car | Market | Payoff):
        return thing
    bare = object.__new__(type(thing))
    for name, value in vars(thing).items():
        if value is not None and name not in (*CAR_RECORD, KEPT_FIT):
            vars(bare)[name] = _without_later_fields(value)
    return bare


def _pickled(thing: object) -> bytes:
    """Its pickle, as if its class still lay in the module that is hashed."""
    data = pickle.dumps(_without_later_fields(thing), protocol=4)
    module = type(thing).__module__
    hashed = _hashed_module(module, type(thing).__name__)
    if hashed == module:
        return data
    here, there = (bytes([len(name)]) + name.encode() for name in (module, hashed))
    marks, _ = _PICKLE_HEAD.unpack_from(data)
    frame = data[_PICKLE_HEAD.size :].replace(here, there)
    return _PICKLE_HEAD.pack(marks, len(frame)) + frame


def _essence(thing: object, root: object) -> object:
    """What is left of one thing without its parts, its comments and its file's place."""
    if isinstance(thing, FunctionType) and is_users(thing, root):
        return [
            (code.co_code, code.co_names, code.co_varnames[: code.co_argcount], _constants(code))
            for code in codes_in(thing.__code__)
        ]
    if isinstance(thing, tuple | list | dict):
        return len(thing), getattr(thing, "_fields", None)
    if isinstance(thing, set | frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, np.ndarray):
        return thing.shape, thing.dtype.str, hashlib.sha256(thing.tobytes()).digest()
    if callable(thing) or isinstance(thing, ModuleType) or is_users(type(thing), root):
        name = getattr(thing, "__name__", type(thing).__name__)
        return _hashed_module(module_name(thing), name), name
    try:
        return _pickled(thing)
    except Exception:
        return type(thing).__name__


def _constants(code: CodeType) -> list[object]:
    """A set's order, as in `x in {...}`, would change from run to run."""
    kept = (each for each in code.co_consts if not isinstance(each, CodeType))
    return [sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in kept]


def fingerprint(root: Callable[..., object]) -> str:
    """A name that changes with the bytecode of a user's function or class, and all that it reads.

    Numba freezes what a function reads when it compiles it, so this covers what is run.
    """
    name = f"{module_name(root)}.{root.__qualname__}"
    if package_of(root) == "hedgeray":
        return f"hedgeray.{root.__name__}"
    text = repr([_essence(thing, root) for thing in reachable(root)])
    return f"{name}@{hashlib.sha256(text.encode()).hexdigest()[:12]}"
