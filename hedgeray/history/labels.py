"""Text that tells a table's rows apart: tickers, models, and the versions of a car."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hedgeray.core.errors import InputError, unknown
from hedgeray.history.column import Column, columns_of, find_named, no_such_column
from hedgeray.history.dates import is_date
from hedgeray.history.hints import Hints, Misfit, only_hint
from hedgeray.history.roles import SUBJECT_WORDS, VERSION_WORDS, Role
from hedgeray.history.sheets import Row
from hedgeray.history.table import Table
from hedgeray.history.text import plain, quoted

_MOST_OFFERED = 50
_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|insgesamt|totale|totaal|合計|合计):?"
    r"|all( (versions|trims|variants|models))?"
)


@dataclass(frozen=True)
class Selection:
    """The rows of one series. Together, the `version_columns` name each row's version."""

    table: Table
    rows: list[Row]
    date_column: int
    version_columns: list[int]
    only_columns: list[int]
    dropped: Counter[str]

    def version(self, row: Row) -> str:
        labels = [row.cell(column).casefold().rstrip(".") for column in self.version_columns]
        return " ".join(labels).strip()


def select_rows(dates: Column, role: Role, hints: Hints) -> Selection:
    """Keep the rows that `only` asks for. A row named as a total would count each sale twice."""
    table = dates.table
    only = {_only_column(table, heading, hints): heading for heading in hints.only}
    versions = _version_columns(table, role, hints)
    rows = table.rows
    for column in dict.fromkeys([*versions, *only]):
        rows = _fill_labels(rows, column, dates.position)
        rows = _fill_dates(rows, dates.position, column)
    dropped: Counter[str] = Counter()
    for column, heading in only.items():
        kept = _keep(rows, Column(table, column), hints.kept_values(heading), hints)
        dropped["of other series"] += _count_dated(rows, dates) - _count_dated(kept, dates)
        rows = kept
    for column in set(versions) - set(only):
        parts = [row for row in rows if not _TOTAL.fullmatch(plain(row.cell(column)))]
        if _count_dated(parts, dates):
            rows = parts
    if role.has_versions:
        several = [column for column in only if len(hints.kept_values(only[column])) > 1]
        versions = sorted({*versions, *several})
    return Selection(table, rows, dates.position, versions, list(only), +dropped)


def _count_dated(rows: Sequence[Row], dates: Column) -> int:
    return sum(is_date(row.cell(dates.position)) for row in rows)


def _only_column(table: Table, heading: str, hints: Hints) -> int:
    return _hinted_column(table, heading, hints.flag("only"), only_hint(heading))


def _version_columns(table: Table, role: Role, hints: Hints) -> list[int]:
    if not role.has_versions:
        return []
    if hints.version_column is None:
        return table.headed(VERSION_WORDS)
    flag = hints.flag("version_column")
    return [_hinted_column(table, hints.version_column, flag, "version_column")]


def _hinted_column(table: Table, name: str, flag: str, hint: str) -> int:
    columns = columns_of([table])
    named = find_named(columns, name, flag)
    if named is None:
        raise Misfit(no_such_column(columns, name, flag), hint)
    return named.position


def _keep(rows: Sequence[Row], column: Column, values: Sequence[str], hints: Hints) -> list[Row]:
    present = {plain(row.cell(column.position)): row.cell(column.position) for row in rows}
    wanted = [" ".join(plain(value).split()) for value in values]
    for value, key in zip(values, wanted, strict=True):
        if key not in present:
            refusal = unknown(
                column.name, value, list(filter(None, present.values()))[:_MOST_OFFERED]
            )
            raise InputError(f"{column.table.sheet.where}, {hints.flag('only')}: {refusal}")
    return [row for row in rows if plain(row.cell(column.position)) in wanted]


def _fill_labels(rows: Sequence[Row], column: int, date_column: int) -> list[Row]:
    """A pivot table writes each label once, in the first of its rows."""
    dated = [row for row in rows if is_date(row.cell(date_column))]
    written = [row.cell(column) for row in dated if row.cell(column)]
    is_once_each = len(set(written)) == len(written) < len(dated) / 2
    if not is_once_each or not dated[0].cell(column):
        return list(rows)
    filled = []
    label = ""
    for row in rows:
        label = row.cell(column) or label
        filled.append(row.with_cell(column, label))
    return filled


def _fill_dates(rows: Sequence[Row], date_column: int, label_column: int) -> list[Row]:
    """A month may be written only beside its first label. A lone total below is left undated."""
    appearances = Counter(row.cell(label_column) for row in rows)
    filled = []
    above = Row(0, [])
    for row in rows:
        label = row.cell(label_column)
        continues_month = label and label != above.cell(label_column) and appearances[label] > 1
        if continues_month and not row.cell(date_column):
            row = row.with_cell(date_column, above.cell(date_column))
        filled.append(row)
        above = row
    return filled


def offer_only(selection: Selection, hints: Hints) -> str:
    """Advice for rows that share a date, if some column's labels would part them."""
    rows = [row for row in selection.rows if is_date(row.cell(selection.date_column))]
    keys = [(row.cell(selection.date_column), selection.version(row)) for row in rows]
    most_apart = len(set(keys))
    if most_apart == len(rows):
        return ""
    advice = ""
    for column in selection.table.columns:
        labels = [row.cell(column) for row in _fill_labels(rows, column, selection.date_column)]
        apart = len(set(zip(keys, labels, strict=True)))
        if apart > most_apart and len(set(labels)) <= len(rows) / 5:
            most_apart = apart
            advice = _choose_one(selection.table.name(column), labels, hints)
    return advice


def subject_warnings(selection: Selection, hints: Hints) -> Iterator[str]:
    """Several tickers or models must not pass for one series without a word."""
    table = selection.table
    rows = [row for row in selection.rows if is_date(row.cell(selection.date_column))]
    for column in table.headed(SUBJECT_WORDS):
        labels = [row.cell(column) for row in rows if row.cell(column)]
        is_chosen = column in selection.only_columns + selection.version_columns
        if is_chosen or len(set(map(plain, labels))) < 2:
            continue
        advice = _choose_one(table.name(column), labels, hints)
        if selection.version_columns and _share_dates(rows, column, selection.date_column):
            raise InputError(f"{table.sheet.where}: {advice} Repeat the flag to add several up.")
        yield f"{table.sheet.where} was read as one series. {advice}"


def _share_dates(rows: Sequence[Row], column: int, date_column: int) -> bool:
    labels = defaultdict(set)
    for row in rows:
        labels[row.cell(date_column)].add(plain(row.cell(column)))
    return any(len(on_one_date - {""}) > 1 for on_one_date in labels.values())


def _choose_one(heading: str, labels: Sequence[str], hints: Hints) -> str:
    distinct = list(dict.fromkeys(filter(None, labels)))
    example = shlex.quote(f"{heading}={distinct[0]}")
    return (
        f"The column '{heading}' has {quoted(distinct)}: choose one, as with "
        f"{hints.flag('only')} {example}."
    )
