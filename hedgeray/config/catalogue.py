"""The sweeps and config groups on offer. Shell completion reads this, so it imports no Hydra."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hedgeray.model.presets import shipped


def _by_name(folders: Sequence[Path]) -> dict[str, Path]:
    """The earliest folder wins."""
    files = (path for folder in reversed(folders) for path in folder.glob("*.yaml"))
    found = {path.stem: path for path in files if path.is_file() and path.name[0] != "."}
    return dict(sorted(found.items()))


def sweeps(config_dirs: Iterable[Path]) -> dict[str, Path]:
    return _by_name([*(folder / "sweeps" for folder in config_dirs), shipped("sweeps")])


def groups(config_dirs: Iterable[Path]) -> dict[str, dict[str, Path]]:
    """Each group's choices. Users add choices, but only the shipped groups mean anything."""
    roots = (*config_dirs, shipped("conf"))
    names = sorted({path.parent.name for path in shipped("conf").glob("*/*.yaml")})
    return {name: _by_name([root / name for root in roots]) for name in names}


def configs(config_dirs: Sequence[Path]) -> dict[str, Path]:
    """All of them, named as on a command line: `frontier` or `car=sport`."""
    choices = groups(config_dirs).items()
    named = {f"{group}={name}": path for group, files in choices for name, path in files.items()}
    return sweeps(config_dirs) | named
