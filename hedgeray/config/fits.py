"""The heading `fit` of a car's or an asset's config: what `calibrate` recorded of its fit.

Its keys are no cell's inputs, so they stay out of the composed config.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hedgeray.config.defaults import Layer
from hedgeray.config.dotted import Config

_HEADINGS = ("asset.fit.", "car.fit.")


class FitRecord(NamedTuple):
    values: Config
    """By their keys below the heading. It is empty if there is no record."""
    file: Path | None = None


def is_fit_key(key: str) -> bool:
    return f"{key}.".startswith(_HEADINGS)


def fit_record(layers: Sequence[Layer], group: str) -> FitRecord:
    """The last file's, whole: two fits' records would mean nothing merged."""
    heading = f"{group}.fit"
    for layer in reversed(layers):
        if heading in layer.values:
            break  # `fit: null` disowns the record of a file that this one builds on.
        if values := below(f"{heading}.", layer.values):
            return FitRecord(values, layer.file.path)
    return FitRecord({})


def below(prefix: str, config: Config) -> Config:
    """The keys that have a prefix, without it."""
    return {key.removeprefix(prefix): config[key] for key in config if key.startswith(prefix)}
