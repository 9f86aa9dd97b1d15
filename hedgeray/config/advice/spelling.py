"""What to type in place of a key, a choice or a sweep that is not known."""

import re
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path

from hedgeray.config.numbers import DECIMAL
from hedgeray.core.errors import InputError, nearest, unknown

_OTHER_NAMES = {
    "intercept": ("A",),
    "asset_slope": ("B",),
    "price_slope": ("b",),
    "cost": ("c",),
    "salvage": ("s",),
    "x0": ("X₀", "X_0", "X", "S0", "spot", "asset_price"),
    "alpha": ("α",),
    "kappa": ("κ", "k"),
    "sigma": ("σ", "sigma", "vol", "volatility"),
    "mu": ("μ", "µ", "drift"),
    "noise": ("σ̃", "σ~", "σ", "sigma", "sigma_tilde"),
    "horizon": ("T", "maturity"),
    "risk_aversion": ("γ", "gamma"),
    "price": ("P",),
    "quantity": ("Q",),
    "vpq": ("R",),
    "correlation": ("ρ", "rho"),
    "rtol": ("tol", "tolerance"),
}
"""The paper's symbols and some words of the trade, by the field that they stand for."""
_RARELY_MEANT = ("sample.", "backtest.truth.")
"""`seed` and `x0` end keys of these too."""
_FLAGS = {
    **dict.fromkeys(("out", "output", "hydra.run.dir", "hydra.sweep.dir"), "--out DIR"),
    **dict.fromkeys(("config_dir", "config-dir", "hydra.searchpath"), "--config-dir DIR"),
    **dict.fromkeys(("workers", "n_jobs"), "--workers N"),
    **dict.fromkeys(("dry_run", "dry-run"), "--dry-run"),
    "address": "--address ADDR",
    "serial": "--serial",
    "overwrite": "--overwrite",
}
_LARGEST_LIKELY_RATIO = 100


def flag_for(word: str) -> str | None:
    """The flag that does what this word, as a key, was meant to."""
    return _FLAGS.get(word)


def _field_of(key: str) -> str:
    return key.rpartition(".")[2]


def _fields_also_named(name: str) -> list[str]:
    """B and b are different fields, so case is ignored only if nothing else fits."""
    exact = [field for field, names in _OTHER_NAMES.items() if name in names]
    if exact:
        return exact
    return [field for field, names in _OTHER_NAMES.items() if name.lower() in map(str.lower, names)]


def _keys_of(fields: Sequence[str], known: Collection[str]) -> list[str]:
    return [key for field in fields for key in known if _field_of(key) == field]


def _likely_keys(given: str, known: Collection[str]) -> list[str]:
    """The known keys that an unknown one may stand for."""
    group, _, name = given.rpartition(".")
    guesses = (
        _keys_of(_fields_also_named(name), known)
        or nearest(given, known)
        or _keys_of(nearest(name, sorted(map(_field_of, known))), known)
    )
    in_group = [key for key in guesses if key.startswith(f"{group}.")]
    usual = [key for key in guesses if not key.startswith(_RARELY_MEANT)]
    return in_group or usual or guesses


def unknown_key(given: str, known: Collection[str], others: Collection[str] = ()) -> InputError:
    """The `others` are suggested only if no known key is as likely."""
    guesses = _likely_keys(given, dict.fromkeys([*known, *others]))
    guesses = [key for key in guesses if key in known] or guesses
    if flag := flag_for(given):
        advice = f"That is a flag: write `{flag}`."
    elif given.startswith(("hydra.", "hydra/")):
        advice = "Hydra's own settings do not apply. See `hedgeray run --help`."
    elif given in ("model", "asset.model"):
        advice = "An asset's file sets its model. Choose one, as in `asset=gbm`."
    elif guesses:
        advice = "Did you mean " + " or ".join(f"'{key}'" for key in guesses) + "?"
    else:
        advice = f"Choose from: {', '.join(sorted(known))}."
    return InputError(f"Unknown key '{given}'. {advice}", key=given)


def _lying_nearby(pattern: str, name: str, folders: Sequence[Path]) -> Path | None:
    """A YAML file of this name, under a pattern in one of these folders."""
    if not re.fullmatch(r"[\w.-]+", name):
        return None
    for folder in folders:
        for ending in (".yaml", ".yml"):
            found = sorted(folder.glob(f"{pattern}{name}{ending}"))
            if found:
                return found[0]
    return None


def _find_stray(subfolder: str, name: str, config_dirs: Sequence[Path]) -> Path | None:
    """A config that is near the working folder or a --config-dir, but not where it is read."""
    for pattern in (f"conf/{subfolder}/", f"{subfolder}/", f"*/{subfolder}/", "", "conf/"):
        if found := _lying_nearby(pattern, name, [*config_dirs, Path()]):
            return found
    return None


def config_dir_flag(file: Path) -> str:
    """The flag with which DIR/GROUP/NAME.yaml is found."""
    folder = (file if file.parent.name else file.absolute()).parent.parent
    return shlex.join(["--config-dir", str(folder)])


def _how_to_use(file: Path, group: str) -> str:
    choice = f"{group}={file.stem}"
    if file.suffix != ".yaml":
        return f"Rename {file} to {file.stem}.yaml."
    if file.absolute().parent.name == group:
        return f"To use {file}, write `{config_dir_flag(file)} {choice}`."
    return f"Move {file} to conf/{group}/{file.name}, and write `--config-dir conf {choice}`."


def unknown_choice(
    group: str, choice: str, options: Collection[str], config_dirs: Sequence[Path]
) -> InputError:
    as_path = Path(choice)
    is_path = as_path.suffix in (".yaml", ".yml")
    if is_path and as_path.is_file():
        file: Path | None = as_path
    else:
        file = _find_stray(group, as_path.stem if is_path else choice, config_dirs)
    if file:
        return InputError(f"Unknown {group} '{choice}'. {_how_to_use(file, group)}", key=group)
    if group == "target" and re.fullmatch(DECIMAL, choice):
        kind = "ratio" if float(choice) <= _LARGEST_LIKELY_RATIO else "m"
        message = f"target={choice}: name its kind, as in `target.{kind}={choice}`."
        return InputError(message, key=group)
    refusal = str(unknown(group, choice, options))
    if not nearest(choice, options):
        refusal += f" For one of your own in DIR/{group}/, add --config-dir DIR."
    return InputError(refusal, key=group)


def unknown_sweep(name: str, known: Collection[str], config_dirs: Sequence[Path]) -> InputError:
    if file := _find_stray("sweeps", name, config_dirs):
        advice = f"To run that file, give its path: `{shlex.quote(str(file))}`."
        if file.parent.name == "sweeps" and file.suffix == ".yaml":
            advice = f"To use {file}, add `{config_dir_flag(file)}`."
        return InputError(f"Unknown sweep '{name}'. {advice}")
    return unknown("sweep", name, known)
