"""Between a tree of configs, and a flat mapping whose keys are dotted paths."""

from collections.abc import Mapping
from typing import Any

Config = dict[str, Any]
"""Values by dotted key, such as {"asset.x0": 70}."""


def flatten(tree: Mapping[Any, object], prefix: str = "") -> Config:
    flat: Config = {}
    for key, value in tree.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def nest(flat: Config) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in flat.items():
        *parents, leaf = key.split(".")
        branch = tree
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = value
    return tree
