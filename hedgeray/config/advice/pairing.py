"""A calibrated car's slope is in the units of its own asset. Say when it runs with another."""

import math
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from hedgeray.config.blocks import CheckedBlock
from hedgeray.config.dotted import Config, flatten
from hedgeray.config.fits import FitRecord, below, fit_record
from hedgeray.config.reading import read_config
from hedgeray.config.supplied import OBJECT
from hedgeray.core.errors import InputError
from hedgeray.model.presets import asset_overrides

_AS_PRINTED = 1e-6


def _is_alike(one: object, other: object) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=_AS_PRINTED)
    return one == other


def _is_own_asset(car: FitRecord, asset: Config, prices: object) -> bool:
    """Whether it was fitted to the same series, or else has the same dynamics."""
    if prices is not None and prices == car.values.get("asset_prices"):
        return True
    dynamics = below("asset.", car.values)
    dynamics.pop("x0", None)
    # A key that is an axis has no one value to compare.
    compared = dynamics.keys() & asset.keys()
    return compared > {"model"} and all(_is_alike(dynamics[key], asset[key]) for key in compared)


def _saved_asset(car: FitRecord) -> Path | None:
    """A config of the car's own asset, in the folder that holds the car's."""
    assert car.file is not None
    for path in sorted((car.file.parent.parent / "asset").glob("*.yaml")):
        with suppress(InputError):
            asset = flatten(read_config(path).content)
            if _is_own_asset(car, asset, asset.get("fit.prices")):
                return path
    return None


def _remedy(car: FitRecord) -> str:
    if car.file == OBJECT:
        return '"asset": fit.asset'
    saved = _saved_asset(car)
    words = [f"asset={saved.stem}"] if saved else asset_overrides(below("asset.", car.values))
    return shlex.join(words)


def other_assets(blocks: Sequence[CheckedBlock]) -> Iterator[str]:
    for checked in blocks:
        labels = checked.block.labels
        layers = checked.variant.layers
        car = fit_record(layers, "car")
        if labels.car is None or "asset.model" not in car.values:
            continue
        prices = fit_record(layers, "asset").values.get("prices")
        if not _is_own_asset(car, checked.config["asset"], prices):
            yield (
                f"car={labels.car} was fitted with {car.values.get('asset_prices')}, and suits no "
                f"other asset. asset={labels.asset} is not known to be a fit of those prices. "
                f"For the car's own asset, give `{_remedy(car)}`."
            )
