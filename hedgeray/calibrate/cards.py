"""A fit at a glance. The command prints the same tables."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from hedgeray.core.calls import keyword_note
from hedgeray.display.card import Card, Grid
from hedgeray.display.text import counted
from hedgeray.model.asset import Asset
from hedgeray.model.market import Car

if TYPE_CHECKING:
    from hedgeray.calibrate.asset import AssetFit
    from hedgeray.calibrate.car import CarFit
    from hedgeray.calibrate.quality import Observed

Errors = Mapping[str, float | None]


def _rounded(number: object, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def estimates(fitted: Asset | Car, errors: Errors, not_estimated: str) -> Grid:
    def error(name: str) -> float | str:
        if name not in errors:
            return not_estimated
        return "unknown" if errors[name] is None else _rounded(errors[name], digits=3)

    rows = [
        (name, getattr(fitted, name), error(name), declared.unit)
        for name, declared in fitted.declared().items()
        if not declared.nullable
    ]
    return Grid(("parameter", "estimate", "standard error", "unit"), rows)


def _statistics(title: str, series: Mapping["Observed", Mapping[str, object]]) -> Grid:
    rows = []
    for name, statistics in series.items():
        rows.append([name, *(_rounded(value, digits=4) for value in statistics.values())])
    return Grid([title, *series["price"]], rows)


def car_grids(fit: "CarFit") -> list[Grid]:
    return [
        estimates(fit.car, fit.standard_errors, "fixed"),
        _statistics("regression on the asset", fit.regressions),
        _statistics("quality of the fit", fit.quality),
    ]


def asset_basis(fit: "AssetFit[Asset]") -> str:
    return f"{fit.rows_used:,} {fit.spacing} prices, {fit.start} to {fit.end}"


def car_basis(fit: "CarFit") -> str:
    last = f"{fit.months['month'].max():%Y-%m}"
    basis = f"{len(fit.months):,} months, {fit.months['month'].min():%Y-%m} to {last}"
    if fit.versions > 1:
        basis += f", {fit.versions} versions"
    if "cpi" in fit.sources:
        basis += f", in the money of {last}"
    return basis


def _card(title: str, warnings: Sequence[str], grids: list[Grid]) -> Card:
    doubts = [f"Warning: {warning}" for warning in warnings]
    return Card(title, doubts, grids, keyword_note(" ".join(warnings)))


def asset_card(fit: "AssetFit[Asset]") -> Card:
    facts = [
        ("column", fit.source.described()),
        ("dropped", counted(fit.rows_dropped) or "nothing"),
    ]
    if mean := fit.asset.long_run_mean():
        facts.append(("long-run mean price", f"{mean:,.6g}"))
    if kappa := fit.kappa:
        interval = f"90% interval {kappa['low']:.3g} to {kappa['high']:.3g}"
        facts.append(("bias-corrected kappa", f"{kappa['corrected']:.3g} ({interval})"))
    grids = [estimates(fit.asset, fit.standard_errors, "last price"), Grid(("fit", "value"), facts)]
    return _card(f"{type(fit.asset).__name__}, fitted to {asset_basis(fit)}", fit.warnings, grids)


def car_card(fit: "CarFit") -> Card:
    sources = [(name, source.described()) for name, source in fit.sources.items()]
    grids = [*car_grids(fit), Grid(("series", "column"), sources)]
    return _card(f"Car, fitted to {car_basis(fit)}", fit.warnings, grids)
