"""Cars and assets from their configs: the shipped ones, and the user's own."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hedgeray.api.arguments import folders_of
from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import flags_as_keywords, wrong_type
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car
from hedgeray.model.presets import build_asset, build_car, read_shipped, shipped_choices


def _keys_of(group: str, choice: PathLike, folders: Sequence[Path]) -> dict[str, Any]:
    if not isinstance(choice, str | os.PathLike):
        example = f'load_{group}("conf/{group}/mine.yaml"). To change one, use dataclasses.replace'
        raise wrong_type("name", choice, "a name or a YAML file", example)
    if isinstance(choice, str) and choice in shipped_choices(group) and not folders:
        return read_shipped(group, choice)
    from hedgeray.config.choice import read_choice

    with flags_as_keywords():
        return read_choice(group, choice, folders)


def load_car(
    name: PathLike, *, config_dirs: PathLike | Sequence[PathLike] = (), **changes: float
) -> Car:
    """Read a car's config.

    Args:
        name: "sport", "compact", a choice in `config_dirs`, or a YAML file.
        config_dirs: Folders of your own, which hold `car/NAME.yaml`.
        **changes: Fields to replace.

    Returns:
        The car. It keeps its config's name and the record of its fit.

    Example:
        >>> from hedgeray import load_car
        >>> car = load_car("sport", salvage=5000)
        >>> car.name, car.salvage
        ('sport', 5000.0)
    """
    return build_car(_keys_of("car", name, folders_of(config_dirs, "load_car")), changes)


def load_asset(
    name: PathLike, *, config_dirs: PathLike | Sequence[PathLike] = (), **changes: float
) -> Asset:
    """Read an asset's config.

    Args:
        name: "wti", "gbm", a choice in `config_dirs`, or a YAML file.
        config_dirs: Folders of your own, which hold `asset/NAME.yaml`.
        **changes: Fields to replace.

    Returns:
        An `EOU` or a `GBM`. It keeps its config's name and the record of its fit.

    Example:
        >>> from hedgeray import load_asset
        >>> load_asset("wti", x0=40)
        EOU(x0=40.0, sigma=0.3327, alpha=4.1847, kappa=0.5356)
    """
    return build_asset(_keys_of("asset", name, folders_of(config_dirs, "load_asset")), changes)
