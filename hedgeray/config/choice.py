"""One car's or asset's config by itself, read as a sweep would read it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hedgeray.config.compose import Composer
from hedgeray.config.dotted import nest
from hedgeray.config.filling import resolve
from hedgeray.config.fits import below, fit_record
from hedgeray.config.names import name_of
from hedgeray.config.supplied import Supplied
from hedgeray.core.aliases import PathLike
from hedgeray.model.presets import shipped


def read_choice(group: str, choice: PathLike, config_dirs: Sequence[Path]) -> dict[str, Any]:
    """Its keys, with its `name` and the record of its `fit`. `choice` is a name or a file."""
    supplied = Supplied(config_dirs)
    word = supplied.word_for(group, choice)
    composer = Composer(shipped("sweeps") / "cell.yaml", config_dirs, supplied)
    composed = composer.compose({group: word})
    config = resolve(composed.values, ())
    record = fit_record(composed.layers, group).values
    origin = {"name": name_of(group, config, composed.choices), "fit": nest(record) or None}
    return below(f"{group}.", config) | origin
