"""Fit a car to monthly sales and prices, from the files to the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, get_args

import numpy as np
import pandas as pd

from hedgeray.calibrate.cards import car_card
from hedgeray.calibrate.config import fields_of
from hedgeray.calibrate.demand import Progress, fit_demand
from hedgeray.calibrate.estimators import MONTH
from hedgeray.calibrate.files import CarSeries, Columns, Request, read_car_series
from hedgeray.calibrate.months import (
    SEASONAL_TERMS,
    AssetMonths,
    asset_months,
    choose_months,
    deflate,
    without_seasons,
)
from hedgeray.calibrate.newsvendor import forecast
from hedgeray.calibrate.quality import Closeness, Observed, Regression, assess
from hedgeray.calibrate.records import FITTED_NAME, car_record
from hedgeray.calibrate.sample import Sample
from hedgeray.calibrate.versions import combine_versions
from hedgeray.core.aliases import Floats
from hedgeray.core.calls import flags_as_keywords, wrong_type
from hedgeray.core.errors import InputError, unknown
from hedgeray.display.card import Card, Displayed
from hedgeray.history.frames import Data, as_file
from hedgeray.history.hints import DateOrder, DecimalMark, Hints, Only
from hedgeray.history.periods import When, chosen_period, skipped_periods
from hedgeray.history.series import Source
from hedgeray.model.asset import Asset
from hedgeray.model.market import CAR_RECORD, Car

Method = Literal["residuals", "paper"]
_PAPER_WARNING = (
    "The paper's fit has five parameters, but sees little more than two straight lines. Cost "
    "trades off against noise, and every risk scales with noise. Prefer the default method."
)
_EXAMPLE = 'calibrate_car("sales.csv", asset=oil_prices, fix={"cost": 31000})'
# Knowing any one of these ends that trade-off.
_TRADING_OFF = {"noise", "cost", "price_slope", "intercept"}


@dataclass(frozen=True, kw_only=True, eq=False)
class CarFit(Displayed):
    """A fitted car, and what it rests on.

    Attributes:
        car: The car, whose intercept and slopes are a month's. Its `fitted_` fields record that,
            and the range of the asset's prices, for the caveats. It is named "fitted", and keeps
            the record of its error.
        asset: The asset fitted to the same months, at its last price in them. It is an `EOU`, or
            a `GBM` if that does not revert or has no hedge over a month.
        standard_errors: By the car's field. It leaves out what was fixed, and has None for what
            the data do not settle.
        error_record: What a config holds under `fit` for the `uncertainty` sweep to draw from,
            with the `correlations`. It is empty unless the data settle every field.
        regressions: The price and the sales, each on the month's mean asset price.
        quality: How closely the car reproduces the price and the sales.
        months: The columns `month`, `asset`, `price`, `sales`, `fitted_price` and
            `fitted_sales`, after deflating and deseasonalising.
        columns: The headings read, under "sales", "price", "asset" and, if given, "cpi".
        sources: The file, sheet, columns and dates that were read, under the same names.
        versions: How many versions of the car were added up.
        warnings: Reasons to doubt the fit, each with its remedy.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from hedgeray import Market, calibrate_car
        >>> days = pd.bdate_range("2010", "2019-12-31")
        >>> steps = np.random.default_rng(0).normal(0, 0.02, len(days))
        >>> oil = pd.Series(70 * np.exp(steps.cumsum()), days)
        >>> mean = oil.resample("MS").mean()
        >>> noise = np.random.default_rng(1).normal(0, 40, len(mean))
        >>> sales = pd.DataFrame({"units": 1200 - 3 * mean + noise, "price": 22 - mean / 40})
        >>> fit = calibrate_car(sales, asset=oil, fix={"cost": 12})
        >>> market = Market(fit.car, fit.asset)
        >>> round(fit.regressions["sales"]["slope"])
        -3
    """

    car: Car
    asset: Asset
    standard_errors: dict[str, float | None]
    error_record: dict[str, object]
    regressions: dict[Observed, Regression]
    quality: dict[Observed, Closeness]
    months: pd.DataFrame
    columns: dict[str, str]
    sources: dict[str, Source]
    versions: int
    warnings: tuple[str, ...]

    def _card(self) -> Card:
        return car_card(self)


@flags_as_keywords()
def calibrate_car(
    file: Data,
    *,
    asset: Data,
    prices: "Data | None" = None,
    cpi: "Data | None" = None,
    start: When | None = None,
    end: When | None = None,
    skip: When | Sequence[When] = (),
    method: Method = "residuals",
    fix: Mapping[str, float] | None = None,
    deseasonalise: bool = True,
    sales_column: Columns = (),
    price_column: Columns = (),
    version_column: str | None = None,
    asset_column: str | None = None,
    cpi_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    only: Only | None = None,
    prices_sheet: str | None = None,
    prices_date_column: str | None = None,
    prices_date_order: DateOrder | None = None,
    prices_decimal: DecimalMark | None = None,
    prices_only: Only | None = None,
    prices_version_column: str | None = None,
    asset_sheet: str | None = None,
    asset_date_column: str | None = None,
    asset_date_order: DateOrder | None = None,
    asset_decimal: DecimalMark | None = None,
    asset_only: Only | None = None,
    cpi_sheet: str | None = None,
    cpi_date_column: str | None = None,
    cpi_date_order: DateOrder | None = None,
    cpi_decimal: DecimalMark | None = None,
    cpi_only: Only | None = None,
    progress: Progress | None = None,
) -> CarFit:
    """Fit a car, or any product, to its monthly sales and prices. Nothing is printed or written.

    A Series or a DataFrame may stand for any of the files. `sheet`, `date_column`, `date_order`,
    `decimal`, `only` and `version_column` hold for every file that they fit, and are refused if
    they fit none.

    Args:
        file: A CSV, TSV, xls or xlsx file with at least 24 unbroken months of sales.
        asset: The file of the asset's prices, best daily.
        prices: The file of the car's prices, if `file` has none.
        cpi: The file of a price index, to deflate the car's prices to the last month.
        start: The first month or year to use, as in "2010-01". Default: the first in every file.
        end: The last one. Default: the last in every file.
        skip: Days, months or years whose asset prices are left out.
        method: "residuals" takes the noise from the sales' residuals. "paper" searches for it.
        fix: Fields of the car that you know, as in {"cost": 31000}.
        deseasonalise: False if the sales are already adjusted.
        sales_column: A heading, or a column's number from 1; or one for each version.
        price_column: Likewise, in the same order.
        version_column: The column that names each row's version.
        asset_column: The column of the asset's prices.
        cpi_column: The column of the index.
        date_order: Settles a date such as 01/02/03.
        decimal: Settles a number such as 1,234.
        sheet: The sheet of a workbook.
        date_column: The column of the dates.
        only: The rows to keep of a file with several series, as in {"Model": "Roadster"}.
        prices_sheet: `sheet` for the car's prices alone.
        prices_date_column: `date_column` for the car's prices alone.
        prices_date_order: `date_order` for the car's prices alone.
        prices_decimal: `decimal` for the car's prices alone.
        prices_only: `only` for the car's prices alone.
        prices_version_column: `version_column` for the car's prices alone.
        asset_sheet: `sheet` for the asset's file alone.
        asset_date_column: `date_column` for the asset's file alone.
        asset_date_order: `date_order` for the asset's file alone.
        asset_decimal: `decimal` for the asset's file alone.
        asset_only: `only` for the asset's file alone.
        cpi_sheet: `sheet` for the index's file alone.
        cpi_date_column: `date_column` for the index's file alone.
        cpi_date_order: `date_order` for the index's file alone.
        cpi_decimal: `decimal` for the index's file alone.
        cpi_only: `only` for the index's file alone.
        progress: Called after each search, with the number done and the number in all.

    Returns:
        The car, its standard errors, how well it fits, and any warnings.

    Raises:
        InputError: A file can be read in two ways, or in none, or the months cannot be fitted.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from hedgeray import calibrate_car
        >>> days = pd.bdate_range("2010", "2019-12-31")
        >>> steps = np.random.default_rng(0).normal(0, 0.02, len(days))
        >>> oil = pd.Series(70 * np.exp(steps.cumsum()), days)
        >>> mean = oil.resample("MS").mean()
        >>> noise = np.random.default_rng(1).normal(0, 40, len(mean))
        >>> sales = pd.DataFrame({"units": 1200 - 3 * mean + noise, "price": 22 - mean / 40})
        >>> fit = calibrate_car(sales, asset=oil, fix={"cost": 12})
        >>> fit.car.cost, len(fit.months)
        (12.0, 120)
    """
    if method not in get_args(Method):
        raise unknown("method", method, get_args(Method))
    if progress is not None and not callable(progress):
        example = "calibrate_car(..., progress=lambda done, count: print(done, count))"
        raise wrong_type("progress", progress, "a function", example)
    fixed = _check_fixed({} if fix is None else fix)
    chosen = chosen_period(start, end)
    skipped = skipped_periods(skip)
    shared = Hints(
        sheet=sheet,
        date_column=date_column,
        date_order=date_order,
        decimal=decimal,
        only=only or {},
        version_column=version_column,
    )
    prices_hints = Hints(
        sheet=prices_sheet,
        date_column=prices_date_column,
        date_order=prices_date_order,
        decimal=prices_decimal,
        only=prices_only or {},
        version_column=prices_version_column,
        prefix="--prices-",
    )
    asset_hints = Hints(
        sheet=asset_sheet,
        date_column=asset_date_column,
        date_order=asset_date_order,
        decimal=asset_decimal,
        only=asset_only or {},
        prefix="--asset-",
    )
    cpi_hints = Hints(
        sheet=cpi_sheet,
        date_column=cpi_date_column,
        date_order=cpi_date_order,
        decimal=cpi_decimal,
        only=cpi_only or {},
        prefix="--cpi-",
    )
    if cpi is None and (cpi_column is not None or cpi_hints.given()):
        raise InputError(
            "The flags that start with --cpi- need the index's file. Give it to --cpi."
        )
    sales_file = as_file(file, "file", _EXAMPLE)
    prices_file = sales_file if prices is None else as_file(prices, "prices", _EXAMPLE)
    read = read_car_series(
        sales=Request(sales_file, sales_column, Hints()),
        prices=Request(prices_file, price_column, prices_hints),
        asset=Request(as_file(asset, "asset", _EXAMPLE), asset_column, asset_hints),
        cpi=None if cpi is None else Request(as_file(cpi, "cpi", _EXAMPLE), cpi_column, cpi_hints),
        shared=shared,
    )

    months = choose_months(read.all(), chosen)
    product = combine_versions(read.pairs, months)
    price = product.price if read.cpi is None else deflate(product.price, read.cpi, months)
    traded = asset_months(read.asset, months, skipped)
    _check_fittable(price, product.sales, fixed)
    sample = _make_sample(price, product.sales, traded, deseasonalise)
    fit = fit_demand(sample, fixed, search_noise=method == "paper", progress=progress)
    assessment = assess(sample, fit)

    warnings = [warning for series in read.all() for warning in series.warnings]
    warnings += traded.warnings + product.warnings
    if method == "paper" and _TRADING_OFF.isdisjoint(fixed):
        warnings.append(_PAPER_WARNING)
    sources = _sources(read, months) | {"asset": traded.source}
    error_record = car_record(fit.car, fit.error)
    return CarFit(
        car=_with_record(fit.car, traded, error_record),
        asset=traded.hedgeable,
        standard_errors=fit.standard_errors,
        error_record=error_record,
        regressions=assessment.regressions,
        quality=assessment.quality,
        months=_tabulate(months, sample, fit.car),
        columns={name: source.column for name, source in sources.items()},
        sources=sources,
        versions=product.versions,
        warnings=tuple(dict.fromkeys(warnings + assessment.warnings)),
    )


def _with_record(car: Car, traded: AssetMonths, error_record: Mapping[str, object]) -> Car:
    """With all that its config would hold of the fit."""
    pairing = {"asset_prices": traded.source.series_name(), "asset": fields_of(traded.hedgeable)}
    return replace(
        car,
        name=FITTED_NAME,
        fit={**pairing, **error_record},
        fitted_period=MONTH,
        fitted_low=traded.low,
        fitted_high=traded.high,
    )


def _check_fixed(fix: Mapping[str, float]) -> dict[str, float]:
    if not hasattr(fix, "items"):
        raise wrong_type("fix", fix, "a mapping", _EXAMPLE)
    declared = Car.declared()
    fixed = {}
    for key, value in fix.items():
        name = str(key).removeprefix(Car.prefix)
        if name not in declared:
            raise unknown("parameter", key, declared)
        if name in CAR_RECORD or value is None:
            continue  # So that all of a car's fields may be given.
        if name == "period":
            raise InputError("--fix period: a fit is for a month. Give car.period to the run.")
        fixed[name] = declared[name].check(f"--fix {name}", value)
    return fixed


def _check_fittable(price: Floats, sales: Floats, fixed: Mapping[str, float]) -> None:
    for name, values in {"price": price, "sales": sales}.items():
        if np.ptp(values) <= 1e-12 * values.mean():
            raise InputError(f"Every month has the same {name}, so there is nothing to fit.")
    for name in ("cost", "salvage"):
        if fixed.get(name, 0.0) >= price.mean():
            raise InputError(
                f"--fix {name}={fixed[name]:g}: must be below the mean price, {price.mean():,.6g}."
            )


def _make_sample(price: Floats, sales: Floats, asset: AssetMonths, deseasonalise: bool) -> Sample:
    outlook = forecast(asset.model, asset.opening)
    return Sample(
        price=price,
        sales=without_seasons(sales, asset.average) if deseasonalise else sales,
        asset=asset.average,
        outlook=outlook,
        seasonal_terms=SEASONAL_TERMS if deseasonalise else 0,
        misjudged=outlook.misjudged(asset.model.sigma),
    )


def _sources(read: CarSeries, months: Sequence[date]) -> dict[str, Source]:
    sources = {}
    for name, group in read.by_name().items():
        columns = ", ".join(series.column for series in group)
        sources[name] = replace(group[0].source, column=columns, start=months[0], end=months[-1])
    return sources


def _tabulate(months: Sequence[date], sample: Sample, car: Car) -> pd.DataFrame:
    fitted = sample.fitted(car)
    return pd.DataFrame(
        {
            "month": pd.to_datetime(months),
            "asset": sample.asset,
            "price": sample.price,
            "sales": sample.sales,
            "fitted_price": fitted.price,
            "fitted_sales": fitted.sales,
        }
    )
