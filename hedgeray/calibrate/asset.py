"""Fit an asset to its prices, observed a step ν apart.

EOU    Yₙ₊₁ = a·Yₙ + b + ε by least squares:  κ = (1 − a)/ν,  α = b/(1 − a),  σ² = mean(ε²)/ν
GBM    Yₙ₊₁ − Yₙ = (μ − σ²/2)ν + ε

Source: Wang, Yao and Zhang, arXiv 2201.01026, "Parameter Estimation".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, PathLike
from hedgeray.core.errors import InputError, unknown
from hedgeray.history.dates import period, window
from hedgeray.history.series import Entry, Hints, Role, read_series
from hedgeray.model.asset import EOU, GBM, Asset

ASSET_PRICE = Role("price", ("close", "price"), "--column")
FEWEST_STEPS = 20


class Spacing(NamedTuple):
    """A step of more than `longest` days is a gap. Holidays stay within it."""

    name: str
    per_year: int
    shortest: int
    longest_median: int
    longest: int


_SPACINGS = (
    Spacing("daily", 252, 1, 3, 10),
    Spacing("weekly", 52, 3, 8, 11),
    Spacing("monthly", 12, 15, 33, 45),
)


@dataclass(frozen=True, kw_only=True)
class AssetFit:
    """A fitted asset, whose `x0` is the last price, and what it rests on."""

    asset: Asset
    standard_errors: dict[str, float]
    column: str
    spacing: str
    start: date
    end: date
    rows_used: int
    rows_dropped: dict[str, int]
    warnings: tuple[str, ...]


class Estimate(NamedTuple):
    asset: Asset
    standard_errors: dict[str, float]
    warnings: list[str]


class NoReversion(InputError):
    """The least-squares κ is not positive, so there is no EOU to report."""


@dataclass(frozen=True)
class Steps:
    """Log prices before and after each step, without the steps that cross a gap."""

    before: Floats
    after: Floats
    last_price: float
    spacing: Spacing
    warnings: list[str]


def steps_of(entries: Sequence[Entry], where: str) -> Steps:
    """Infer the spacing of sound entries."""
    days = np.diff([entry.day.toordinal() for entry in entries])
    median = float(np.median(days))
    spacing = next((s for s in _SPACINGS if s.shortest <= median <= s.longest_median), None)
    if spacing is None:
        raise InputError(
            f"{where}: the dates are {median:g} days apart. Use daily, weekly or monthly prices."
        )
    gaps = np.flatnonzero(days > spacing.longest).tolist()
    uneven = np.flatnonzero(days < spacing.shortest)
    if spacing.name == "daily" and np.mean(days >= 7) > 0.05:
        uneven = np.flatnonzero(days >= 7)
    if len(uneven):
        first, second = entries[uneven[0] : uneven[0] + 2]
        raise InputError(
            f"{where}, line {second.line}: {second.day} follows {first.day}, but most prices are "
            f"{spacing.name}. Choose evenly spaced dates with --start and --end."
        )
    warnings = []
    if len(gaps):
        named = [f"{entries[gap].day} and {entries[gap + 1].day}" for gap in gaps]
        warnings.append(
            f"{where} has no prices between {listed(named)}. The fit leaves out the step across "
            "each gap; fill in the prices to use it."
        )
    if spacing.name == "daily" and np.mean([entry.day.weekday() > 4 for entry in entries]) > 0.2:
        warnings.append(
            f"{where} has prices at weekends, but a day counts as 1/252 of a year. "
            "Delete those rows, or the rates per year will be too low."
        )
    prices = np.array([entry.value for entry in entries], dtype=float)
    logs, kept = np.log(prices), days <= spacing.longest
    if np.ptp(logs[:-1][kept]) == 0 or np.std(np.diff(logs)[kept]) < 1e-12:
        raise InputError(f"{where}: the price does not fluctuate. Is this the right column?")
    return Steps(logs[:-1][kept], logs[1:][kept], float(prices[-1]), spacing, warnings)


def listed(names: Sequence[str], most: int = 6) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def fit_eou(steps: Steps) -> Estimate:
    count, per_year = len(steps.before), steps.spacing.per_year
    level, change = float(steps.before.mean()), steps.after - steps.before
    centred, drift = steps.before - level, float(change.mean())
    spread = float(centred @ centred)
    pull = -float(centred @ change) / spread
    if pull <= 0:
        raise NoReversion(
            f"These prices do not revert to a mean: least squares gives kappa = "
            f"{pull * per_year:.3g}. Use --model gbm, or other dates."
        )
    variance = float(np.mean((change - drift + pull * centred) ** 2))
    unbiased = variance * count / (count - 2)
    pull_se = math.sqrt(unbiased / spread)
    sigma = math.sqrt(variance * per_year)
    asset = EOU(x0=steps.last_price, alpha=level + drift / pull, kappa=pull * per_year, sigma=sigma)
    errors = {
        "alpha": math.sqrt(unbiased / count + (drift / pull * pull_se) ** 2) / pull,
        "kappa": pull_se * per_year,
        "sigma": _sigma_se(change - drift + pull * centred, per_year),
    }
    # With no reversion the t statistic has Dickey and Fuller's law. This is its 5% point.
    needed = 2.8615 + 2.89 / count + 4.234 / count**2
    warnings = []
    if pull < needed * pull_se:
        warnings.append(
            f"Mean reversion is not significant: kappa is {pull / pull_se:.2f} standard errors "
            f"above zero, and the Dickey-Fuller test at 5% needs {needed:.2f}. So kappa and alpha "
            "are less certain than their standard errors say. Sweep over them, or try --model gbm."
        )
    if pull > 0.2:
        warnings.append(
            f"The price reverts by {pull:.0%} in one step, so least squares understates kappa and "
            "sigma. Use more frequent prices."
        )
    return Estimate(asset, errors, warnings)


def fit_gbm(steps: Steps) -> Estimate:
    change, per_year = steps.after - steps.before, steps.spacing.per_year
    sigma = float(change.std()) * math.sqrt(per_year)
    sigma_se = _sigma_se(change - change.mean(), per_year)
    mu = float(change.mean()) * per_year + sigma**2 / 2
    mu_se = sigma * math.sqrt(per_year / len(change) + sigma_se**2)
    asset = GBM(x0=steps.last_price, mu=mu, sigma=sigma)
    return Estimate(asset, {"mu": mu_se, "sigma": sigma_se}, [])


def _sigma_se(residuals: Floats, per_year: int) -> float:
    """From the residuals' own fourth moment, as returns have heavier tails than the normal."""
    squares = residuals**2
    return float(squares.std()) / 2 * math.sqrt(per_year / float(squares.sum()))


