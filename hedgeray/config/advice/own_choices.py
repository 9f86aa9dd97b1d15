"""Notes on a product that is written inline, and on an object that a sweep changes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hedgeray.config.blocks import CheckedBlock
from hedgeray.config.defaults import Layer
from hedgeray.config.dotted import Config
from hedgeray.config.request import Request
from hedgeray.config.supplied import OBJECT
from hedgeray.design.cells import Labels
from hedgeray.design.factors import keys_of
from hedgeray.design.ids import RECORD_KEYS

_DEMAND = ("car.intercept", "car.asset_slope", "car.price_slope")
_THE_REST = ("car.cost", "car.noise")


def _is_always(checked: CheckedBlock, key: str, value: object) -> bool:
    return bool(np.all(checked.block.column(key) == value))


def _is_unchanged(checked: CheckedBlock, key: str, value: object) -> bool:
    is_number = isinstance(value, int | float)
    return not is_number or key not in checked.rules or _is_always(checked, key, value)


def _remedy(request: Request, key: str, value: object) -> str:
    return f'"~{key}": None' if key in request.own else f'"{key}": {value!r}'


def replaced_in_objects(request: Request, blocks: Sequence[CheckedBlock]) -> Iterator[str]:
    """An object is a choice like any other, so the sweep's own axes and values come on top."""
    settled = {*request.overrides, *RECORD_KEYS}
    if request.cases_are_overrides:
        settled.update(keys_of(request.cases))
    for checked in blocks:
        objects = (each.values for each in checked.variant.layers if each.file.path == OBJECT)
        for key, value in (entry for values in objects for entry in values.items()):
            if key not in settled and not _is_unchanged(checked, key, value):
                settled.add(key)
                yield (
                    f"The sweep replaces {key}={value:.6g}, which your object has. To keep yours, "
                    f"add {_remedy(request, key, value)} to the overrides."
                )


def _chosen_car(layers: Sequence[Layer]) -> Config:
    return {key: v for each in layers if each.prefix == "car." for key, v in each.values.items()}


def _is_another_product(checked: CheckedBlock) -> bool:
    """Whether nothing is left of the demand of the car that was chosen."""
    chosen = _chosen_car(checked.variant.layers)
    return all(
        key in checked.rules and np.all(checked.block.column(key) != chosen.get(key))
        for key in _DEMAND
    )


def inline_products(blocks: Sequence[CheckedBlock]) -> Iterator[str]:
    for checked in filter(_is_another_product, blocks):
        choice = checked.variant.choices["car"]
        chosen = _chosen_car(checked.variant.layers)
        kept = [
            f"{key}={chosen[key]}"
            for key in _THE_REST
            if key in checked.rules and _is_always(checked, key, chosen.get(key))
        ]
        name = checked.block.labels.car
        if name == choice:
            yield (
                f"This product has a demand of its own, but goes by the name car={choice}. "
                "To name it, add car.name=NAME."
            )
        if kept:
            yield (
                f"This product takes {' and '.join(kept)} from car={choice}. "
                "Give its own, if that differs."
            )


def unnamed(blocks: Sequence[CheckedBlock]) -> dict[Labels, Labels]:
    """The labels that each named inline product would have without its name."""
    found: dict[Labels, Labels] = {}
    for checked in filter(_is_another_product, blocks):
        labels = checked.block.labels
        choice = checked.variant.choices["car"]
        if labels.car != choice:
            found.setdefault(labels, replace(labels, car=choice))
    return found
