"""Line up sales, prices, the asset and the CPI by month, and adjust them as the paper does."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby

import numpy as np

from hedgeray.calibrate.asset import NoReversion, fit_eou, fit_gbm, listed, steps_of
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.history.dates import month_end
from hedgeray.history.series import Series
from hedgeray.model.asset import Asset

# STL needs two full years to tell a season from noise.
FEWEST_MONTHS = 24
SEASONAL_TERMS = 11


@dataclass(frozen=True)
class AssetMonths:
    """Each month's first and average price, and the model that a firm would forecast with."""

    opening: Floats
    average: Floats
    model: Asset
    warnings: list[str]


def choose_months(files: Sequence[Series], start: date, end: date) -> list[date]:
    """The chosen months. An end that was not chosen is the furthest that all files reach."""
    spans = [_whole_months(series) for series in files]
    first = max(span[0] for span in spans) if start == date.min else start.replace(day=1)
    last = min(span[1] for span in spans) if end == date.max else end
    indices = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    if len(indices) < FEWEST_MONTHS:
        reach = dict.fromkeys(
            f"{series.where} runs from {a:%Y-%m} to {b:%Y-%m}"
            for series, (a, b) in zip(files, spans, strict=True)
        )
        raise InputError(
            f"Too few months: {len(indices)}, where a fit needs {FEWEST_MONTHS}. "
            f"{'; '.join(reach)}. Widen --start and --end, or use longer files."
        )
    return [date(index // 12, index % 12 + 1, 1) for index in indices]


def _whole_months(series: Series) -> tuple[date, date]:
    """Daily or weekly prices that start or stop within a month do not give its average."""
    first, last = series.span()
    days = {entry.day for entry in series.entries}
    if len(days) > 2 * len({day.replace(day=1) for day in days}):
        week = timedelta(7)
        return month_end(first - week) + timedelta(1), (last + week).replace(day=1) - timedelta(1)
    return first.replace(day=1), last


def _require(series: Series, found: Collection[date], months: Sequence[date], of: str = "") -> None:
    missing = [f"{month:%Y-%m}" for month in months if month not in found]
    if missing:
        raise InputError(
            f"{series.where}: '{series.column}' is missing{of} for {listed(missing)}. "
            "Fill that in, or choose unbroken months with --start and --end."
        )


def _by_version(series: Series, months: Sequence[date]) -> dict[date, dict[str, float]]:
    found: dict[date, dict[str, float]] = defaultdict(dict)
    for entry in series.between(months[0], month_end(months[-1]), monthly=True)[0]:
        assert entry.value is not None
        found[entry.day][entry.version] = entry.value
    _require(series, found, months)
    return found


def monthly(series: Series, months: Sequence[date]) -> Floats:
    found = _by_version(series, months)
    return np.array([found[month][""] for month in months])


def sales_and_prices(
    pairs: Sequence[tuple[Series, Series]], months: Sequence[date]
) -> tuple[Floats, Floats, int]:
    """Total sales, the sales-weighted price, and the number of versions.

    A version has its own rows, or its own pair of columns. It may come and go, but a row whose
    sales are left empty is a missing value, not a zero.
    """
    units, revenue, versions = np.zeros(len(months)), np.zeros(len(months)), 0
    for sales, prices in pairs:
        sold, asked = _by_version(sales, months), _by_version(prices, months)
        names = sorted({version for month in months for version in sold[month]})
        versions += len(names)
        for name in names:
            of = f" of version '{name}'" if name else ""
            listed_in = {e.day.replace(day=1) for e in sales.entries if e.version == name}
            known = {month for month in months if name in sold[month]}
            _require(sales, known, [month for month in months if month in listed_in], of)
            count = np.array([sold[month].get(name, 0.0) for month in months])
            # One price for the month serves every version.
            price = {m: p for m in months if (p := asked[m].get(name, asked[m].get("")))}
            _require(prices, price, [m for m, n in zip(months, count, strict=True) if n], of)
            units += count
            revenue += count * [price.get(month, 0.0) for month in months]
    if idle := [f"{month:%Y-%m}" for month, n in zip(months, units, strict=True) if not n]:
        raise InputError(
            f"{pairs[0][0].where}: nothing was sold in {listed(idle)}, so there is no price to "
            "fit. Choose other months with --start and --end."
        )
    return units, revenue / units, versions


def absences(sales: Series, months: Sequence[date]) -> Iterator[str]:
    """Warn of a version that has no row between two months in which it sold."""
    sold = _by_version(sales, months)
    for name in sorted({version for month in months for version in sold[month]}):
        present = [month for month in months if name in sold[month]]
        if absent := [m for m in months if present[0] < m < present[-1] and m not in present]:
            yield (
                f"{sales.where} has no row for version '{name}' in "
                f"{listed([f'{month:%Y-%m}' for month in absent])}. It counts as no sales; "
                "add the row if there were some."
            )


def asset_months(
    series: Series, months: Sequence[date], skip: Sequence[tuple[date, date]]
) -> AssetMonths:
    entries, _ = series.between(months[0], month_end(months[-1]), skip)
    grouped = groupby(entries, lambda entry: entry.day.replace(day=1))
    prices = {month: np.array([e.value for e in group], dtype=float) for month, group in grouped}
    _require(series, prices, months)
    steps = steps_of(entries, series.where)
    opening = np.array([prices[month][0] for month in months])
    average = np.array([prices[month].mean() for month in months])
    warnings = list(steps.warnings)
    if steps.spacing.name == "monthly":
        opening[1:] = (average[:-1] + average[1:]) / 2
        warnings.append(
            f"{series.where} is monthly. Each price was taken as its month's average, and the "
            "opening price as midway from the month before. Daily prices are better."
        )
    try:
        model = fit_eou(steps).asset
    except NoReversion:
        model = fit_gbm(steps).asset
    return AssetMonths(opening, average, model, warnings)


def without_seasons(sales: Floats, asset: Floats) -> Floats:
    """STL with one pattern for all years. A pattern free to drift would absorb demand's noise.

    The asset has a calendar pattern too, if only by chance. What that does to the sales is no
    season, and removing it would shrink the asset's slope, so it is put back.
    """
    from statsmodels.tsa.seasonal import STL

    of_sales, of_asset = (
        STL(series, period=12, seasonal=10 * len(series) + 1, seasonal_deg=0).fit().seasonal
        for series in (sales, asset)
    )
    slope = np.polyfit(asset - of_asset, sales - of_sales, 1)[0]
    return np.asarray(sales - of_sales + slope * of_asset)
