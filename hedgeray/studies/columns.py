"""Tables and their columns: one source for the schemas, the Parquet metadata and the docs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.market import Car, Market
from hedgeray.model.parameters import Parameters
from hedgeray.model.sim import Sim


class Column(NamedTuple):
    name: str
    meaning: str
    unit: str = ""
    type: pa.DataType = pa.float64()


class Text(NamedTuple):
    """A column of a few strings: each row's index into `words`, or −1 for null."""

    codes: NDArray[np.integer[Any]]
    words: Sequence[str]


Values = NDArray[Any] | Text


def flag(name: str, meaning: str) -> Column:
    return Column(name, meaning, "", pa.bool_())


def with_error(name: str, meaning: str, unit: str = "") -> tuple[Column, Column]:
    """A simulated result and its standard error."""
    return Column(name, meaning, unit), Column(f"{name}_se", f"Standard error of `{name}`.", unit)


_GROUPS: tuple[type[Parameters], ...] = (Car, *ASSET_MODELS.values(), Market, Sim)
INPUT_KEYS = {group.prefix + name: name for group in _GROUPS for name in group.declared()}
"""The column of each numeric config key of a market."""
INPUTS = (
    Column("market_id", "Hash of the market's inputs, engine, tolerance and seed.", "", pa.int64()),
    Column("car", "Name of the car's config.", "", pa.string()),
    Column("asset", "Name of the asset's config.", "", pa.string()),
    Column("asset_model", "`eou` or `gbm`.", "", pa.string()),
    Column("engine", "`paired` or `nested`.", "", pa.string()),
    *{
        name: Column(name, field.meaning, field.unit, pa.int64() if field.whole else pa.float64())
        for group in _GROUPS
        for name, field in group.declared().items()
    }.values(),
)
CELL_ID = Column("cell_id", "Hash of all the row's inputs.", "", pa.int64())
STATUSES = ("ok", "no_profit", "hedge_undefined", "target_unreachable", "failed")
OK, NO_PROFIT, HEDGE_UNDEFINED, TARGET_UNREACHABLE, FAILED = range(len(STATUSES))
OUTCOME = (
    Column("status", "`ok`, or why the row's main result is missing.", "", pa.string()),
    flag("converged", "Whether each total risk met `rtol`. Null if failed."),
    Column("error", "What a failed row raised. Null otherwise.", "", pa.string()),
)


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _text_buffers(text: Text) -> list[Any]:
    """Arrow's offsets and bytes, written a run of equal words at a time."""
    codes, words = text.codes, [*(word.encode(errors="replace") for word in text.words), b""]
    offsets = np.zeros(len(codes) + 1, np.int32)
    np.cumsum(np.array([len(word) for word in words], np.int32)[codes], out=offsets[1:])
    starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
    runs = zip(codes[starts].tolist(), np.diff(starts, append=len(codes)).tolist(), strict=True)
    return [offsets, b"".join(words[code] * length for code, length in runs)]


def _to_arrow(count: int, values: Values, kind: pa.DataType) -> pa.Array:
    """Wrap NumPy's buffers. `pyarrow.array` would import pandas, which takes half a second."""
    if isinstance(values, Text):
        present, buffers = values.codes >= 0, _text_buffers(values)
    elif kind == pa.bool_():
        present, buffers = np.isfinite(values), [_bits(values == 1)]
    else:
        data = np.ascontiguousarray(values, np.float64 if kind == pa.float64() else np.int64)
        present, buffers = np.isfinite(data), [data]
    validity = None if present.all() else _bits(present)
    return pa.Array.from_buffers(kind, count, [validity, *map(pa.py_buffer, buffers)])


@dataclass(frozen=True)
class Table:
    """A table. `key` is the id that each of its rows has once."""

    name: str
    meaning: str
    key: str
    columns: tuple[Column, ...]

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema(
            pa.field(name, kind, metadata={"meaning": meaning, "unit": unit})
            for name, meaning, unit, kind in self.columns
        )

    def disk_size(self, rows: int) -> int:
        """About how many bytes: inputs repeat and cost next to nothing, and results do not."""
        results = self.columns[self.schema.names.index("status") :]
        floats = sum(column.type == pa.float64() for column in results)
        return 500 * len(self.columns) + rows * (8 * floats + 12)

    def rows(self, count: int, values: Mapping[str, Values]) -> pa.Table:
        """Rows in this table's schema. NaN and columns not given are null."""
        arrays = [
            _to_arrow(count, values[name], kind) if name in values else pa.nulls(count, kind)
            for name, _, _, kind in self.columns
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)
