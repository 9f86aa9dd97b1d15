"""What `hedgeray list` prints, and what `hedgeray copy` does."""

import codecs
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from hedgeray.config.catalogue import check_folders, configs, is_shipped
from hedgeray.core.errors import InputError, unknown
from hedgeray.display.text import table_lines

_OPENING_BYTES = 4096


def _opening_comment(path: Path) -> str:
    """Its first line, but for a directive of Hydra's such as `# @package`."""
    try:
        with path.open("rb") as file:
            data = file.read(_OPENING_BYTES)
    except OSError as error:
        return f"({error.strerror})"
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for line in data.decode("utf-16" if wide else "utf-8-sig", "replace").splitlines():
        if line.strip() and not line.startswith(("#", "---")):
            break
        comment = line.lstrip("#- ").strip()
        if comment and not comment.startswith("@"):
            return comment
    return ""


def _describe(path: Path) -> str:
    comment = _opening_comment(path)
    return comment if is_shipped(path) else f"{comment} ({path})".strip()


def print_configs(config_dirs: Sequence[Path]) -> None:
    check_folders(config_dirs)
    rows = [(name, _describe(path)) for name, path in configs(config_dirs).items()]
    sweeps = [(name, what) for name, what in rows if "=" not in name]
    choices = [(name, what) for name, what in rows if "=" in name]
    print(*table_lines(("sweep", "what it is"), [sweeps]), "", sep="\n")
    print(*table_lines(("group=choice", "what it is"), [choices]), sep="\n")


def _create(file: Path, content: bytes) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        created = file.open("xb")
    except OSError as error:
        why = "it exists already" if file.exists() or file.is_symlink() else error.strerror
        raise InputError(f"Cannot write {file}: {why}. Name another file.") from None
    try:
        with created:
            created.write(content)
    except OSError:
        file.unlink()
        raise


def _refusal(sweep: Path, config_dirs: Sequence[Path]) -> InputError | None:
    from hedgeray.config.sweep import load_sweep

    try:
        load_sweep(sweep, (), config_dirs)
    except InputError as error:
        return error
    return None


def _copy_sweep(source: Path, file: Path, config_dirs: Sequence[Path]) -> str:
    if file.suffix != ".yaml":
        raise InputError(f"{file}: a sweep's file ends in .yaml, as in mine.yaml.")
    _create(file, source.read_bytes())
    # A user's sweep may build on the files beside it.
    error = _refusal(file, config_dirs)
    if error and not _refusal(source, config_dirs):
        file.unlink()
        raise InputError(f"The copy would not run there, so put it in {source.parent}. {error}")
    flags = (word for folder in config_dirs for word in ("--config-dir", str(folder)))
    return f"Run it with:\n  {shlex.join(['hedgeray', 'run', str(file), *flags])}"


def _copy_choice(group: str, source: Path, file: Path) -> str:
    """Hydra finds a choice only as DIR/GROUP/NAME.yaml, and a NAME must survive its grammar."""
    plain = re.fullmatch(r"[A-Za-z][\w-]*\.yaml", file.name, re.ASCII)
    if not plain or file.absolute().parent.name != group:
        raise InputError(
            f"{file}: a choice of {group} must be DIR/{group}/NAME.yaml, such as "
            f"conf/{group}/mine.yaml. NAME is a letter, then letters, digits, _ or -."
        )
    _create(file, source.read_bytes())
    folder = (file if file.parent.name else file.absolute()).parent.parent
    return f"Add to a run:\n  {shlex.join(['--config-dir', str(folder), f'{group}={file.stem}'])}"


def copy_config(name: str, file: Path, config_dirs: Sequence[Path]) -> str:
    """Returns the message that says how to use the copy."""
    check_folders(config_dirs)
    found = configs(config_dirs)
    if name not in found:
        # `sport` is more likely meant for `car=sport` than for any near spelling.
        choices = [other for other in found if other.endswith(f"={name}")]
        raise unknown("config", name, choices or found)
    group, is_choice, _ = name.partition("=")
    source = found[name]
    use = _copy_choice(group, source, file) if is_choice else _copy_sweep(source, file, config_dirs)
    return f"Wrote {file}. {use}"
