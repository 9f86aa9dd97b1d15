"""Show a fitted asset or car, and write its files.

The files are written before anything is printed, since `| head` may end the command at any line.
"""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from hedgeray.calibrate.asset import AssetFit, Kappa
from hedgeray.calibrate.cards import Errors, asset_basis, car_basis, car_grids, estimates
from hedgeray.calibrate.config import config_text, fields_of, how_to_use_asset, how_to_use_car
from hedgeray.display.card import Grid
from hedgeray.display.text import counted, readable, table_lines
from hedgeray.history.series import Source
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car
from hedgeray.store.export import replace_file

if TYPE_CHECKING:
    from hedgeray.calibrate.car import CarFit


def show_progress(done: int, count: int) -> None:
    """One line that a terminal rewrites. A log gets the first and the last."""
    live = sys.stderr.isatty()
    if live or done in (1, count):
        end = "\r" if live and done < count else "\n"
        print(f"Fitting: {done} of {count} searches done", end=end, file=sys.stderr, flush=True)


def show_asset(
    fit: AssetFit[Asset], form: str, out: Path | None, stand_in: Asset | None = None
) -> None:
    """`stand_in` is the asset to run in place of one that has no hedge."""
    mean = fit.asset.long_run_mean()
    basis = asset_basis(fit)
    notes = _warning_notes(fit.warnings)
    if out is not None:
        _write_config(out, fit.asset, basis, {"price": fit.source}, notes)
        notes.append(how_to_use_asset(out, fit.asset, stand_in))
    if form == "json":
        facts = ("column", "spacing", "start", "end", "rows_used", "rows_dropped", "warnings")
        details = {name: getattr(fit, name) for name in facts}
        details["source"] = asdict(fit.source)
        details |= {f"kappa_{name}": value for name, value in (fit.kappa or {}).items()}
        _print_json(fit.asset, fit.standard_errors, {"long_run_mean": mean, **details})
    else:
        print(f"Column:  {fit.source.described()}")
        print(f"Used:    {basis}")
        print(f"Dropped: {counted(fit.rows_dropped) or 'nothing'}")
        _print_tables(estimates(fit.asset, fit.standard_errors, "last price"))
        print(f"\nLong-run mean price: {'none' if mean is None else readable(mean)}")
        if fit.kappa:
            _print_kappa(fit.kappa, fit.asset)
    _print_notes(notes)


def _print_kappa(kappa: Kappa, asset: Asset) -> None:
    interval = f"90% interval {kappa['low']:.3g} to {kappa['high']:.3g}"
    if asset.real_world().kappa == kappa["least_squares"]:
        choice = "To take it in place of the one above, add --correct-bias."
    else:
        choice = f"Least squares gives {kappa['least_squares']:.3g}."
    print(f"Bias-corrected kappa: {kappa['corrected']:.3g} ({interval}). {choice}")


def show_car(fit: "CarFit", form: str, out: Path | None, picture: Path | None) -> None:
    first = f"{fit.months['month'].min():%Y-%m}"
    last = f"{fit.months['month'].max():%Y-%m}"
    basis = car_basis(fit)
    notes = _warning_notes(fit.warnings)
    if out is not None:
        _write_config(out, fit.car, basis, fit.sources, notes)
        notes.append(how_to_use_car(out, fit.asset))
    if picture is not None:
        from hedgeray.cli.fit_picture import write_picture

        write_picture(fit, picture)
        notes.append(f"Drew fitted against observed in {picture}.")
    if form == "json":
        facts = ("columns", "versions", "regressions", "quality", "warnings")
        details = {name: getattr(fit, name) for name in facts}
        details["sources"] = {name: asdict(source) for name, source in fit.sources.items()}
        details["asset"] = fields_of(fit.asset)
        details["correlations"] = fit.error_record.get("correlations")
        span = {"start": first, "end": last, "months": len(fit.months)}
        _print_json(fit.car, fit.standard_errors, span | details)
    else:
        for name, source in fit.sources.items():
            label = "CPI:" if name == "cpi" else f"{name.capitalize()}:"
            print(f"{label:9}{source.described()}, {source.start} to {source.end}")
        print(f"Used:    {basis}")
        _print_tables(*car_grids(fit))
    _print_notes(notes)


def _print_json(fitted: Asset | Car, errors: Errors, details: Mapping[str, object]) -> None:
    values = fields_of(fitted) | {f"{name}_se": error for name, error in errors.items()}
    print(json.dumps({**values, **details}, indent=2, default=str))


def _print_tables(*grids: Grid) -> None:
    for grid in grids:
        print("", *table_lines(grid.names, [grid.rows]), sep="\n")


def _warning_notes(warnings: Sequence[str]) -> list[str]:
    return [readable(f"Warning: {warning}") for warning in warnings]


def _write_config(
    out: Path,
    fitted: Asset | Car,
    basis: str,
    sources: Mapping[str, Source],
    notes: Sequence[str],
) -> None:
    """The sources and warnings go into the config too, as it outlives the terminal."""
    origins = [f"{name}: {source.described()}" for name, source in sources.items()]
    comments = [f"Fitted to {basis}.", *origins, *notes]
    replace_file(out, config_text(fitted, comments).encode())


def _print_notes(notes: Sequence[str]) -> None:
    sys.stdout.flush()
    for note in notes:
        print(note, file=sys.stderr)
