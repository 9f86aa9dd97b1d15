"""A fitted car or asset as a config file, and the command that uses the file."""

import re
import shlex
from dataclasses import asdict
from pathlib import Path

import yaml

from hedgeray.model.asset import Asset
from hedgeray.model.market import Car


def fields_of(fitted: Asset | Car) -> dict[str, str | float]:
    model = {"model": fitted.model} if isinstance(fitted, Asset) else {}
    return {**model, **asdict(fitted)}


def config_text(fitted: Asset | Car, notes: list[str]) -> str:
    """The notes become comments."""
    comments = "".join(f"# {_printable(note)}\n" for note in notes)
    return comments + yaml.safe_dump(fields_of(fitted), sort_keys=False)


def _printable(note: str) -> str:
    """A note may quote a file's name, which can hold anything."""
    return "".join(letter if letter.isprintable() else "?" for letter in note)


def how_to_use(out: Path, group: str) -> str:
    """Hydra finds a config only as DIR/GROUP/NAME.yaml, and a NAME must survive its grammar."""
    has_plain_name = re.fullmatch(r"[A-Za-z][\w-]*", out.stem, re.ASCII)
    name = out.stem if has_plain_name else "mine"
    if has_plain_name and out.suffix == ".yaml" and out.absolute().parent.name == group:
        group_folder = out.parent if out.parent.name else Path.cwd()
        folder = group_folder.parent
        advice = "Use it with"
    else:
        folder = Path("conf")
        advice = f"Move it to {folder / group / name}.yaml, and run"
    words = ["hedgeray", "run", "paper", "--config-dir", str(folder), f"{group}={name}"]
    if group == "asset":
        # Without this, the sweep's own axis would replace the fitted x0.
        words.append("~asset.x0")
    words += ["--out", f"results/{name}"]
    return f"Wrote {out}. {advice}:\n  {shlex.join(words)}"
