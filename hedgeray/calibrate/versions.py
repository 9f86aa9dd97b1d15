"""A car's versions as one product: their total sales, and their price weighted by sales.

A version has its own rows, or its own pair of columns. It may come and go, but a row whose sales
are left empty is a missing value, not a zero.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from hedgeray.calibrate.files import Pair
from hedgeray.calibrate.months import by_version, listed_months, require_months
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.history.periods import month_start
from hedgeray.history.series import Series


@dataclass(frozen=True)
class Product:
    """Each month's sales and price, over all versions."""

    sales: Floats
    price: Floats
    versions: int
    warnings: list[str]


def combine_versions(pairs: Sequence[Pair], months: Sequence[date]) -> Product:
    units = np.zeros(len(months))
    revenue = np.zeros(len(months))
    versions = 0
    warnings: list[str] = []
    for pair in pairs:
        all_sales = by_version(pair.sales, months)
        all_prices = by_version(pair.prices, months)
        for version, sales in sorted(all_sales.items()):
            # A price that names no version serves them all.
            prices = all_prices.get("", {}) | all_prices.get(version, {})
            require_months(pair.sales, sales, _with_a_row(pair.sales, version, months), version)
            require_months(pair.prices, prices, [m for m in sales if sales[m]], version)
            sold = np.array([sales.get(month, 0.0) for month in months])
            units += sold
            revenue += sold * [prices.get(month, 0.0) for month in months]
            versions += 1
            warnings += _absence_warnings(pair.sales, version, list(sales), months)
    idle = [month for month, sold in zip(months, units, strict=True) if not sold]
    if idle:
        raise InputError(
            f"{pairs[0].sales.where}: nothing was sold in {listed_months(idle)}, so there is no "
            "price to fit. Choose other months with --start and --end."
        )
    return Product(units, revenue / units, versions, warnings)


def _with_a_row(sales: Series, version: str, months: Sequence[date]) -> list[date]:
    rows = {month_start(entry.day) for entry in sales.entries if entry.version == version}
    return [month for month in months if month in rows]


def _absence_warnings(
    sales: Series, version: str, present: Sequence[date], months: Sequence[date]
) -> Iterator[str]:
    """Warn if the version has no row between two months in which it has one."""
    between = [month for month in months if present[0] < month < present[-1]]
    absent = [month for month in between if month not in present]
    if absent:
        yield (
            f"{sales.where} has no row for version '{version}' in {listed_months(absent)}. "
            "It counts as no sales; add the row if there were some."
        )
