"""Line up a car's series by month, and adjust them as the paper does."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from hedgeray.calibrate.estimators import NoReversion, fit_eou, fit_gbm, has_monthly_hedge, to_steps
from hedgeray.calibrate.records import with_record
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.history.periods import ALL_TIME, Period, month_end, month_start, months_of
from hedgeray.history.series import Series, Source
from hedgeray.history.spacing import MONTHLY
from hedgeray.history.text import listed
from hedgeray.model.asset import Asset

# STL needs two full years to tell a season from noise.
FEWEST_MONTHS = 24
SEASONAL_TERMS = 11

ByMonth = dict[date, float]


@dataclass(frozen=True)
class AssetMonths:
    """Each month's first and average price, and the model that a firm would forecast with.

    `hedgeable` is that model too, or a GBM if it has no hedge over a month. `low` and `high`
    are the extremes of all its prices in those months.
    """

    opening: Floats
    average: Floats
    low: float
    high: float
    model: Asset
    hedgeable: Asset
    source: Source
    warnings: list[str]


def choose_months(all_series: Sequence[Series], chosen: Period) -> list[date]:
    """The chosen months. An end that was not chosen is the furthest that all series reach."""
    spans = [series.whole_months() for series in all_series]
    if chosen.first == ALL_TIME.first:
        chosen = chosen._replace(first=max(span.first for span in spans))
    if chosen.last == ALL_TIME.last:
        chosen = chosen._replace(last=min(span.last for span in spans))
    months = months_of(chosen)
    if len(months) < FEWEST_MONTHS:
        reach = dict.fromkeys(
            f"{series.where} runs from {span.first:%Y-%m} to {span.last:%Y-%m}"
            for series, span in zip(all_series, spans, strict=True)
        )
        raise InputError(
            f"Too few months: {len(months)}, where a fit needs {FEWEST_MONTHS}. "
            f"{'; '.join(reach)}. Widen --start and --end, or use longer files."
        )
    return months


def period_of(months: Sequence[date]) -> Period:
    return Period(months[0], month_end(months[-1]))


def listed_months(months: Iterable[date]) -> str:
    return listed([f"{month:%Y-%m}" for month in months])


def require_months(
    series: Series, found: Collection[date], needed: Iterable[date], version: str = ""
) -> None:
    missing = [month for month in needed if month not in found]
    if missing:
        of_version = f" of version '{version}'" if version else ""
        raise InputError(
            f"{series.where}: '{series.column}' is missing{of_version} for "
            f"{listed_months(missing)}. Fill that in, or choose unbroken months with --start "
            "and --end."
        )


def by_version(series: Series, months: Sequence[date]) -> dict[str, ByMonth]:
    """Each version's values. Every month must have one, of some version."""
    entries, _ = series.within(period_of(months), monthly=True)
    require_months(series, {entry.day for entry in entries}, months)
    found: dict[str, ByMonth] = defaultdict(dict)
    for entry in entries:
        assert entry.value is not None
        found[entry.version][entry.day] = entry.value
    return dict(found)


def deflate(prices: Floats, cpi: Series, months: Sequence[date]) -> Floats:
    """The prices in the money of the last month."""
    (by_month,) = by_version(cpi, months).values()
    level = np.array([by_month[month] for month in months])
    return np.asarray(prices * level[-1] / level)


def asset_months(series: Series, months: Sequence[date], skip: Sequence[Period]) -> AssetMonths:
    entries, _ = series.within(period_of(months), skip)
    prices = defaultdict(list)
    for entry in entries:
        prices[month_start(entry.day)].append(entry.value)
    require_months(series, prices, months)
    steps = to_steps(entries, series.where)
    opening = np.array([prices[month][0] for month in months], dtype=float)
    average = np.array([np.array(prices[month], dtype=float).mean() for month in months])
    warnings = series.idle_skips(skip) + steps.warnings
    if steps.spacing is MONTHLY:
        opening[1:] = (average[:-1] + average[1:]) / 2
        warnings.append(
            f"{series.where} is monthly. Each price was taken as its month's average, and the "
            "opening price as midway from the month before. Daily prices are better."
        )
    try:
        estimate = fit_eou(steps)
    except NoReversion:
        estimate = fit_gbm(steps)
    model = estimate.asset
    hedgeable = estimate if has_monthly_hedge(model) else fit_gbm(steps)
    if hedgeable is not estimate:
        warnings.append(
            f"{series.where} reverts to its mean too fast to be hedged over a month (kappa is "
            f"{model.real_world().kappa:.3g}), so the car is paired with a GBM of these prices."
        )
    every_price = np.array([entry.value for entry in entries], dtype=float)
    source = series.source_of(entries)
    return AssetMonths(
        opening=opening,
        average=average,
        low=float(every_price.min()),
        high=float(every_price.max()),
        model=model,
        hedgeable=with_record(hedgeable.asset, hedgeable.error, source),
        source=source,
        warnings=warnings,
    )


def without_seasons(sales: Floats, asset: Floats) -> Floats:
    """The sales less their calendar pattern.

    The asset has such a pattern too, if only by chance. What that does to the sales is no
    season, and removing it would shrink the asset's slope, so it is put back.
    """
    sales_season = _season(sales)
    asset_season = _season(asset)
    slope, _ = np.polyfit(asset - asset_season, sales - sales_season, 1)
    return np.asarray(sales - sales_season + slope * asset_season)


def _season(values: Floats) -> Floats:
    """STL with one pattern for all years. A pattern free to drift would absorb demand's noise."""
    from statsmodels.tsa.seasonal import STL

    all_years = 10 * len(values) + 1
    return np.asarray(STL(values, period=12, seasonal=all_years, seasonal_deg=0).fit().seasonal)
