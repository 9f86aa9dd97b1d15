"""The cars and assets that ship with hedgeray, for use without Hydra."""

from pathlib import Path
from typing import Any

import yaml

from hedgeray.core.errors import unknown
from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS, Asset
from hedgeray.model.market import Car


def shipped(name: str) -> Path:
    """`conf` or `sweeps`: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def _read(group: str, name: str) -> dict[str, Any]:
    files = {path.stem: path for path in (shipped("conf") / group).glob("*.yaml")}
    if name not in files:
        raise unknown(group, name, files)
    return dict(yaml.safe_load(files[name].read_bytes()))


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
