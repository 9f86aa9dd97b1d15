"""The series that a car's fit reads, each from its file.

A file has hints of its own. The shared ones, such as --sheet, hold for every other file that they
fit, and are refused if they fit none.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from hedgeray.core.errors import InputError
from hedgeray.history.hints import Hints, Misfit
from hedgeray.history.roles import ASSET_PRICE, CAR_PRICE, CPI, SALES, Role
from hedgeray.history.series import Series, read_series
from hedgeray.history.sheets import File

Columns = str | Sequence[str]
_ASSET = ASSET_PRICE._replace(flag="--asset-column")
_REMEDIES = {
    "price": "Give the prices' file to --prices, or use --prices-sheet or --price-column.",
    "asset": "Say where the asset is, with --asset-sheet or --asset-column.",
    "cpi": "Say where the CPI is, with --cpi-sheet or --cpi-column.",
}


class Request(NamedTuple):
    """A file, the columns named in it, and its own hints."""

    path: File
    columns: Columns | None
    hints: Hints

    @property
    def names(self) -> Sequence[str | None]:
        """None stands for the column that is usual."""
        if isinstance(self.columns, str) or not isinstance(self.columns, Iterable):
            return [self.columns]
        return list(self.columns) or [None]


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

    def by_name(self) -> dict[str, list[Series]]:
        found = {
            "sales": [pair.sales for pair in self.pairs],
            "price": [pair.prices for pair in self.pairs],
            "asset": [self.asset],
        }
        if self.cpi is not None:
            found["cpi"] = [self.cpi]
        return found

    def all(self) -> list[Series]:
        return [series for group in self.by_name().values() for series in group]


@dataclass
class _Reader:
    """Offers the shared hints to each file, and remembers what became of them."""

    shared: Hints
    obeyed: set[str] = field(default_factory=set)
    misfits: dict[str, Misfit] = field(default_factory=dict)

    def read(self, path: File, role: Role, column: str | None, own: Hints) -> Series:
        hints = own.completed_by(self.shared)
        if not role.has_versions:
            hints = hints.without("version_column")
        misfits: list[Misfit] = []
        while True:
            try:
                series = read_series(path, role, column, hints)
                break
            except Misfit as misfit:
                if misfit.hint in own.given():
                    raise
                misfits.append(misfit)
                self.misfits.setdefault(misfit.hint, misfit)
                hints = hints.without(misfit.hint)
            except InputError as error:
                # The shared hints are first of all meant for the sales.
                if misfits and role is SALES:
                    raise InputError(f"{misfits[0]} Without that flag: {error}") from None
                raise
        self.obeyed |= hints.given() - own.given() - series.moot_hints
        return series

    def read_all(self, request: Request, role: Role) -> list[Series]:
        return [self.read(request.path, role, name, request.hints) for name in request.names]

    def refuse_unused(self) -> None:
        unused = sorted(self.misfits.keys() - self.obeyed)
        if unused:
            raise InputError(str(self.misfits[unused[0]]))


def read_car_series(
    sales: Request, prices: Request, asset: Request, cpi: Request | None, shared: Hints
) -> CarSeries:
    reader = _Reader(shared)
    all_sales = reader.read_all(sales, SALES)
    all_prices = reader.read_all(prices, CAR_PRICE)
    if len(all_sales) != len(all_prices):
        raise InputError("Give a --price-column for each --sales-column, in the same order.")
    pairs = list(map(Pair, all_sales, all_prices))
    index = None if cpi is None else reader.read_all(cpi, CPI)[0]
    read = CarSeries(pairs, _read_asset(reader, asset, [*all_sales, *all_prices], index), index)
    reader.refuse_unused()
    _refuse_doubles(read)
    return read


def _read_asset(reader: _Reader, request: Request, car: list[Series], cpi: Series | None) -> Series:
    """In the car's own workbook, --sheet is the car's. The asset may be on the one sheet left."""
    sales = car[0]
    is_unspecified = request.columns is None and request.hints.sheet is None
    if not (is_unspecified and sales.other_sheets and _is_in(sales, request.path)):
        return reader.read_all(request, _ASSET)[0]
    neighbours = [series for series in [*car, cpi] if series and _is_in(series, request.path)]
    taken_sheets = {series.source.sheet for series in neighbours}
    taken_columns = {s.position for s in neighbours if s.source.sheet == sales.source.sheet}
    free_sheets = [name for name in sales.other_sheets if name not in taken_sheets]
    if sales.other_columns.keys() - taken_columns:
        try:
            return reader.read_all(request, _ASSET)[0]
        except InputError as error:
            raise InputError(f"{error} For another sheet, use --asset-sheet.") from None
    if len(free_sheets) == 1:
        asset = reader.read(
            request.path, _ASSET, None, replace(request.hints, sheet=free_sheets[0])
        )
        is_another_car = sales.column in [asset.column, *asset.other_columns.values()]
        if not is_another_car:
            warning = (
                f"The asset was read from {asset.where}, the only sheet left. "
                "--asset-sheet settles it."
            )
            return replace(asset, warnings=[*asset.warnings, warning])
    raise InputError(f"{sales.where} holds only the car. Name the asset's with --asset-sheet.")


def _is_in(series: Series, path: File) -> bool:
    own = Path(series.source.file)
    return isinstance(path, Path) and path.exists() and own.exists() and path.samefile(own)


def _are_same(one: Series, other: Series) -> bool:
    """Whether they are one column, or copies of one."""
    is_one_column = (
        _is_in(one, Path(other.source.file))
        and one.source.sheet == other.source.sheet
        and one.position == other.position
        and one.source.only == other.source.only
    )
    return is_one_column or one.entries == other.entries


def _refuse_doubles(read: CarSeries) -> None:
    """One column cannot be two things. Versions may share a price, but not their sales."""
    named = [(name, series) for name, group in read.by_name().items() for series in group]
    for (first_name, first), (second_name, second) in combinations(named, 2):
        if not _are_same(first, second):
            continue
        if first_name == second_name == "sales" and first.position == second.position:
            raise InputError(f"{first.where}: --sales-column names '{first.column}' twice.")
        if first_name != second_name:
            raise InputError(
                f"{second.where}: '{second.column}' cannot be both the {first_name} and the "
                f"{second_name}. {_REMEDIES[second_name]} {first.conflict_advice}".strip()
            )
