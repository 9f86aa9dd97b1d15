"""A text file or a workbook, as rows of trimmed text."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hedgeray.core.errors import InputError
from hedgeray.history.dates import is_date

SIZE_LIMIT = 10_000_000
_UNPACKED_LIMIT = 10 * SIZE_LIMIT
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# The later ones also occur inside values, so they lose a tie.
_SEPARATORS = "\t;|, "
_LINES_TO_SNIFF = 300
_BARE_DATE = re.compile(r"\d{4,6}(\.\d+)?|\d\d\.\d{4}")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x00\x1a"))


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. A text file has no name, and a workbook no separator."""

    rows: list[Row]
    name: str = ""
    separator: str = ""


def read_sheets(path: Path) -> list[Sheet]:
    """The content decides the form, as downloads often have the wrong ending."""
    try:
        with path.open("rb") as file:
            data = file.read(SIZE_LIMIT + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > SIZE_LIMIT:
        raise _too_large(path, f"is over the limit of {SIZE_LIMIT // 10**6} MB")
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook(path, data)
    text = _decoded(data)
    if "\x00" in text.rstrip("\x00") or re.match(r"\s*(<[!?a-z]|%PDF|[{\[]\s*[{\"])", text, re.I):
        raise InputError(f"{path} is not a table. Download or save it as CSV, TSV, xls or xlsx.")
    return [_delimited(path, text)]


def _too_large(path: Path, how: str) -> InputError:
    return InputError(f"{path} {how}. Save only the dates and columns that you need.")


def _trimmed(line: int, cells: list[str]) -> Row:
    cells = [
        " ".join(unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).split())
        for cell in cells
    ]
    # Exports guard a cell against Excel's conversions as ="text" or 'text.
    cells = [cell.removeprefix('="').strip("\"' ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def _decoded(data: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return data.decode(encoding, "replace")
    even = data[::2].count(0)
    odd = data[1::2].count(0)
    if max(even, odd) > len(data) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and punctuation, so a wrong one changes no number.
        return data.decode("cp1252", "replace")


def _delimited(path: Path, text: str) -> Sheet:
    lines = list(io.StringIO(text, newline=None))
    sample = lines[:: len(lines) // _LINES_TO_SNIFF + 1]

    def dated_rows(separator: str) -> tuple[float, int]:
        """Failing dates, count the bare years and day numbers that a heading may explain."""
        split = (_trimmed(0, row).cells for line in sample for row in _split([line], separator))
        rows = [cells for cells in split if len(cells) > 1]
        dated = sum(any(map(is_date, cells)) for cells in rows)
        bare = sum(any(map(_BARE_DATE.fullmatch, cells)) for cells in rows)
        # A space is the last resort: it also parts a date from its time.
        return dated / (10 if separator == " " else 1), bare

    rows: list[Row] = []
    first = 1
    try:
        separator = max(_SEPARATORS, key=dated_rows)
        for cells in _split(lines, separator):
            inner = [line for cell in cells for line in cell.split("\n")[1:]]
            if any(is_date(part) for line in inner for part in line.split(separator)):
                raise csv.Error
            rows.append(_trimmed(first, cells))
            first += len(inner) + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {first}: a quotation mark is not closed, or the file is not a table."
        ) from None
    return Sheet([row for row in rows if row.cells], separator=separator)


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > _UNPACKED_LIMIT:
                    raise _too_large(path, f"unpacks to over {_UNPACKED_LIMIT // 10**6} MB")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is damaged, protected or not a workbook. Unzip it, or save it again as CSV."
        ) from None
    sheets = []
    for name, grid in grids.items():
        rows = (_trimmed(line, list(map(_written, cells))) for line, cells in enumerate(grid, 1))
        sheets.append(Sheet([row for row in rows if row.cells], name))
    return sheets


def _written(cell: object) -> str:
    """A fourth decimal keeps a true number such as 1.234 from looking like a thousand."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, float) and re.search(r"\.\d{3}$", str(cell)):
        return f"{cell}0"
    return str(cell)
