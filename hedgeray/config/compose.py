"""Hydra composition of a sweep file over `conf/`.

This builds Hydra's defaults list and merges it, but leaves out Hydra's own config and its global
state. So it takes milliseconds, and works inside a caller's own Hydra app.
"""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.override_parser.types import Override, OverrideType, ValueType
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hedgeray.config import catalogue
from hedgeray.config.reading import read_config
from hedgeray.core.errors import InputError, unknown
from hedgeray.model.presets import shipped
from hedgeray.studies import STUDIES

GROUPS = ("car", "asset", "target", "sim", "payoff", "demand")
ALTERNATIVES = {key: keys for s in STUDIES.values() for keys in s.alternatives for key in keys}
"""For each key that replaces others, its whole set."""
_BASE, _SWEEP = "config", "_sweep_"


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys and their values."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _over_base(defaults: Any) -> list[Any]:
    """A sweep's defaults list, on top of the base config, whose group choices it overrides."""
    if not isinstance(defaults, list):
        raise InputError("A sweep's `defaults` must be a list.")
    includes, overrides = [], []
    for entry in defaults:
        group = (
            str(next(iter(entry), "")).removeprefix("override ").strip("/ ")
            if isinstance(entry, dict)
            else None
        )
        if group in GROUPS:
            overrides.append({f"override /{group}": next(iter(entry.values()))})
        elif entry not in (_BASE, f"/{_BASE}", "_self_"):
            includes.append(entry)
    return [_BASE, *includes, "_self_", *overrides]


class _Source(FileConfigSource):
    """A folder of configs. The base config and the sweep are found whatever else it holds."""

    def __init__(self, folder: Path, fixed: Mapping[str, Path], places: dict[str, str]) -> None:
        super().__init__("hedgeray", f"file://{folder}")
        self._fixed, self._places = fixed, places

    def is_config(self, config_path: str) -> bool:
        return config_path in self._fixed or super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._fixed.get(config_path) or Path(
            self.path, self._normalize_file_name(config_path)
        )
        text, content, lines = read_config(path)
        if path.parent not in (shipped("conf"), shipped("sweeps"), *shipped("conf").iterdir()):
            group = config_path.rpartition("/")[0].replace("/", ".")
            for key, found in lines.items():
                place = f"{path}, line{'s' * (len(found) > 1)} {', '.join(map(str, found[:5]))}"
                self._places[f"{group}.{key}".lstrip(".").removeprefix("axes.")] = place
        if config_path == _SWEEP:
            if not lines:
                raise InputError(f"{path} is empty. Start from `hedgeray copy frontier FILE`.")
            content = content | {"defaults": _over_base(content.get("defaults", []))}
        header = self._get_header_dict(text[:512])
        return ConfigResult(self.provider, str(path), OmegaConf.create(content), header)


class _Repository(ConfigRepository):
    def __init__(self, sources: Sequence[_Source]) -> None:
        self.sources = list(sources)
        self._loaded: dict[str, ConfigResult | None] = {}

    def load_config(self, config_path: str) -> ConfigResult | None:
        if config_path not in self._loaded:
            self._loaded[config_path] = super().load_config(config_path)
        loaded = copy.copy(self._loaded[config_path])
        if loaded:
            # Hydra edits a defaults list as it walks it.
            loaded.defaults_list = copy.deepcopy(loaded.defaults_list)
        return loaded


def find_sweep(sweep: str, config_dirs: Sequence[Path]) -> Path:
    """A sweep's file, from its name or its path."""
    named = catalogue.sweeps(config_dirs)
    if sweep in named:
        return named[sweep]
    if Path(sweep).is_file():
        return Path(sweep)
    if "=" in sweep and not Path(sweep).suffix.startswith(".y"):
        raise InputError(
            f"Name a sweep before the overrides: {', '.join(sorted(named))}, or a file."
        )
    if Path(sweep).suffix or Path(sweep).name != sweep:
        raise InputError(f"There is no sweep file {sweep}.")
    raise unknown("sweep", sweep, named)


class Composer:
    """Composes one sweep, for any choice of config groups."""

    def __init__(self, sweep: Path, config_dirs: Sequence[Path]) -> None:
        for folder in config_dirs:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder}: there is no such folder.")
        fixed = {_BASE: shipped("conf") / f"{_BASE}.yaml", _SWEEP: sweep}
        folders = (*config_dirs, shipped("conf"), shipped("sweeps"), sweep.parent)
        self.places: dict[str, str] = {}
        """The file and line of each key that the user's files have set so far."""
        self._repository = _Repository([_Source(f.resolve(), fixed, self.places) for f in folders])

    def options(self, group: str) -> list[str]:
        return self._repository.get_group_options(group)

    def compose(self, choices: Mapping[str, str]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The config as dotted keys, its interpolations unresolved; and every group's choice."""
        for group, choice in choices.items():
            if choice not in self.options(group):
                raise unknown(group, choice, self.options(group))
        overrides = [
            Override(
                OverrideType.CHANGE,
                group,
                ValueType.ELEMENT,
                choice,
                input_line=f"{group}={choice}",
            )
            for group, choice in choices.items()
        ]
        config: dict[str, Any] = {}
        try:
            found = create_defaults_list(self._repository, _SWEEP, overrides, False, False)
            for default in found.defaults:
                loaded = self._repository.load_config(default.config_path or "")
                assert loaded is not None
                tree: Any = OmegaConf.to_container(loaded.config)
                tree.pop("defaults", None)
                _merge(
                    config, dict(flatten(tree, f"{default.package}." if default.package else ""))
                )
        except (HydraException, OmegaConfBaseException) as error:
            raise InputError(str(error).partition("\n\nConfig search path")[0].strip()) from None
        except ValueError as error:
            raise InputError(str(error)) from None
        return config, {group: found.overrides.known_choices[group] for group in GROUPS}


def _unquoted(value: Any) -> Any:
    """A number in quotes is that number, as in Hydra's own typed configs."""
    is_number = isinstance(value, str) and re.fullmatch(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?", value)
    return float(value) if is_number else value


def _merge(config: dict[str, Any], newer: Mapping[str, Any]) -> None:
    """Later configs win, and a key that has alternatives replaces them, as a value or an axis."""
    renamed = {key.replace("hydra.sweeper.params.", "axes."): value for key, value in newer.items()}
    for key, value in renamed.items():
        name = key.removeprefix("axes.")
        for other in ALTERNATIVES.get(name, (name,)) if value is not None else ():
            if other != name and key == name:
                config.pop(other, None)
            if f"axes.{other}" != key:
                config.pop(f"axes.{other}", None)
    config.update({key: _unquoted(value) for key, value in renamed.items()})
