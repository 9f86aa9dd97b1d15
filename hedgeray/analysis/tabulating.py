"""A few rows as an Arrow table. `pyarrow.table` would import pandas, which takes half a second."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from hedgeray.core.arrays import Text, Values
from hedgeray.core.columns import Column
from hedgeray.core.records import NULL
from hedgeray.core.tables import Table


def _values(column: Column, cells: Sequence[Any]) -> Values:
    if column.type not in (float, int, bool):
        codes = [NULL if word is None else place for place, word in enumerate(cells)]
        return Text(np.array(codes), [word or "" for word in cells])
    values = np.array(cells, float)
    return np.nan_to_num(values, nan=NULL) if column.type is bool else values


def tabulate(columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> pa.Table:
    """Null is NaN, or None among text."""
    table = Table("", "", "", tuple(columns))
    by_column = zip(columns, zip(*rows, strict=True), strict=bool(rows))
    return table.to_arrow(len(rows), {own.name: _values(own, cells) for own, cells in by_column})
