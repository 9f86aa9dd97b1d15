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
from hedgeray.calibrate.config import config_text, fields_of, how_to_use_asset, how_to_use_car
from hedgeray.cli.text import counted, readable, table_lines
from hedgeray.history.series import Source
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car
from hedgeray.store.export import replace_file

if TYPE_CHECKING:
    from hedgeray.calibrate.car import CarFit
    from hedgeray.calibrate.quality import Observed

Errors = Mapping[str, float | None]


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
    basis = f"{fit.rows_used:,} {fit.spacing} prices, {fit.start} to {fit.end}"
    notes = _warning_notes(fit.warnings)
    if out is not None:
        record = {"prices": _series_name(fit.source), **fit.error_record}
        _write_config(out, fit.asset, record, basis, {"price": fit.source}, notes)
        notes.append(how_to_use_asset(out, fit.asset, stand_in))
    if form == "json":
        facts = ("column", "spacing", "start", "end", "rows_used", "rows_dropped", "warnings")
        details = {name: getattr(fit, name) for name in facts}
        details["source"] = asdict(fit.source)
        details |= {f"kappa_{name}": value for name, value in (fit.kappa or {}).items()}
        _print_json(fit.asset, fit.standard_errors, {"long_run_mean": mean, **details})
    else:
        print(f"Column:  {_describe(fit.source)}")
        print(f"Used:    {basis}")
        print(f"Dropped: {counted(fit.rows_dropped) or 'nothing'}")
        _print_estimates(fit.asset, fit.standard_errors, "last price")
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
    basis = f"{len(fit.months):,} months, {first} to {last}"
    if fit.versions > 1:
        basis += f", {fit.versions} versions"
    if "cpi" in fit.sources:
        basis += f", in the money of {last}"
    notes = _warning_notes(fit.warnings)
    if out is not None:
        record = {"asset_prices": _series_name(fit.sources["asset"]), "asset": fields_of(fit.asset)}
        _write_config(out, fit.car, record | fit.error_record, basis, fit.sources, notes)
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
            print(f"{label:9}{_describe(source)}, {source.start} to {source.end}")
        print(f"Used:    {basis}")
        _print_estimates(fit.car, fit.standard_errors, "fixed")
        _print_statistics("regression on the asset", fit.regressions)
        _print_statistics("quality of the fit", fit.quality)
    _print_notes(notes)


def _describe(source: Source) -> str:
    parts = [f"'{source.column}' by '{source.date_column}' in {source.file}"]
    if source.sheet is not None:
        parts.append(f"sheet '{source.sheet}'")
    parts += [f"only {heading}={' or '.join(kept)}" for heading, kept in source.only.items()]
    return readable(", ".join(parts))


def _series_name(source: Source) -> str:
    """How a car's config and an asset's know the same prices. Hydra would evaluate a `${`."""
    return _describe(source).replace("${", "$ {")


def _print_json(fitted: Asset | Car, errors: Errors, details: Mapping[str, object]) -> None:
    values = fields_of(fitted) | {f"{name}_se": error for name, error in errors.items()}
    print(json.dumps({**values, **details}, indent=2, default=str))


def _print_table(names: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print("", *table_lines(names, [rows]), sep="\n")


def _print_estimates(fitted: Asset | Car, errors: Errors, not_estimated: str) -> None:
    def error(name: str) -> float | str:
        if name not in errors:
            return not_estimated
        return "unknown" if errors[name] is None else _rounded(errors[name], digits=3)

    rows = [
        (name, getattr(fitted, name), error(name), declared.unit)
        for name, declared in fitted.declared().items()
        if not declared.nullable
    ]
    _print_table(("parameter", "estimate", "standard error", "unit"), rows)


def _print_statistics(title: str, series: Mapping["Observed", Mapping[str, object]]) -> None:
    rows = []
    for name, statistics in series.items():
        rows.append([name, *(_rounded(value, digits=4) for value in statistics.values())])
    _print_table([title, *series["price"]], rows)


def _rounded(number: object, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _warning_notes(warnings: Sequence[str]) -> list[str]:
    return [readable(f"Warning: {warning}") for warning in warnings]


def _write_config(
    out: Path,
    fitted: Asset | Car,
    record: Mapping[str, object],
    basis: str,
    sources: Mapping[str, Source],
    notes: Sequence[str],
) -> None:
    """The sources and warnings go into the config too, as it outlives the terminal."""
    origins = [f"{name}: {_describe(source)}" for name, source in sources.items()]
    comments = [f"Fitted to {basis}.", *origins, *notes]
    replace_file(out, config_text(fitted, record, comments).encode())


def _print_notes(notes: Sequence[str]) -> None:
    sys.stdout.flush()
    for note in notes:
        print(note, file=sys.stderr)
