"""A car's versions as one product: their total sales, and their price weighted by sales.

A version has its own rows, or its own pair of columns. It may come and go, but a row whose sales
are left empty is a missing value, not a zero.
"""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from hedgeray.calibrate.files import Pair
from hedgeray.calibrate.months import by_version, listed_months, require_months
from hedgeray.calibrate.totals import Version, find_totals
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.history.periods import month_start
from hedgeray.history.series import Series
from hedgeray.history.text import quoted, tokens, vocabulary

_SUMMING_WORDS = vocabulary(
    "total subtotal sum all combined overall gesamt summe alle tous toutes todos todas tutti tutte"
)
# Fewer different prices than this may divide the sales by chance.
_FEWEST_PRICES = 6
# Few products take in more than this in a month, in any currency.
_MOST_REVENUE = 1e12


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
    count = 0
    warnings: list[str] = []
    for pair in pairs:
        versions, announcements = _without_totals(_read_versions(pair, months), pair.sales)
        warnings += announcements
        for version in versions:
            _require_values(pair, version, months)
            _refuse_revenue(pair.sales, version)
            sold = np.array([version.sales.get(month, 0.0) for month in months])
            units += sold
            revenue += sold * [version.prices.get(month, 0.0) for month in months]
            warnings += _absence_warnings(pair.sales, version, months)
        count += len(versions)
    idle = [month for month, sold in zip(months, units, strict=True) if not sold]
    if idle:
        raise InputError(
            f"{pairs[0].sales.where}: nothing was sold in {listed_months(idle)}, so there is no "
            "price to fit. Choose other months with --start and --end."
        )
    return Product(units, revenue / units, count, warnings)


def _read_versions(pair: Pair, months: Sequence[date]) -> list[Version]:
    all_sales = by_version(pair.sales, months)
    all_prices = by_version(pair.prices, months)
    # A price that names no version serves them all.
    common = all_prices.get("", {})
    first_lines = {entry.version: entry.line for entry in reversed(pair.sales.entries)}
    return [
        Version(name, first_lines[name], all_sales[name], common | all_prices.get(name, {}))
        for name in sorted(all_sales)
    ]


def _without_totals(versions: list[Version], sales: Series) -> tuple[list[Version], list[str]]:
    """A row that sums all the others is a total. One that sums only some may be chance."""
    if sales.versions_are_chosen:
        return versions, []
    totals = find_totals(versions)
    kept = [version for version in versions if version.name not in totals]
    warnings = []
    for name, parts in totals.items():
        finding = f"{sales.where}: the sales of '{name}' are the sum of those of {quoted(parts)}"
        example = shlex.quote(f"{sales.version_column}={parts[0]}")
        remedy = f"give --only for each version to count, as in --only {example}"
        if len(parts) < len(kept) and not _sounds_like_a_total(name):
            raise InputError(f"{finding}, so it may be a subtotal. To say, {remedy}.")
        warnings.append(f"{finding}, so it was left out as a total. If it is none, {remedy}.")
    return kept, warnings + _doubling_warnings(kept, sales)


def _sounds_like_a_total(name: str) -> bool:
    return not _SUMMING_WORDS.isdisjoint(tokens(name))


def _doubling_warnings(versions: Sequence[Version], sales: Series) -> list[str]:
    """A total may cover versions that are not listed, or only one."""
    if len(versions) < 2:
        return []
    *_, second, largest = sorted(versions, key=lambda version: version.size)
    if not _sounds_like_a_total(largest.name) and largest.sales != second.sales:
        return []
    example = shlex.quote(f"{sales.version_column}={second.name}")
    return [
        f"{sales.where}: '{largest.name}' may be a total, but was counted as a version. If it is "
        f"one, give --only for each version to count, as in --only {example}."
    ]


def _refuse_revenue(sales: Series, version: Version) -> None:
    """Revenue is a whole multiple of the price, and times the price again it is vast."""
    months = [month for month, sold in version.sales.items() if sold]
    sold = np.array([version.sales[month] for month in months])
    prices = np.array([version.prices[month] for month in months])
    if sales.is_named or len(set(prices)) < _FEWEST_PRICES or np.any(sold <= prices):
        return
    is_multiple = np.allclose(sold / prices, np.round(sold / prices), rtol=0, atol=0.01)
    if is_multiple or np.all(sold * prices > _MOST_REVENUE):
        raise InputError(
            f"{sales.where}: '{sales.column}' looks like revenue, but the fit needs the units "
            f"sold. If it holds units, say so with --sales-column {sales.position + 1}."
        )


def _require_values(pair: Pair, version: Version, months: Sequence[date]) -> None:
    with_a_row = _with_a_row(pair.sales, version.name, months)
    with_sales = [month for month, sold in version.sales.items() if sold]
    require_months(pair.sales, version.sales, with_a_row, version.name)
    require_months(pair.prices, version.prices, with_sales, version.name)


def _with_a_row(sales: Series, version: str, months: Sequence[date]) -> list[date]:
    rows = {month_start(entry.day) for entry in sales.entries if entry.version == version}
    return [month for month in months if month in rows]


def _absence_warnings(sales: Series, version: Version, months: Sequence[date]) -> Iterator[str]:
    """Warn if the version has no row between two months in which it has one."""
    between = [month for month in months if min(version.sales) < month < max(version.sales)]
    absent = [month for month in between if month not in version.sales]
    if absent:
        yield (
            f"{sales.where} has no row for version '{version.name}' in {listed_months(absent)}. "
            "It counts as no sales; add the row if there were some."
        )