_FITS = {"eou": fit_eou, "gbm": fit_gbm}


def calibrate_asset(
    file: PathLike,
    *,
    model: str = "eou",
    start: str | date | None = None,
    end: str | date | None = None,
    skip: Sequence[str | date] = (),
    column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
) -> AssetFit:
    """Fit an EOU or a GBM to a file of daily, weekly or monthly prices.

    The keywords are the flags of `hedgeray calibrate asset`. Warnings are returned, not printed.
    """
    if model not in _FITS:
        raise unknown("asset model", model, _FITS)
    chosen, skipped = window(start, end), skipped_periods(skip)
    hints = Hints(date_order, decimal, sheet, date_column)
    series = read_series(Path(file), ASSET_PRICE, column, hints)
    first, last = series.span()
    entries, dropped = series.between(*chosen, skipped)
    if len(entries) <= FEWEST_STEPS:
        raise InputError(
            f"{series.where}: too few prices. The chosen dates have {len(entries)}, and a fit "
            f"needs {FEWEST_STEPS + 1}. The file runs from {first} to {last}: widen --start and "
            "--end, or use a longer file."
        )
    steps = steps_of(entries, series.where)
    asset, errors, doubts = _FITS[model](steps)
    if steps.spacing.name != "daily":
        doubts.append(
            f"If these {steps.spacing.name} prices are averages, as FRED's and EIA's are, sigma is "
            "about a fifth too low. Daily prices avoid that."
        )
    return AssetFit(
        asset=asset,
        standard_errors=errors,
        column=series.column,
        spacing=steps.spacing.name,
        start=entries[0].day,
        end=entries[-1].day,
        rows_used=len(entries),
        rows_dropped=dict(dropped),
        warnings=(*series.warnings, *steps.warnings, *doubts),
    )


def skipped_periods(skip: Sequence[str | date]) -> list[tuple[date, date]]:
    return [period("--skip", day) for day in ([skip] if isinstance(skip, str | date) else skip)]
