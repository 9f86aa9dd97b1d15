"""Unfold a table whose dates run across the top into one with a row for each date.

    Year,Jan,Feb,...        Month,2016,2017,...        Item,2016-01,2016-02,...
    2016,9300,8830          Jan,9300,9266              Sales,9300,8830

Other text beside a row, and a title over a block, tell its series. They become its
column's heading, or stay a column if they hold versions or are named by a hint.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from hedgeray.history.dates import any_month, bare_year, is_date, named_month
from hedgeray.history.implied_dates import heads_dates, refuse_fiscal_years, spell_out
from hedgeray.history.numbers import is_number
from hedgeray.history.roles import MONTH_WORDS, YEAR_WORDS
from hedgeray.history.sheets import Row, Sheet, without_empty_end
from hedgeray.history.text import words

_ROWS_TO_SEARCH = 100
_FEWEST_MONTHS = 6
_FEWEST_DATES = 12
_YEAR_IN_HEADING = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")


class _Top(NamedTuple):
    """What stands over a column: a whole date or a part of one, and perhaps its series."""

    date: str = ""
    year: int | None = None
    month: int | None = None
    series: str = ""


@dataclass(frozen=True)
class _Block:
    """`side` is the column that completes each date, unless the tops are whole dates."""

    header: Row
    tops: dict[int, _Top]
    side: int | None
    title: str
    body: list[Row]

    @property
    def date_heading(self) -> str:
        corner = self.header.cell(self.side or 0)
        is_for_dates = self.side is not None or heads_dates(corner)
        return corner if corner and is_for_dates else "Date"


class _Value(NamedTuple):
    """`keys` are the labels that stay columns, by their headings."""

    date: str
    keys: dict[str, str]
    series: str
    text: str
    line: int


def unfold(sheet: Sheet, key_headings: Collection[str]) -> Sheet:
    """The sheet with a row for each date, or as it is if no dates run across it."""
    blocks = _find_blocks(sheet.rows)
    if not blocks:
        return sheet
    values: list[_Value] = []
    for block in blocks:
        titled = block if len(blocks) > 1 else replace(block, title="")
        values += _read_block(titled, key_headings, sheet.where)
    return replace(sheet, rows=_gather(values, blocks[0], blocks[-1]))


def _find_blocks(rows: list[Row]) -> list[_Block]:
    found: dict[int, _Block] = {}
    for index in range(len(rows) - 1):
        if index > _ROWS_TO_SEARCH and not found:
            break
        block = _block_at(rows, index)
        if block is not None:
            found[index] = block
    ends = [*found, len(rows)]
    return [replace(found[start], body=rows[start + 1 : end]) for start, end in pairwise(ends)]


def _block_at(rows: list[Row], index: int) -> _Block | None:
    header = rows[index]
    above = rows[index - 1] if index else Row(0, [])
    body = rows[index + 1 : index + 1 + _ROWS_TO_SEARCH]
    title = above.cell(0) if len(above.cells) == 1 else ""
    tops = _dates_across(header) or _months_across(header, above)
    if tops and all(top.date or top.year for top in tops.values()):
        return _Block(header, tops, None, title, body)
    if tops:
        side = _side_column(body, tops, bare_year, fewest=1)
    else:
        tops = _years_across(header)
        side = _side_column(body, tops, any_month, _FEWEST_MONTHS)
    if side is None or any_month(header.cell(side)):
        return None
    # After the values, numbers such as 2016 may as well be totals.
    if side > min(tops) and words(header.cell(side)) not in YEAR_WORDS | MONTH_WORDS:
        return None
    return _Block(header, tops, side, title, body)


def _dates_across(header: Row) -> dict[int, _Top]:
    cells = list(map(spell_out, header.cells)) if heads_dates(header.cell(0)) else header.cells
    tops = {column: _Top(date=cell) for column, cell in enumerate(cells) if is_date(cell)}
    # Tables side by side have a date in every second cell at most.
    if len(tops) < _FEWEST_DATES or len(tops) < 0.6 * (max(tops) - min(tops)):
        return {}
    return tops


def _months_across(header: Row, above: Row) -> dict[int, _Top]:
    """A row above the months may give their years, or their series where the months repeat."""
    may_be_numbered = words(header.cell(0)) in YEAR_WORDS or header.cell(1).startswith("M0")
    to_month = any_month if may_be_numbered else named_month
    months = {column: to_month(cell) for column, cell in enumerate(header.cells) if to_month(cell)}
    distinct = len(set(months.values()))
    if distinct < _FEWEST_MONTHS:
        return {}
    tops = {}
    over = ""
    for column, month in months.items():
        over = above.cell(column) or over
        if distinct == len(months):
            tops[column] = _Top(month=month)
        elif bare_year(over):
            tops[column] = _Top(year=bare_year(over), month=month)
        else:
            tops[column] = _Top(month=month, series=over)
    return tops


def _years_across(header: Row) -> dict[int, _Top]:
    """Headings such as 2016 or Sales 2016, for years that follow one another."""
    tops = {}
    for column, cell in enumerate(header.cells):
        match = _YEAR_IN_HEADING.search(cell)
        if match and len(_YEAR_IN_HEADING.findall(cell)) == 1:
            series = "" if bare_year(cell) else _YEAR_IN_HEADING.sub("", cell).strip(" _-")
            tops[column] = _Top(year=int(match[0]), series=series)
    years = {top.year for top in tops.values() if top.year}
    return tops if any(year + 1 in years for year in years) else {}


def _side_column(
    body: Sequence[Row], tops: Collection[int], to_part: Callable[[str], int | None], fewest: int
) -> int | None:
    """The column of years, or of months: the nearest left of the values, or the one after them."""
    if not tops:
        return None
    for column in [*reversed(range(min(tops))), max(tops) + 1]:
        if len({to_part(row.cell(column)) for row in body} - {None}) >= fewest:
            return column
    return None


def _read_block(block: _Block, key_headings: Collection[str], where: str) -> list[_Value]:
    rows = [row for row in block.body if any(is_number(row.cell(column)) for column in block.tops)]
    labels = _label_columns(block, rows)
    keys = [column for column in labels if words(block.header.cell(column)) in key_headings]
    sides = [] if block.side is None else [block.side]
    rows = list(_fill_merged_cells(rows, sorted(labels + sides)))
    naming = [column for column in labels if column not in keys]
    telling = [column for column in naming if _tells_apart(column, keys, rows)]
    if keys or telling:
        naming = telling
    values = []
    months = []
    for row in rows:
        for column, top in block.tops.items():
            side = "" if block.side is None else row.cell(block.side)
            year = top.year or bare_year(side)
            month = top.month or any_month(side)
            if year and month:
                months.append((year, month))
            elif not top.date:
                continue
            names = [block.title, *map(row.cell, naming), top.series]
            value = _Value(
                date=top.date or f"{year}-{month:02}",
                keys={block.header.cell(key): row.cell(key) for key in keys},
                series=" ".join(filter(None, names)),
                text=row.cell(column),
                line=row.line,
            )
            values.append(value)
    refuse_fiscal_years(months, where)
    return values


def _label_columns(block: _Block, rows: Sequence[Row]) -> list[int]:
    def holds_text(column: int) -> bool:
        return any(row.cell(column) and not is_number(row.cell(column)) for row in rows)

    left = [c for c in range(min(block.tops)) if c != block.side and holds_text(c)]
    after = max(block.tops) + 1
    is_labelled_after = holds_text(after) and all(row.cell(after) for row in rows)
    if not left and is_labelled_after and after != block.side:
        return [after]
    return left


def _tells_apart(column: int, keys: Sequence[int], rows: Sequence[Row]) -> bool:
    """Whether it differs between rows that have the same keys."""
    by_keys = {tuple(map(row.cell, keys)) for row in rows}
    return len({tuple(map(row.cell, [*keys, column])) for row in rows}) > len(by_keys)


def _fill_merged_cells(rows: Sequence[Row], columns: Sequence[int]) -> Iterator[Row]:
    """An empty label to the left of a written one repeats the label above it."""
    above = Row(0, [])
    for row in rows:
        if any(map(row.cell, columns)):
            for column in columns:
                if row.cell(column):
                    break
                row = row.with_cell(column, above.cell(column))
        above = row
        yield row


def _gather(values: Sequence[_Value], first: _Block, last: _Block) -> list[Row]:
    """A value that finds its place taken starts another row, so that the conflict shows."""
    keys = list(dict.fromkeys(heading for value in values for heading in value.keys))
    series = list(dict.fromkeys(value.series for value in values))
    # Values with no heading go by their extent, such as "Jan to Dec".
    extent = f"{first.header.cell(min(first.tops))} to {last.header.cell(max(last.tops))}"
    headings = [first.date_heading, *keys, *(name or extent for name in series)]
    places = {name: place for place, name in enumerate(series, start=1 + len(keys))}
    gathered: list[dict[int, _Value]] = []
    open_rows: dict[tuple[str, ...], dict[int, _Value]] = {}
    for value in values:
        key = (value.date, *value.keys.values())
        if key not in open_rows or places[value.series] in open_rows[key]:
            open_rows[key] = {}
            gathered.append(open_rows[key])
        open_rows[key][places[value.series]] = value
    rows = [_to_row(by_place, keys, places.values()) for by_place in gathered]
    return [Row(first.header.line, headings), *rows]


def _to_row(by_place: dict[int, _Value], keys: Sequence[str], places: Collection[int]) -> Row:
    first = next(iter(by_place.values()))
    labels = [first.keys.get(heading, "") for heading in keys]
    texts = [by_place[place].text if place in by_place else "" for place in places]
    lines = {place: value.line for place, value in by_place.items()}
    return Row(first.line, without_empty_end([first.date, *labels, *texts]), lines)
