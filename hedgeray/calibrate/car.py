"""Fit a car to monthly sales and prices, from the files to the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from hedgeray.calibrate.asset import ASSET_PRICE, skipped_periods
from hedgeray.calibrate.demand import Progress, Sample, fit_demand
from hedgeray.calibrate.months import (
    SEASONAL_TERMS,
    absences,
    asset_months,
    choose_months,
    monthly,
    sales_and_prices,
    without_seasons,
)
from hedgeray.calibrate.newsvendor import outlook
from hedgeray.calibrate.quality import SERIES, closeness, doubts, regression
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError, unknown
from hedgeray.history.dates import window
from hedgeray.history.series import Hints, Role, Series, read_series
from hedgeray.model.market import Car

_SALES = Role("sales figure", ("sales", "units", "sold", "quantity"), "--sales-column", True, True)
_PRICE = Role("price", ("price", "msrp"), "--price-column", has_versions=True)
_ASSET = ASSET_PRICE._replace(flag="--asset-column")
_CPI = Role("CPI", ("cpi", "cpiaucsl"), "--cpi-column")
_PAPER_WARNING = (
    "The paper's fit has five parameters, but sees little more than two straight lines. Cost "
    "trades off against noise, and every risk scales with noise. Prefer the default method."
)
Columns = str | Sequence[str]


@dataclass(frozen=True, kw_only=True, eq=False)
class CarFit:
    """A fitted car, and what it rests on.

    `standard_errors` leaves out what was fixed, and has None for what the data do not settle.
    `regressions` and `quality` each have the keys `price` and `sales`. `months` has the columns
    `month`, `asset`, `price`, `sales`, `fitted_price` and `fitted_sales`, after any adjustment.
    """

    car: Car
    standard_errors: dict[str, float | None]
    regressions: dict[str, dict[str, float]]
    quality: dict[str, dict[str, float]]
    months: pd.DataFrame
    columns: dict[str, str]
    versions: int
    warnings: tuple[str, ...]


def calibrate_car(
    file: PathLike,
    *,
    asset: PathLike,
    prices: PathLike | None = None,
    cpi: PathLike | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    skip: Sequence[str | date] = (),
    method: str = "residuals",
    fix: Mapping[str, float] | None = None,
    deseasonalise: bool = True,
    sales_column: Columns = (),
    price_column: Columns = (),
    version_column: str | None = None,
    asset_column: str | None = None,
    cpi_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    progress: Progress | None = None,
) -> CarFit:
    """Fit a car to a file of monthly sales, which holds the prices too unless `prices` does.

    The keywords are the flags of `hedgeray calibrate car`. `progress` is called with the searches
    done and their number. Warnings are returned, not printed.
    """
    if method not in ("residuals", "paper"):
        raise unknown("method", method, ("residuals", "paper"))
    fixed, chosen, skipped = _checked(fix or {}), window(start, end), skipped_periods(skip)
    hints = Hints(date_order, decimal, sheet, date_column)
    pairs = _read_pairs(
        Path(file), Path(prices or file), sales_column, price_column, version_column, hints
    )
    traded = read_series(Path(asset), _ASSET, asset_column, hints)
    index = [] if cpi is None else [read_series(Path(cpi), _CPI, cpi_column, hints)]
    files = [*(series for pair in pairs for series in pair), traded, *index]

    months = choose_months(files, *chosen)
    sales, price, versions = sales_and_prices(pairs, months)
    for series in index:
        level = monthly(series, months)
        price = price * level[-1] / level
    market = asset_months(traded, months, skipped)
    for name, values in zip(SERIES, (price, sales), strict=True):
        if np.ptp(values) <= 1e-12 * values.mean():
            raise InputError(f"Every month has the same {name}, so there is nothing to fit.")
    for name in ("cost", "salvage"):
        if fixed.get(name, 0.0) >= price.mean():
            raise InputError(
                f"--fix {name}={fixed[name]:g}: must be below the mean price, {price.mean():,.6g}."
            )
    ahead = outlook(market.model, market.opening)
    sample = Sample(
        price,
        without_seasons(sales, market.average) if deseasonalise else sales,
        market.average,
        ahead,
        SEASONAL_TERMS if deseasonalise else 0,
        ahead.misjudged(market.model.sigma),
    )

    fit = fit_demand(sample, fixed, method == "paper", progress or (lambda done, count: None))
    observed = {"price": sample.price, "sales": sample.sales}
    fitted = dict(zip(SERIES, sample.fitted(fit.car), strict=True))
    lines = {name: regression(observed[name], sample.average) for name in SERIES}
    quality = {name: closeness(observed[name], observed[name] - fitted[name]) for name in SERIES}
    warnings = [warning for series in files for warning in series.warnings] + market.warnings
    warnings += [warning for sold, _ in pairs for warning in absences(sold, months)]
    if method == "paper" and not fixed.keys() & {"noise", "cost", "price_slope", "intercept"}:
        warnings.append(_PAPER_WARNING)
    return CarFit(
        car=fit.car,
        standard_errors=fit.standard_errors,
        regressions=lines,
        quality=quality,
        months=pd.DataFrame(
            {"month": pd.to_datetime(months), "asset": sample.average, **observed}
            | {f"fitted_{name}": values for name, values in fitted.items()}
        ),
        columns={
            "sales": ", ".join(sold.column for sold, _ in pairs),
            "price": ", ".join(asked.column for _, asked in pairs),
            "asset": traded.column,
        }
        | ({"cpi": index[0].column} if index else {}),
        versions=versions,
        warnings=(*dict.fromkeys(warnings), *doubts(sample, fit, lines, quality)),
    )


def _checked(fix: Mapping[str, float]) -> dict[str, float]:
    declared, fixed = Car.declared(), {}
    for key, value in fix.items():
        name = key.removeprefix(Car.prefix)
        if name not in declared:
            raise unknown("parameter", key, declared)
        fixed[name] = declared[name].check(f"--fix {name}", value)
    return fixed


def _read_pairs(
    of_sales: Path,
    of_prices: Path,
    sales_columns: Columns,
    price_columns: Columns,
    version_column: str | None,
    hints: Hints,
) -> list[tuple[Series, Series]]:
    """The sales and the price: one pair, or one for each version that has its own columns."""

    def read(path: Path, role: Role, columns: Columns) -> list[Series]:
        names: Sequence[str | None] = [columns] if isinstance(columns, str) else columns
        return [read_series(path, role, name, hints, version_column) for name in names or [None]]

    sales, prices = read(of_sales, _SALES, sales_columns), read(of_prices, _PRICE, price_columns)
    if len(sales) != len(prices):
        raise InputError("Give a --price-column for each --sales-column, in the same order.")
    pairs = list(zip(sales, prices, strict=True))
    for sold, asked in pairs:
        if (sold.where, sold.position) == (asked.where, asked.position):
            raise InputError(
                f"{sold.where}: '{sold.column}' cannot be both the sales and the price. Give the "
                "prices' file to --prices, or use --sales-column and --price-column."
            )
    return pairs
