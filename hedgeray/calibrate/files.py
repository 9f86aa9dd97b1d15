"""The series that a car's fit reads, each from its file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hedgeray.core.errors import InputError
from hedgeray.history.roles import CAR_PRICE, SALES, Role
from hedgeray.history.series import Hints, Series, read_series

Columns = str | Sequence[str]


class Pair(NamedTuple):
    """A column of sales, and the column of their prices."""

    sales: Series
    prices: Series


@dataclass(frozen=True)
class CarSeries:
    """There is one pair, or one for each version that has columns of its own."""

    pairs: list[Pair]
    asset: Series
    cpi: Series | None

    def all(self) -> list[Series]:
        found = [series for pair in self.pairs for series in pair]
        found.append(self.asset)
        if self.cpi is not None:
            found.append(self.cpi)
        return found

    def headings(self) -> dict[str, str]:
        found = {
            "sales": ", ".join(pair.sales.column for pair in self.pairs),
            "price": ", ".join(pair.prices.column for pair in self.pairs),
            "asset": self.asset.column,
        }
        if self.cpi is not None:
            found["cpi"] = self.cpi.column
        return found


def read_pairs(
    sales_file: Path,
    prices_file: Path,
    sales_columns: Columns,
    price_columns: Columns,
    version_column: str | None,
    hints: Hints,
) -> list[Pair]:
    def read(path: Path, role: Role, columns: Columns) -> list[Series]:
        names: Sequence[str | None] = [columns] if isinstance(columns, str) else columns
        return [read_series(path, role, name, hints, version_column) for name in names or [None]]

    all_sales = read(sales_file, SALES, sales_columns)
    all_prices = read(prices_file, CAR_PRICE, price_columns)
    if len(all_sales) != len(all_prices):
        raise InputError("Give a --price-column for each --sales-column, in the same order.")
    pairs = list(map(Pair, all_sales, all_prices))
    for sales, prices in pairs:
        if sales.where == prices.where and sales.position == prices.position:
            raise InputError(
                f"{sales.where}: '{sales.column}' cannot be both the sales and the price. Give the "
                "prices' file to --prices, or use --sales-column and --price-column."
            )
    return pairs
