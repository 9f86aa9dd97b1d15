"""Compose a sweep's config: merge its files over `conf/`, for any choice of groups."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hedgeray.config.advice.spelling import unknown_choice
from hedgeray.config.catalogue import check_folders
from hedgeray.config.defaults import Choices, Layer, Repository
from hedgeray.config.dotted import Config
from hedgeray.config.fits import is_fit_key
from hedgeray.config.numbers import divide, unquote
from hedgeray.config.supplied import OBJECT, Supplied
from hedgeray.core.errors import InputError
from hedgeray.studies import STUDIES

_AXES = ("axes.", "hydra.sweeper.params.")
"""What a file writes its axes under. The second is Hydra's name for them."""


@dataclass(frozen=True)
class Composition:
    """A composed config. Its interpolations are not yet resolved."""

    values: Config
    axes: Config
    """As they were written."""
    choices: Choices
    layers: list[Layer]


def axis_key(key: str) -> str | None:
    """`asset.x0` for `axes.asset.x0`, and None for a key that names no axis."""
    for heading in _AXES:
        if key.startswith(heading):
            return key.removeprefix(heading)
    return None


def _rivals_of(key: str) -> list[str]:
    """The keys that this one replaces, as `target.m` does `target.ratio`."""
    for study in STUDIES.values():
        for keys in study.alternatives:
            if key in keys:
                return [other for other in keys if other != key]
    return []


def _make_room(composed: Composition, written: str) -> None:
    """Remove what a key replaces. A value replaces values and axes, and an axis other axes."""
    if axis := axis_key(written):
        for rival in _rivals_of(axis):
            composed.axes.pop(rival, None)
        return
    composed.axes.pop(written, None)
    for rival in _rivals_of(written):
        composed.values.pop(rival, None)
        composed.axes.pop(rival, None)


def _merge(layers: list[Layer], choices: Choices) -> Composition:
    composed = Composition({}, {}, choices, layers)
    for layer in layers:
        # All room is made first, so that one file's keys do not replace each other.
        for key, value in layer.values.items():
            if value is not None:
                _make_room(composed, key)
        for key, value in layer.values.items():
            if axis := axis_key(key):
                composed.axes[axis] = unquote(value)
            elif not is_fit_key(key):
                composed.values[key] = divide(unquote(value))
    return composed


def _is_override(layer: Layer) -> bool:
    """A `Target` or a `Sim` stands for overrides of its keys, so it wins over every file."""
    return layer.file.path == OBJECT and layer.prefix in ("target.", "sim.")


class Composer:
    """Composes one sweep, for any choice of config groups."""

    def __init__(self, sweep: Path, config_dirs: Sequence[Path], supplied: Supplied) -> None:
        check_folders(config_dirs)
        self._repository = Repository(sweep, config_dirs, supplied)
        self._supplied = supplied
        self._config_dirs = config_dirs
        self._latest: list[Layer] = []

    def options(self, group: str) -> list[str]:
        return self._repository.get_group_options(group)

    def compose(self, chosen: Mapping[str, str]) -> Composition:
        for group, choice in chosen.items():
            if choice not in self._supplied.choices and choice not in self.options(group):
                raise unknown_choice(group, choice, self.options(group), self._config_dirs)
        layers, words = self._repository.layers(chosen)
        self._latest = sorted(layers, key=_is_override)
        choices = {group: word and self._supplied.name_of(word) for group, word in words.items()}
        return _merge(self._latest, choices)

    def _place_of(self, key: str) -> str | None:
        """The last of the user's files to set a key in the latest composition, and its line."""
        for layer in reversed(self._latest):
            for written in layer.file.lines if layer.is_users else ():
                whole = layer.prefix + written
                if key in (whole, axis_key(whole)):
                    return layer.file.place_of(written)
        return None

    @contextmanager
    def pointing_at_files(self, overridden: Collection[str]) -> Iterator[None]:
        """Open a refusal with the place of the key that it is about, if a user's file set that."""
        try:
            yield
        except InputError as error:
            if error.key is None or error.key in overridden:
                raise
            place = self._place_of(error.key)
            if place is None:
                raise
            raise InputError(f"{place}: {error}", key=error.key) from None
