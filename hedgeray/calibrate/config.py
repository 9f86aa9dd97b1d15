"""A fitted car or asset as a config file, and the command that uses the file."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import yaml

from hedgeray.model.asset import Asset
from hedgeray.model.market import Car
from hedgeray.model.presets import asset_overrides

# Hydra reads these few words as values, not as names.
_PLAIN_NAME = re.compile(r"(?!(null|true|false|inf|nan)$)[a-z][\w-]*", re.ASCII | re.IGNORECASE)
# The lowest and highest price of WTI in 2010-2019.
_PAPER_ASSET_PRICES = (26, 114)


def fields_of(fitted: Asset | Car) -> dict[str, str | float]:
    model = {"model": fitted.model} if isinstance(fitted, Asset) else {}
    return {**model, **asdict(fitted)}


def config_text(fitted: Asset | Car, notes: list[str]) -> str:
    """The record of the fit goes under `fit`, and the notes become comments."""
    comments = "".join(f"# {_printable(note)}\n" for note in notes)
    content = {**fields_of(fitted), "fit": dict(fitted.fit)}
    return comments + yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=1000)


def _printable(note: str) -> str:
    """A note may quote a file's name, which can hold anything."""
    return "".join(letter if letter.isprintable() else "?" for letter in note)


def how_to_use_asset(out: Path, asset: Asset, stand_in: Asset | None) -> str:
    """`stand_in` takes the place of an asset that has no hedge over the sweep's month."""
    place = _Place.of(out, "asset")
    # Without ~asset.x0, the sweep's own axis would replace the fitted x0.
    overrides = [*place.selection, "~asset.x0"]
    advice = f"{place.advice} with"
    if stand_in is not None:
        overrides = asset_overrides(fields_of(stand_in))
        advice = "It has no hedge over a month. The same prices, fitted as a GBM, run with"
    low, high = _PAPER_ASSET_PRICES
    if low <= asset.x0 <= high:
        caveat = "That run has the paper's cars, whose demand was fitted to the price of oil."
    else:
        caveat = (
            f"Warning: that run has the paper's cars, whose demand was fitted to oil at {low} to "
            f"{high}. At this asset's {asset.x0:,.6g}, their profits and risks mean nothing."
        )
    return (
        f"Wrote {out}. {advice}:\n  {_command('paper', overrides, place.name)}\n"
        f"{caveat} Fit your own product with `hedgeray calibrate car`."
    )


def how_to_use_car(out: Path, asset: Asset) -> str:
    """A car's slope is in the units of the asset that it was fitted to, and suits no other."""
    place = _Place.of(out, "car")
    command = _command("cell", [*place.selection, *asset_overrides(fields_of(asset))], place.name)
    return f"Wrote {out}. {place.advice}, on its own asset at the last price:\n  {command}"


def how_to_use_product(out: Path, horizon: float, asset: Sequence[str]) -> str:
    """`asset` has the words that choose the product's asset."""
    place = _Place.of(out, "car")
    fraction = Fraction(horizon).limit_denominator(400)
    years = fraction if float(fraction) == horizon else horizon
    command = shlex.join(["hedgeray", "hedge", *place.selection, *asset, f"horizon={years}"])
    return f"Wrote {out}. {place.advice} with:\n  {command}"


class _Place(NamedTuple):
    """Where a config lies or should lie, the words that select it, and how to get it there."""

    name: str
    selection: list[str]
    advice: str

    @classmethod
    def of(cls, out: Path, group: str) -> "_Place":
        """Hydra finds a config only as DIR/GROUP/NAME.yaml, and NAME must survive its grammar."""
        has_plain_name = _PLAIN_NAME.fullmatch(out.stem)
        name = out.stem if has_plain_name else "mine"
        if has_plain_name and out.suffix == ".yaml" and out.absolute().parent.name == group:
            group_folder = out.parent if out.parent.name else Path.cwd()
            folder = group_folder.parent
            advice = "Use it"
        else:
            folder = Path("conf")
            advice = f"Move it to {folder / group / name}.yaml, and use it"
        return cls(name, ["--config-dir", str(folder), f"{group}={name}"], advice)


def _command(sweep: str, overrides: list[str], name: str) -> str:
    return shlex.join(["hedgeray", "run", sweep, *overrides, "--out", f"results/{name}"])
