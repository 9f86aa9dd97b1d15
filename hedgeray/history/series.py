"""The one reader: a file in, dated values out. A flaw counts only inside the chosen dates."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from hedgeray.core.errors import InputError, unknown
from hedgeray.history.dates import ORDERS, DateOrder, read_dates
from hedgeray.history.numbers import MARKS, DecimalMark, decimal_mark, is_missing, is_number, number
from hedgeray.history.periods import Period, month_end, month_start
from hedgeray.history.roles import Role
from hedgeray.history.sheets import Row
from hedgeray.history.table import Table, read_table

_VERSION_NAMES = ("version", "trim", "variant")
# A row for all versions together would count each sale twice.
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum", re.I)
_SUMMARY = re.compile(r"total|\bsum|average|\bavg|\bmean|^#", re.I)


@dataclass(frozen=True)
class Hints:
    """What settles a file that can be read in two ways. A file that cannot ignores them."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None
    date_column: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *ORDERS):
            raise unknown("date order", self.date_order, ORDERS)
        if self.decimal not in (None, *MARKS):
            raise unknown("decimal mark", self.decimal, MARKS)


class Entry(NamedTuple):
    """A row. Its value is None if it is missing, or if `flaw` says why it cannot be used."""

    day: date
    line: int
    version: str
    value: float | None
    flaw: str = ""


class Stray(NamedTuple):
    """A value with no readable date, and the dates of the rows around it."""

    line: int
    text: str
    neighbours: list[date]


@dataclass(frozen=True)
class Series:
    """One column of one file, in the order of its dates."""

    where: str
    column: str
    position: int
    role: Role
    entries: list[Entry]
    strays: list[Stray]
    warnings: list[str]

    def span(self) -> Period:
        """The first and last dates that have a value."""
        days = [entry.day for entry in self.entries if entry.value is not None or entry.flaw]
        if not days:
            raise InputError(
                f"{self.where}: '{self.column}' is empty. Pick a column with {self.role.flag}."
            )
        return Period(days[0], days[-1])

    def whole_months(self) -> Period:
        """The span, less a month in which daily or weekly prices start late or stop early."""
        span = self.span()
        days = {entry.day for entry in self.entries}
        if len(days) <= 2 * len(set(map(month_start, days))):
            return Period(month_start(span.first), span.last)
        first = month_end(span.first - timedelta(weeks=1)) + timedelta(days=1)
        last = month_start(span.last + timedelta(weeks=1)) - timedelta(days=1)
        return Period(first, last)

    def within(
        self, period: Period, skip: Sequence[Period] | None = None, monthly: bool = False
    ) -> tuple[list[Entry], Counter[str]]:
        """One sound entry for each date and version; and the rows dropped, counted by reason.

        `skip` is None for a series that can do without none of its rows. If `monthly`, each date
        stands for its month.
        """
        for stray in self.strays:
            if min(stray.neighbours) <= period.last and max(stray.neighbours) >= period.first:
                raise InputError(
                    f"{self.where}, line {stray.line}: '{stray.text}' is not a date like the "
                    "others. Mend or delete the row."
                )
        kept: dict[tuple[date, str], Entry] = {}
        dropped: Counter[str] = Counter()
        for entry in self.entries:
            day = month_start(entry.day) if monthly else entry.day
            earlier = kept.get((day, entry.version))
            flaw = entry.flaw or self._conflict(entry, earlier)
            if not period.includes(entry.day):
                dropped["outside the dates"] += 1
            elif any(skipped.includes(entry.day) for skipped in skip or ()):
                dropped["skipped"] += 1
            elif flaw:
                leave = f"leave it out with --skip {entry.day}, " if skip is not None else ""
                raise InputError(
                    f"{self.where}, line {entry.line} ({entry.day}): {flaw}. Mend the row, "
                    f"{leave}or avoid it with --start or --end."
                )
            elif entry.value is None:
                dropped["missing"] += 1
            elif earlier is not None:
                dropped["repeated"] += 1
            else:
                kept[day, entry.version] = entry._replace(day=day)
        return list(kept.values()), dropped

    def _conflict(self, entry: Entry, earlier: Entry | None) -> str:
        if earlier is None or entry.value in (None, earlier.value):
            return ""
        flaw = f"{entry.value:.10g} conflicts with {earlier.value:.10g} on line {earlier.line}"
        if self.role.has_versions:
            flaw += ", of the same month (if they are versions of the car, use --version-column)"
        return flaw


def read_series(
    path: Path, role: Role, column: str | None, hints: Hints, version_column: str | None = None
) -> Series:
    table = read_table(path, hints.sheet, hints.date_column)
    position = table.value_column(column, role.headings, role.flag)
    versions = table.headed(_VERSION_NAMES) if role.has_versions else []
    if version_column is not None:
        versions = [table.named(version_column, "--version-column")]

    texts = [row.cell(table.date_column) for row in table.rows]
    days, warnings = read_dates(texts, hints.date_order, table.where)
    dated = [
        (day, row)
        for day, row in zip(days, table.rows, strict=True)
        if day and not any(_TOTAL.fullmatch(row.cell(version)) for version in versions)
    ]
    others = [c for c in table.numeric() if c != position and c not in versions]
    mark, doubts = decimal_mark(
        [row.cell(position) for _, row in dated],
        [row.cell(other) for _, row in dated[:500] for other in others],
        table.separator,
        hints.decimal,
        f"{table.where}, '{table.name(position)}'",
    )
    width = table.width
    entries = [
        Entry(
            day,
            row.line,
            " ".join(row.cell(version).casefold() for version in versions),
            *_value(row, position, width, mark, role),
        )
        for day, row in dated
    ]
    entries.sort(key=lambda entry: (entry.day, entry.version))
    strays = list(_strays(table, days, position))
    name = table.name(position)
    return Series(table.where, name, position, role, entries, strays, warnings + doubts)


def _value(row: Row, position: int, width: int, mark: str, role: Role) -> tuple[float | None, str]:
    text = row.cell(position)
    if any(map(is_number, row.cells[width:])):
        return None, "there are more cells than headings, as when a comma in a number is not quoted"
    if is_missing(text):
        return None, ""
    value = number(text, mark)
    if value is None:
        return None, f"'{text}' is not a number like the others"
    if value < 0 or (value == 0 and not role.may_be_zero):
        return None, f"the {role.noun} is {text}, {'' if role.may_be_zero else 'at or '}below zero"
    return value, ""


def _strays(table: Table, days: Sequence[date | None], position: int) -> Iterator[Stray]:
    """Notes, totals and repeated headers are passed over, but never a row that may be data."""
    dated = [index for index, day in enumerate(days) if day]
    for index, (day, row) in enumerate(zip(days, table.rows, strict=True)):
        text = row.cell(table.date_column)
        if day or _SUMMARY.search(text or row.cell(0)):
            continue
        inside = dated[0] < index < dated[-1]
        like_a_date = re.match(r"\d+[-/.]\d+[-/.]\d", text)
        if like_a_date or (is_number(row.cell(position)) and (inside or text[:1].isdigit())):
            before = next(filter(None, (days[i] for i in range(index, -1, -1))), None)
            after = next(filter(None, (days[i] for i in range(index, len(days)))), None)
            yield Stray(row.line, text, list(filter(None, (before, after))))
