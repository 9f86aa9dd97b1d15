"""Hydra composition of a sweep file over `conf/`.

This builds Hydra's defaults list and merges it, but leaves out Hydra's own config and its global
state. So it takes milliseconds, and works inside a caller's own Hydra app.
"""

import codecs
import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.override_parser.types import Override, OverrideType, ValueType
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf._utils import get_yaml_loader
from omegaconf.errors import OmegaConfBaseException

from hedgeray.model.errors import InputError, unknown
from hedgeray.model.presets import shipped
from hedgeray.studies import STUDIES

GROUPS = ("car", "asset", "target", "sim", "payoff", "demand")
ALTERNATIVES = {key: keys for s in STUDIES.values() for keys in s.alternatives for key in keys}
"""For each key that replaces others, its whole set."""
_BASE, _SWEEP = "config", "_sweep_"
_LARGEST_FILE = 10_000_000


def flatten(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys and their values."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _read(path: Path) -> tuple[str, dict[str, Any]]:
    """A YAML file's text and content, in whichever Unicode encoding it was saved."""
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large for a config: over {_LARGEST_FILE:,} bytes.")
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
        content = yaml.load(text, get_yaml_loader())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8. Save the file as UTF-8.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: {error.problem}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not text. Save the file as UTF-8.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold keys and values, such as `axes: {{asset.x0: 40}}`.")
    return text, content or {}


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

    def __init__(self, folder: Path, fixed: Mapping[str, Path]) -> None:
        super().__init__("hedgeray", f"file://{folder}")
        self._fixed, self._read = fixed, cache(_read)

    def is_config(self, config_path: str) -> bool:
        return config_path in self._fixed or super().is_config(config_path)

    def load_config(self, config_path: str) -> ConfigResult:
        path = self._fixed.get(config_path) or Path(
            self.path, self._normalize_file_name(config_path)
        )
        text, content = self._read(path)
        if config_path == _SWEEP:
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
    folders = [shipped("sweeps"), *(folder / "sweeps" for folder in reversed(config_dirs))]
    named = {path.stem: path for folder in folders for path in folder.glob("*.yaml")}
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
        self._repository = _Repository([_Source(folder.resolve(), fixed) for folder in folders])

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
