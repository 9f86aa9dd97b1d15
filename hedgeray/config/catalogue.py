"""The sweeps and config groups on offer. Shell completion reads this, so it imports no Hydra."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from hedgeray.config.advice.spelling import unknown_sweep
from hedgeray.core.errors import InputError
from hedgeray.model.presets import shipped

GROUPS = ("car", "asset", "target", "sim", "payoff", "demand")
"""Users add choices to these, but no groups."""


def _by_name(folders: Sequence[Path]) -> dict[str, Path]:
    """The earliest folder wins."""
    found: dict[str, Path] = {}
    for folder in folders:
        for path in folder.glob("*.yaml"):
            if path.is_file() and not path.name.startswith("."):
                found.setdefault(path.stem, path)
    return dict(sorted(found.items()))


def sweeps(config_dirs: Iterable[Path]) -> dict[str, Path]:
    own = [folder / "sweeps" for folder in config_dirs]
    return _by_name([*own, shipped("sweeps")])


def groups(config_dirs: Iterable[Path]) -> dict[str, dict[str, Path]]:
    """Each group's choices."""
    roots = [*config_dirs, shipped("conf")]
    return {group: _by_name([root / group for root in roots]) for group in sorted(GROUPS)}


def configs(config_dirs: Sequence[Path]) -> dict[str, Path]:
    """All of them, named as on a command line: `frontier` or `car=sport`."""
    found = sweeps(config_dirs)
    for group, choices in groups(config_dirs).items():
        found |= {f"{group}={name}": path for name, path in choices.items()}
    return found


def is_shipped(path: Path) -> bool:
    """Whether a config is hedgeray's, and not the user's own."""
    folder = path.resolve().parent
    conf = shipped("conf").resolve()
    return folder in (conf, shipped("sweeps").resolve()) or folder.parent == conf


def check_folders(config_dirs: Iterable[Path]) -> None:
    for folder in config_dirs:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder}: there is no such folder.")


def find_sweep(sweep: str, config_dirs: Sequence[Path]) -> Path:
    """A sweep's file, from its name or its path."""
    named = sweeps(config_dirs)
    if sweep in named:
        return named[sweep]
    path = Path(sweep)
    if path.is_file():
        return path
    if "=" in sweep and path.suffix not in (".yaml", ".yml"):
        raise InputError(f"Name a sweep before the overrides: {', '.join(named)}, or a file.")
    if path.is_dir() and path.name != sweep:
        raise InputError(f"{sweep} is a folder. Name a sweep, and put its dataset after --out.")
    if path.suffix or path.name != sweep:
        raise InputError(f"There is no sweep file {sweep}.")
    raise unknown_sweep(sweep, named, config_dirs)
