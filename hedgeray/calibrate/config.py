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
    """The notes become comments. They may quote a file's name, which can hold anything."""
    printable = ("".join(c if c.isprintable() else "?" for c in note) for note in notes)
    comments = "".join(f"# {note}\n" for note in printable)
    return comments + yaml.safe_dump(fields_of(fitted), sort_keys=False)


def how_to_use(out: Path, group: str) -> str:
    """Hydra finds a config only as DIR/GROUP/NAME.yaml, and a NAME must survive its grammar."""
    plain = re.fullmatch(r"[A-Za-z][\w-]*", out.stem, re.ASCII)
    name = out.stem if plain else "mine"
    if plain and out.suffix == ".yaml" and out.absolute().parent.name == group:
        folder, advice = (out if out.parent.name else out.absolute()).parent.parent, "Use it with"
    else:
        folder, advice = Path("conf"), f"Move it to {Path('conf', group, name)}.yaml, and run"
    words = ["hedgeray", "run", "paper", "--config-dir", str(folder), f"{group}={name}"]
    if group == "asset":
        # Without this, the sweep's own axis would replace the fitted x0.
        words.append("~asset.x0")
    return f"Wrote {out}. {advice}:\n  {shlex.join([*words, '--out', f'results/{name}'])}"
