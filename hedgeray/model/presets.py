"""The cars and assets that ship with hedgeray, for use without Hydra."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from hedgeray.core.errors import unknown
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import Car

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


def load_car(name: str, **changes: float) -> Car:
    """`sport` or `compact`, with any fields changed."""
    car: Car = _changed(Car, _read("car", name), changes)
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
