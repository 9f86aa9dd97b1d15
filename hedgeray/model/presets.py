"""The cars and assets that ship with hedgeray, for use without Hydra."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hedgeray.core.errors import unknown
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import CAR_RECORD, Car

_DEMAND = ("intercept", "asset_slope", "price_slope")

_BY_MODEL = {"eou": "wti", "gbm": "gbm"}


def shipped(name: str) -> Path:
    """`conf` or `sweeps`: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def _read(group: str, name: str) -> dict[str, Any]:
    files = {path.stem: path for path in (shipped("conf") / group).glob("*.yaml")}
    if name not in files:
        raise unknown(group, name, files)
    values = dict(yaml.safe_load(files[name].read_bytes()))
    values.pop("fit", None)
    return values


def _changed(kind: type[Parameters], values: dict[str, Any], changes: dict[str, float]) -> Any:
    for key in changes.keys() - kind.declared().keys():
        raise unknown("field", key, kind.declared())
    return kind(**values | changes)


def void_record(fitted: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, None]:
    """A null for each field of a car's record, if all of the demand that it describes is replaced.

    That is another product, or one that was rescaled by hand.
    """
    is_replaced = all(changes.get(name, fitted.get(name)) != fitted.get(name) for name in _DEMAND)
    return dict.fromkeys(CAR_RECORD) if is_replaced else {}


def load_car(name: str, **changes: float) -> Car:
    """`sport` or `compact`, with any fields changed."""
    values = _read("car", name)
    car: Car = _changed(Car, values | void_record(values, changes), changes)
    return car


def load_asset(name: str, **changes: float) -> Asset:
    """`wti` or `gbm`, with any fields changed."""
    values = _read("asset", name)
    asset: Asset = _changed(ASSET_MODELS[values.pop("model")], values, changes)
    return asset


def asset_overrides(fields: Mapping[str, Any]) -> list[str]:
    """Overrides that turn a shipped asset into one with this `model` and these numbers."""
    numbers = {name: value for name, value in fields.items() if isinstance(value, int | float)}
    words = [f"asset.{name}={value:.8g}" for name, value in numbers.items()]
    return [f"asset={_BY_MODEL.get(fields['model'], 'wti')}", *words]
