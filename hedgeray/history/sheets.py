"""A text file or a workbook, as rows of trimmed text."""

import codecs
import csv
import io
import math
import re
import unicodedata
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

from hedgeray.core.errors import InputError
from hedgeray.history.dates import is_date, named_month
from hedgeray.history.numbers import StoredNumber

SIZE_LIMIT = 10_000_000
_UNPACKED_LIMIT = 10 * SIZE_LIMIT
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# The later ones also occur inside values, so they lose a tie.
_SEPARATORS = "\t;|, "
_LINES_TO_SNIFF = 300
_ROWS_TO_SAMPLE = 250
_NOT_A_TABLE = re.compile(r"\s*(<[!?]|<[a-z](?s:.*)</|<html|%PDF|[{\[]\s*[{\"])", re.I)
_BARE_DATE = re.compile(r"(\d{4,6}|\d{9,19})(\.\d+)?|\d\d\.\d{4}")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x00\x1a"))
T = TypeVar("T")


class Row(NamedTuple):
    """`lines` gives each cell's own line, in a row that was gathered from several."""

    line: int
    cells: list[str]
    lines: Mapping[int, int] = {}

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def line_of(self, column: int) -> int:
        return self.lines.get(column, self.line)

    def with_cell(self, column: int, text: str) -> "Row":
        cells = [self.cell(position) for position in range(max(column + 1, len(self.cells)))]
        cells[column] = text
        return self._replace(cells=without_empty_end(cells))


@dataclass(frozen=True)
class Frame:
    """A table from Python. `identity` changes with its content, and stands for a file's name."""

    where: str
    identity: str
    rows: list[Row]

    def __str__(self) -> str:
        return self.where


File = Path | Frame


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. A text file has no name, and a workbook no separator."""

    path: File
    rows: list[Row]
    name: str = ""
    separator: str = ""

    @property
    def where(self) -> str:
        return f"{self.path}, sheet '{self.name}'" if self.name else str(self.path)


def sample(items: Sequence[T]) -> list[T]:
    """The first items, and an even spread of the rest."""
    rest = items[_ROWS_TO_SAMPLE:]
    return [*items[:_ROWS_TO_SAMPLE], *rest[:: len(rest) // _ROWS_TO_SAMPLE + 1]]


def without_empty_end(cells: list[str]) -> list[str]:
    length = len(cells)
    while length and not cells[length - 1]:
        length -= 1
    return cells[:length]


def read_sheets(path: File) -> list[Sheet]:
    """The content decides the form, as downloads often have the wrong ending."""
    if isinstance(path, Frame):
        return [Sheet(path, path.rows)]
    try:
        with path.open("rb") as file:
            data = file.read(SIZE_LIMIT + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > SIZE_LIMIT:
        raise _too_large(path, f"is over the limit of {SIZE_LIMIT // 10**6} MB")
    if data.startswith((_ZIP, _OLD_EXCEL)):
        return _read_workbook(path, data)
    text = _decode(data)
    if "\x00" in text.rstrip("\x00") or _NOT_A_TABLE.match(text):
        raise InputError(f"{path} is not a table. Download or save it as CSV, TSV, xls or xlsx.")
    return [_read_text(path, text)]


def _too_large(path: Path, how: str) -> InputError:
    return InputError(f"{path} {how}. Save only the dates and columns that you need.")


def _trim(cell: str) -> str:
    visible = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE)
    # Exports guard a cell against Excel's conversions as ="text" or 'text.
    return " ".join(visible.split()).removeprefix('="').strip("\"' ")


def _decode(data: bytes) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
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


def _read_text(path: Path, text: str) -> Sheet:
    lines = list(io.StringIO(text, newline=None))
    sniffed = lines[:: len(lines) // _LINES_TO_SNIFF + 1]
    rows: list[Row] = []
    line = 1
    try:
        separator = max(_SEPARATORS, key=lambda candidate: _dated_lines(sniffed, candidate))
        for cells in _split(lines, separator):
            continued = [part for cell in cells for part in cell.split("\n")[1:]]
            # An open quotation mark swallows the rows that follow it.
            if any(is_date(cell) for part in continued for cell in part.split(separator)):
                raise csv.Error
            rows.append(Row(line, without_empty_end(list(map(_trim, cells)))))
            line += 1 + len(continued)
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is not closed, or the file is not a table."
        ) from None
    return Sheet(path, [row for row in rows if row.cells], separator=separator)


def _dated_lines(lines: list[str], separator: str) -> tuple[float, int]:
    """How many lines yield a date; and, to break a tie, a cell that may be part of one."""
    split = [cells for line in lines for cells in _split([line], separator)]
    trimmed = [without_empty_end(list(map(_trim, cells))) for cells in split]
    rows = [cells for cells in trimmed if len(cells) > 1]
    dated = sum(any(map(is_date, cells)) for cells in rows)
    bare = sum(any(map(_may_be_dated, cells)) for cells in rows)
    if separator != " ":
        return dated, bare
    # A space is the last resort: it also parts a date from its time, or from a title's words.
    is_common = dated > sum(map(bool, trimmed)) / 3
    return (dated / 10 if is_common else 0), bare


def _may_be_dated(cell: str) -> bool:
    return bool(_BARE_DATE.fullmatch(cell) or named_month(cell))


def _split(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _read_workbook(path: Path, data: bytes) -> list[Sheet]:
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
    return [Sheet(path, rows_of(grid), name) for name, grid in grids.items()]


def rows_of(grid: Sequence[Sequence[object]], first_line: int = 1) -> list[Row]:
    """From cells that have types of their own, as a workbook's do."""
    texts = (without_empty_end(list(map(_to_text, cells))) for cells in grid)
    return [Row(line, cells) for line, cells in enumerate(texts, first_line) if cells]


def _to_text(cell: object) -> str:
    if type(cell) is int or (isinstance(cell, float) and cell.is_integer()):
        return StoredNumber(int(cell))
    if isinstance(cell, float) and math.isfinite(cell):
        return StoredNumber(cell)
    return _trim(str(cell))
