"""Hydra's defaults list: which files make up a sweep's config, and in what order.

This leaves out Hydra's own config and its global state. So it takes milliseconds, and works inside
a caller's own Hydra app. The price is that it builds on Hydra's internals.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.override_parser.types import Override, OverrideType, ValueType
from hydra.errors import HydraException, MissingConfigException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hedgeray.config.advice.spelling import unknown_choice
from hedgeray.config.catalogue import GROUPS, is_shipped
from hedgeray.config.dotted import Config, flatten
from hedgeray.config.reading import ConfigFile, read_config
from hedgeray.config.supplied import OBJECT, Supplied
from hedgeray.core.errors import InputError
from hedgeray.model.presets import shipped

Choices = Mapping[str, str | None]
"""The option of each config group, if one was chosen."""

# Hydra knows a config by its name. These two are found whatever the folders hold.
_BASE = "config"
_SWEEP = "_sweep_"
_HEADER_LENGTH = 512


@dataclass(frozen=True)
class Layer:
    """One file's part in a config. Later layers win."""

    file: ConfigFile
    is_users: bool
    prefix: str
    """What its keys go under: "asset." for a choice of asset, and nothing for a sweep."""
    values: Config
    """By their whole keys."""


def _group_chosen_by(entry: object) -> str | None:
    """`asset` for each of {asset: gbm}, {/asset: gbm} and {override /asset: gbm}."""
    if not isinstance(entry, dict) or not entry:
        return None
    name = str(next(iter(entry))).removeprefix("override ").strip("/ ")
    return name if name in GROUPS else None


def _sweeps_defaults(file: ConfigFile) -> list[object]:
    """The sweeps that it builds on, itself, and its choices as overrides of the base's."""
    defaults = file.content.get("defaults", [])
    if not isinstance(defaults, list):
        raise InputError(f"{file.place_of('defaults')}: a sweep's `defaults` must be a list.")
    other_sweeps = []
    choices = []
    for entry in defaults:
        if group := _group_chosen_by(entry):
            choices.append({f"override /{group}": next(iter(entry.values()))})
        elif entry not in (_BASE, f"/{_BASE}", "_self_"):
            other_sweeps.append(entry)
    return [*other_sweeps, "_self_", *choices]


def _content_for_hydra(file: ConfigFile, config_path: str) -> dict[str, Any]:
    if config_path == _SWEEP:
        if not file.lines:
            raise InputError(f"{file.path} is empty. Start from `hedgeray copy frontier FILE`.")
        return file.content | {"defaults": [_BASE, *_sweeps_defaults(file)]}
    is_other_sweep = config_path != _BASE and "/" not in config_path
    defaults = file.content.get("defaults")
    if is_other_sweep and isinstance(defaults, list) and any(map(_group_chosen_by, defaults)):
        return file.content | {"defaults": _sweeps_defaults(file)}
    return file.content


@dataclass
class _Loaded(ConfigResult):
    """Hydra's record of a config, with the file that it was read from."""

    file: ConfigFile | None = None
    is_users: bool = False


class _Folder(FileConfigSource):
    """A folder of configs, read by our own reader."""

    def __init__(self, folder: Path, sweep: Path, supplied: Mapping[str, ConfigFile]) -> None:
        super().__init__("hedgeray", f"file://{folder.resolve()}")
        self._fixed = {_BASE: shipped("conf") / f"{_BASE}.yaml", _SWEEP: sweep}
        self._supplied = supplied

    def is_config(self, config_path: str) -> bool:
        is_ours = config_path in self._fixed or config_path in self._supplied
        return is_ours or super().is_config(config_path)

    def load_config(self, config_path: str) -> _Loaded:
        in_folder = Path(self.path, self._normalize_file_name(config_path))
        supplied = self._supplied.get(config_path)
        file = supplied or read_config(self._fixed.get(config_path, in_folder))
        return _Loaded(
            provider=self.provider,
            path=str(file.path),
            config=OmegaConf.create(_content_for_hydra(file, config_path)),
            header=self._get_header_dict(file.text[:_HEADER_LENGTH]),
            file=file,
            is_users=file.path != OBJECT and not is_shipped(file.path),
        )


def _as_override(group: str, choice: str) -> Override:
    line = f"{group}={choice}"
    return Override(OverrideType.CHANGE, group, ValueType.ELEMENT, choice, input_line=line)


class Repository(ConfigRepository):
    """The configs that one sweep can reach. Each file is read once."""

    def __init__(self, sweep: Path, config_dirs: Sequence[Path], supplied: Supplied) -> None:
        files = {f"{each.group}/{word}": each.file for word, each in supplied.choices.items()}
        # A choice's file may build on the others of its group.
        homes = [path.absolute().parent.parent for path in supplied.files]
        folders = (*config_dirs, shipped("conf"), shipped("sweeps"), sweep.parent, *homes)
        self.sources = [_Folder(folder, sweep, files) for folder in folders]
        self._config_dirs = config_dirs
        self._loaded: dict[str, ConfigResult | None] = {}

    def load_config(self, config_path: str) -> ConfigResult | None:
        if config_path not in self._loaded:
            self._loaded[config_path] = super().load_config(config_path)
        loaded = copy.copy(self._loaded[config_path])
        if loaded:
            # Hydra edits a defaults list as it walks it.
            loaded.defaults_list = copy.deepcopy(loaded.defaults_list)
        return loaded

    def layers(self, chosen: Mapping[str, str]) -> tuple[list[Layer], Choices]:
        """The sweep's files with some groups chosen, and the choice of every group."""
        overrides = [_as_override(group, choice) for group, choice in chosen.items()]
        try:
            found = create_defaults_list(
                self, _SWEEP, overrides, prepend_hydra=False, skip_missing=False
            )
            layers = [self._layer(each.config_path, each.package) for each in found.defaults]
        except InputError:
            raise
        except MissingConfigException as error:
            raise self._missing(error.missing_cfg_file or "") from None
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            raise InputError(str(error).strip()) from None
        return layers, {group: found.overrides.known_choices[group] for group in GROUPS}

    def _missing(self, config_path: str) -> InputError:
        group, _, name = config_path.rpartition("/")
        if group in GROUPS:
            refusal = unknown_choice(group, name, self.get_group_options(group), self._config_dirs)
            return InputError(f"In `defaults`: {refusal}")
        return InputError(
            f"In `defaults`: there is no {config_path}.yaml beside the sweep, in a --config-dir, "
            "or among the shipped sweeps."
        )

    def _layer(self, config_path: str | None, package: str | None) -> Layer:
        loaded = self._loaded[config_path or ""]
        assert isinstance(loaded, _Loaded)
        assert loaded.file is not None
        tree = cast(dict[str, object], OmegaConf.to_container(loaded.config))
        tree.pop("defaults", None)
        prefix = f"{package}." if package else ""
        return Layer(loaded.file, loaded.is_users, prefix, flatten(tree, prefix))
