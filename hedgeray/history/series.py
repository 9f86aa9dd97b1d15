"""The one reader: a file in, dated values out. A flaw counts only inside the chosen dates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from hedgeray.core.errors import InputError
from hedgeray.display.text import readable
from hedgeray.history.choice import choose_columns
from hedgeray.history.column import Column
from hedgeray.history.date_order import read_dates
from hedgeray.history.dates import is_long_period
from hedgeray.history.entries import Entry, Stray, find_strays, read_entries
from hedgeray.history.hints import Hints, heading_of
from hedgeray.history.labels import offer_only, select_rows, subject_warnings
from hedgeray.history.numbers import Marking, choose_mark
from hedgeray.history.periods import Period, month_end, month_start
from hedgeray.history.roles import Role
from hedgeray.history.sheets import File, Frame, Row, sample
from hedgeray.history.table import find_tables
from hedgeray.history.workbook import choose_sheet


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where a series was read, and the first and last of its dates that were used.

    `sheet` is None for a text file. `only` has the values of the rows kept, by their column.
    """

    file: str
    sheet: str | None
    column: str
    date_column: str
    only: dict[str, list[str]]
    start: date
    end: date

    def described(self) -> str:
        parts = [f"'{self.column}' by '{self.date_column}' in {self.file}"]
        if self.sheet is not None:
            parts.append(f"sheet '{self.sheet}'")
        parts += [f"only {heading}={' or '.join(kept)}" for heading, kept in self.only.items()]
        return readable(", ".join(parts))

    def series_name(self) -> str:
        """How a car's record and an asset's know the same prices. Hydra would evaluate a `${`."""
        return self.described().replace("${", "$ {")


@dataclass(frozen=True, kw_only=True)
class Series:
    """One column of one file, in the order of its dates."""

    where: str
    source: Source
    position: int
    is_named: bool
    """Whether the user named the column."""
    role: Role
    hints: Hints
    entries: list[Entry]
    strays: list[Stray]
    warnings: list[str]
    dropped: Counter[str]
    """The rows that are no entries, by the reason."""
    conflict_advice: str
    """What to do if two rows share a date."""
    moot_hints: set[str]
    """Those that had nothing to settle here, such as an order for dates like 2019-12-31."""
    version_column: str | None
    versions_are_chosen: bool
    """Whether `only` names the versions, one by one."""
    other_columns: dict[int, str]
    """The names of the table's other columns of numbers, by their position."""
    other_sheets: list[str]

    @property
    def column(self) -> str:
        return self.source.column

    def span(self) -> Period:
        """The first and last dates that have a value."""
        return Period(self.source.start, self.source.end)

    def whole_months(self) -> Period:
        """The span, less a month in which daily or weekly prices start late or stop early."""
        span = self.span()
        days = {entry.day for entry in self.entries}
        if len(days) <= 2 * len(set(map(month_start, days))):
            return Period(month_start(span.first), span.last)
        first = month_end(span.first - timedelta(weeks=1)) + timedelta(days=1)
        last = month_start(span.last + timedelta(weeks=1)) - timedelta(days=1)
        return Period(first, last)

    def source_of(self, used: Sequence[Entry]) -> Source:
        return replace(self.source, start=used[0].day, end=used[-1].day)

    def idle_skips(self, skip: Sequence[Period]) -> list[str]:
        """A warning for each period to skip that has no row."""
        return [
            f"{self.where} has no row from {period.first} to {period.last}, so --skip left nothing "
            "out there. Check the date."
            for period in skip
            if not any(period.includes(entry.day) for entry in self.entries)
        ]

    def within(
        self, period: Period, skip: Sequence[Period] | None = None, monthly: bool = False
    ) -> tuple[list[Entry], Counter[str]]:
        """One sound entry for each date and version; and the rows dropped, counted by reason.

        `skip` is None for a series that can do without none of its rows. If `monthly`, each date
        stands for its month.
        """
        strays = [stray for stray in self.strays if stray.around.overlaps(period)]
        if strays:
            raise InputError(f"{self.where}, line {strays[0].line}: {strays[0].problem}.")
        kept: dict[tuple[date, str], Entry] = {}
        dropped = self.dropped.copy()
        for entry in self.entries:
            day = month_start(entry.day) if monthly else entry.day
            earlier = kept.get((day, entry.version))
            if not period.includes(entry.day):
                dropped["outside the dates"] += 1
            elif any(skipped.includes(entry.day) for skipped in skip or ()):
                dropped["skipped"] += 1
            elif entry.flaw:
                raise self._refuse(entry, entry.flaw, may_skip=skip is not None)
            elif entry.value is None:
                dropped["missing"] += 1
            elif earlier is None:
                kept[day, entry.version] = entry._replace(day=day)
            elif earlier.value == entry.value:
                dropped["repeated"] += 1
            else:
                raise self._refuse(entry, self._conflict(entry, earlier), may_skip=skip is not None)
        return list(kept.values()), dropped

    def _conflict(self, entry: Entry, earlier: Entry) -> str:
        flaw = f"{entry.value:.10g} conflicts with {earlier.value:.10g} on line {earlier.line}"
        if self.role.has_versions:
            flag = self.hints.flag("version_column")
            return f"{flaw}, of the same month (if they are versions of the car, use {flag})"
        return flaw

    def _refuse(self, entry: Entry, flaw: str, may_skip: bool) -> InputError:
        leave = f"leave it out with --skip {entry.day}, " if may_skip else ""
        advice = self.conflict_advice or f"Mend the row, {leave}or avoid it with --start or --end."
        return InputError(f"{self.where}, line {entry.line} ({entry.day}): {flaw}. {advice}")


