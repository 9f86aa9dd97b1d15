"""Choose the sheet of a file, with its dates spelt out and running down a column."""

from collections import Counter
from typing import NamedTuple

from hedgeray.core.errors import InputError, unknown
from hedgeray.history.dates import is_date
from hedgeray.history.grids import unfold
from hedgeray.history.hints import Hints, Misfit
from hedgeray.history.implied_dates import with_plain_dates
from hedgeray.history.roles import VERSION_WORDS
from hedgeray.history.sheets import File, Frame, Sheet, read_sheets, sample
from hedgeray.history.text import plain, quoted, words

# A cover sheet has a date or two of its own.
_FEWEST_DATES_OF_A_SHEET = 3
# Notes beside a table, or above a grid, may have a few.
FEWEST_DATES_OF_A_TABLE = 12


class ChosenSheet(NamedTuple):
    """`others` names the rest of the workbook's sheets that have dates."""

    sheet: Sheet
    others: list[str]


def choose_sheet(path: File, hints: Hints) -> ChosenSheet:
    sheets = read_sheets(path)
    if hints.sheet is not None:
        return _named_sheet(sheets, hints.sheet, hints)
    tidied = [_tidy(sheet, hints) for sheet in sheets]
    if len(tidied) > 1:
        tidied = [sheet for sheet in tidied if _most_dates(sheet) >= _FEWEST_DATES_OF_A_SHEET]
    if len(tidied) > 1:
        raise InputError(
            f"{path} has dates on the sheets {quoted([sheet.name for sheet in tidied])}. "
            f"Pick one with {hints.flag('sheet')}."
        )
    if not tidied or not _most_dates(tidied[0]):
        raise InputError(_no_dates(str(path), hints))
    return ChosenSheet(tidied[0], [])


def count_dates(sheet: Sheet) -> Counter[int]:
    """By column, in a sample of the rows."""
    rows = [row for row in sample(sheet.rows) if len(row.cells) > 1]
    return Counter(column for row in rows for column, cell in enumerate(row.cells) if is_date(cell))


def _most_dates(sheet: Sheet) -> int:
    return max(count_dates(sheet).values(), default=0)


def _named_sheet(sheets: list[Sheet], name: str, hints: Hints) -> ChosenSheet:
    path = sheets[0].path
    flag = hints.flag("sheet")
    if isinstance(path, Frame):
        raise Misfit(f"{path} has no sheets. Leave out {flag}.", "sheet")
    if sheets[0].separator:
        raise Misfit(f"{path} is a text file, so it has no sheets. Leave out {flag}.", "sheet")
    names = [sheet.name for sheet in sheets]
    alike = [sheet for sheet in sheets if plain(sheet.name).strip() == plain(name).strip()]
    if not alike:
        raise Misfit(f"{path}, {flag}: {unknown('sheet', name, names)}", "sheet")
    named = sheets[names.index(name)] if name in names else alike[0]
    tidied = _tidy(named, hints)
    if not _most_dates(tidied):
        raise Misfit(_no_dates(named.where, hints), "sheet")
    others = [sheet.name for sheet in sheets if sheet is not named and _has_dates(sheet)]
    return ChosenSheet(tidied, others)


def _has_dates(sheet: Sheet) -> bool:
    try:
        return _most_dates(_tidy(sheet, Hints())) >= _FEWEST_DATES_OF_A_SHEET
    except InputError:
        # Its dates are flawed, which is no concern while another sheet is read.
        return True


def _tidy(sheet: Sheet, hints: Hints) -> Sheet:
    spelt = with_plain_dates(sheet, hints.date_column)
    if _most_dates(spelt) >= FEWEST_DATES_OF_A_TABLE:
        return spelt
    named = filter(None, [hints.version_column, *hints.only])
    unfolded = unfold(sheet, VERSION_WORDS | set(map(words, named)))
    return spelt if unfolded is sheet else unfolded


def _no_dates(where: str, hints: Hints) -> str:
    return (
        f"{where} has no rows with a date and a value. It needs a row for each date, such as "
        f"2019-12-31,61.14. If its dates are bare numbers, name them with "
        f"{hints.flag('date_column')}."
    )
