"""The cars and assets that ship with hedgeray, for use without Hydra."""

from collections.abc import Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any

import yaml

from hedgeray.core.errors import InputError, unknown
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import CAR_RECORD, Car

_DEMAND = ("intercept", "asset_slope", "price_slope")

_BY_MODEL = {"eou": "wti", "gbm": "gbm"}


def shipped(name: str) -> Path:
    """`conf` or `sweeps`: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def shipped_choices(group: str) -> dict[str, Path]:
    return {path.stem: path for path in (shipped("conf") / group).glob("*.yaml")}


def read_shipped(group: str, name: str) -> dict[str, Any]:
    """The keys of a shipped car or asset, with its name."""
    files = shipped_choices(group)
    if name not in files:
        raise unknown(group, name, files)
    return {"name": name, **yaml.safe_load(files[name].read_bytes())}


def _built(kind: type[Parameters], values: Mapping[str, Any]) -> Any:
    for key in values.keys() - {*kind.declared(), "name", "fit"}:
        raise unknown("field", key, kind.declared(), key=f"{kind.prefix}{key}")
    for name in kind.declared():
        if name not in values and kind.field(name).default is MISSING:
            raise InputError(f"{kind.prefix}{name} has no value. Give it one.")
    return kind(**values)


def void_record(fitted: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, None]:
    """A null for each field of a car's record, if all of the demand that it describes is replaced.

    That is another product, or one that was rescaled by hand.
    """
    is_replaced = all(changes.get(name, fitted.get(name)) != fitted.get(name) for name in _DEMAND)
    return dict.fromkeys(CAR_RECORD) if is_replaced else {}


def build_car(values: Mapping[str, Any], changes: Mapping[str, object]) -> Car:
    """From a config's keys."""
    car: Car = _built(Car, {**values, **void_record(values, changes), **changes})
    return car


def asset_model(named: object, has_drift: bool) -> str:
    """An asset that does not name its model is a GBM if it has a drift."""
    model = ("gbm" if has_drift else "eou") if named is None else named
    if not isinstance(model, str) or model not in ASSET_MODELS:
        raise unknown("asset.model", model, ASSET_MODELS, key="asset.model")
    return model


def build_asset(values: Mapping[str, Any], changes: Mapping[str, object]) -> Asset:
    """From a config's keys."""
    fields = dict(values)
    kind = ASSET_MODELS[asset_model(fields.pop("model", None), "mu" in fields)]
    asset: Asset = _built(kind, {**fields, **changes})
    return asset


def asset_overrides(fields: Mapping[str, Any]) -> list[str]:
    """Overrides that turn a shipped asset into one with this `model` and these numbers."""
    numbers = {name: value for name, value in fields.items() if isinstance(value, int | float)}
    words = [f"asset.{name}={value:.8g}" for name, value in numbers.items()]
    return [f"asset={_BY_MODEL.get(fields['model'], 'wti')}", *words]
