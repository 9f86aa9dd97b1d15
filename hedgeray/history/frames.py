"""A pandas Series or DataFrame in place of a file. It becomes a sheet, and gets the same checks."""

import hashlib
import os
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import InputError
from hedgeray.history.sheets import File, Frame, rows_of

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "str | os.PathLike[str] | pd.Series[Any] | pd.DataFrame"
"""What a public function takes for a file of dated values."""
_MOST_ENTRIES = 2_000_000


def _entry(value: Any) -> object:
    """A time counts for its own day, and a week for its last."""
    if hasattr(value, "end_time") and value.freqstr.startswith("W"):
        value = value.end_time
    return value.date() if isinstance(value, datetime) else value


def _column(values: Any) -> list[object]:
    entries = zip(values.tolist(), values.isna().tolist(), strict=True)
    return ["" if is_null else _entry(value) for value, is_null in entries]


def _series_as_frame(series: Any) -> Any:
    """A name that is no text says nothing of what the values are."""
    return series.to_frame(series.name if isinstance(series.name, str) else "value")


def _index_columns(frame: Any) -> Iterator[tuple[str, Any]]:
    """An index of whole numbers that has no name only counts the rows."""
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name is not None or values.dtype.kind not in "iu":
            yield "index" if name is None else str(name), values


def _headings(frame: Any) -> list[list[object]]:
    """A row for each level. Columns that are only counted go by their numbers from 1."""
    count = len(frame.columns)
    if frame.columns.tolist() == list(range(count)):
        return [[f"column {number + 1}" for number in range(count)]]
    return [
        _column(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)
    ]


def _grid(frame: Any) -> list[list[object]]:
    index = list(_index_columns(frame))
    headers = [[*(name for name, _ in index), *headings] for headings in _headings(frame)]
    columns = [*(values for _, values in index), *(values for _, values in frame.items())]
    return [*headers, *map(list, zip(*map(_column, columns), strict=True))]


def _from_pandas(given: Any, argument: str) -> Frame:
    is_series = given.ndim == 1
    kind = "Series" if is_series else "DataFrame"
    where = f"the {kind}" if argument == "file" else f"the {kind} given as {argument}"
    if given.size > _MOST_ENTRIES:
        raise InputError(
            f"{where} has over {_MOST_ENTRIES:,} entries. Keep only the dates and columns you need."
        )
    frame = _series_as_frame(given) if is_series else given
    if is_series and not list(_index_columns(frame)):
        raise InputError(
            f'{where} has no dates. Index it by them, as in table.set_index("Date")["Close"].'
        )
    rows = rows_of(_grid(frame), first_line=1 - frame.columns.nlevels)
    digest = hashlib.sha256(repr(rows).encode()).hexdigest()[:8]
    return Frame(where, f"<{kind} {digest}>", rows)


def as_file(given: object, argument: str, example: str) -> File:
    """`example` is the call to show if it is neither a path nor a table."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(given, pandas.Series | pandas.DataFrame):
        raise wrong_type(argument, given, "a path, or a dated Series or DataFrame", example)
    return _from_pandas(given, argument)