def read_series(path: File, role: Role, column: str | None, hints: Hints) -> Series:
    """Read the column of this name, or else the one that is usual for the role.

    Raises `Misfit` for a hint that cannot hold, and `InputError` where the file is in doubt.
    """
    column = heading_of(role.flag.removeprefix("--").replace("-", "_"), column)
    sheet, other_sheets = choose_sheet(path, hints)
    values, dates = choose_columns(find_tables(sheet), role, column, hints)
    selection = select_rows(dates, role, hints)
    date_texts = [row.cell(dates.position) for row in selection.rows]
    read = read_dates(date_texts, hints, sheet.where)
    dated_rows = [row for row, day in zip(selection.rows, read.days, strict=True) if day]
    others = set(values.table.numeric_columns) - {values.position, *selection.version_columns}
    marking = _mark_of(values, others, dated_rows, hints)
    entries = read_entries(selection, read.days, values, marking.mark, role)
    days = [entry.day for entry in entries if entry.value is not None or entry.flaw]
    if not days:
        raise InputError(
            f"{sheet.where}: '{values.name}' is empty. Pick a column with {role.flag}."
        )
    matters = {"date_order": read.order_matters, "decimal": marking.matters}
    long_periods = Counter({"years or quarters": sum(map(is_long_period, date_texts))})
    return Series(
        where=sheet.where,
        source=Source(
            file=path.identity if isinstance(path, Frame) else str(path),
            sheet=sheet.name or None,
            column=values.name,
            date_column=dates.name,
            only={heading: hints.kept_values(heading) for heading in hints.only},
            start=days[0],
            end=days[-1],
        ),
        position=values.position,
        is_named=column is not None,
        role=role,
        hints=hints,
        entries=entries,
        strays=list(find_strays(selection, read.days, values)),
        warnings=[*read.warnings, *marking.warnings, *subject_warnings(selection, hints)],
        dropped=selection.dropped + long_periods,
        conflict_advice=offer_only(selection, hints),
        moot_hints={hint for hint in matters if not matters[hint]},
        version_column=next(map(values.table.name, selection.version_columns), None),
        versions_are_chosen=set(selection.version_columns) <= set(selection.only_columns),
        other_columns={other: values.table.name(other) for other in others},
        other_sheets=other_sheets,
    )


def _mark_of(values: Column, others: set[int], rows: Sequence[Row], hints: Hints) -> Marking:
    sheet = values.table.sheet
    return choose_mark(
        [row.cell(values.position) for row in rows],
        [row.cell(other) for row in sample(rows) for other in others],
        sheet.separator,
        hints,
        f"{sheet.where}, '{values.name}'",
    )
