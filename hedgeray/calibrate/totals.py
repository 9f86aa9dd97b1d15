"""Tell a row that sums other versions from a version, whatever its name."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import accumulate, combinations

from hedgeray.calibrate.months import ByMonth

# Totals are rounded, and a few may be mistyped or revised.
_TOLERANCE = 0.005
_SHARE_OF_MONTHS = 0.8
_FEWEST_MONTHS = 12
# Among more versions than this, only the rows next to a subtotal are tried as its parts.
_MOST_TO_COMBINE = 12


@dataclass(frozen=True, eq=False)
class Version:
    """`line` is that of its first row."""

    name: str
    line: int
    sales: ByMonth
    prices: ByMonth

    @cached_property
    def size(self) -> float:
        return sum(self.sales.values())


def find_totals(versions: Sequence[Version]) -> dict[str, list[str]]:
    """The name of each total, and those of its parts. Subtotals are smaller, and found first."""
    totals: dict[str, list[str]] = {}
    for candidate in sorted(versions, key=lambda version: version.size):
        others = [v for v in versions if v is not candidate and v.name not in totals]
        for parts in _groups(candidate, others):
            if len(parts) > 1 and _sums(candidate, parts) and _is_priced_as(candidate, parts):
                totals[candidate.name] = sorted(part.name for part in parts)
                break
    return totals


def _groups(total: Version, others: Sequence[Version]) -> Iterator[Sequence[Version]]:
    """The groups that might be its parts, the largest first."""
    smaller = [other for other in others if other.size < total.size]
    if len(smaller) <= _MOST_TO_COMBINE:
        for count in reversed(range(len(smaller) + 1)):
            yield from combinations(smaller, count)
        return
    yield smaller
    by_distance = sorted(smaller, key=lambda other: abs(other.line - total.line))
    above = [other for other in by_distance if other.line < total.line]
    below = [other for other in by_distance if other.line > total.line]
    for run in (above, below):
        sizes = accumulate(other.size for other in run)
        for count, size in enumerate(sizes, start=1):
            if math.isclose(size, total.size, rel_tol=1 - _SHARE_OF_MONTHS):
                yield run[:count]


def _sums(total: Version, parts: Sequence[Version]) -> bool:
    months = [month for month, sold in total.sales.items() if sold]
    if len(months) < _FEWEST_MONTHS:
        return False
    misses_left = (1 - _SHARE_OF_MONTHS) * len(months)
    for month in months:
        summed = sum(part.sales.get(month, 0.0) for part in parts)
        rounding = min(len(parts) / 2, total.sales[month] / 50)
        if not math.isclose(total.sales[month], summed, rel_tol=_TOLERANCE, abs_tol=rounding):
            misses_left -= 1
        if misses_left < 0:
            return False
    return True


def _is_priced_as(total: Version, parts: Sequence[Version]) -> bool:
    """A version that makes half of all sales sums the others too, but has a price of its own."""
    verdicts = [_is_price_of(price, month, parts) for month, price in total.prices.items()]
    return sum(verdicts) >= len(verdicts) / 2


def _is_price_of(price: float, month: date, parts: Sequence[Version]) -> bool:
    """Whether it is some mean of the parts' prices, or thoughtlessly their sum."""
    prices = [part.prices[month] for part in parts if month in part.prices]
    if not prices or math.isclose(price, sum(prices), rel_tol=_TOLERANCE):
        return True
    return min(prices) * (1 - _TOLERANCE) <= price <= max(prices) * (1 + _TOLERANCE)
