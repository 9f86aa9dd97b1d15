"""Tables and their columns: one source for the schemas, the Parquet metadata and the docs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.parameters import Parameters
from hedgeray.model.asset import ASSET_MODELS
from hedgeray.model.backtest import TRUTH
from hedgeray.model.decision import Decision
from hedgeray.model.market import Car, Market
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


def column_of(key: str) -> str:
    """The column of a numeric config key: its last word, or two where one would be ambiguous."""
    words = 2 if key.startswith((Decision.prefix, TRUTH)) else 1
    return "_".join(key.split(".")[-words:])


def input_columns(*groups: type[Parameters]) -> tuple[Column, ...]:
    """A column for each field of some groups. Groups may share fields."""
    rules = {
        column_of(g.prefix + name): rule for g in groups for name, rule in g.declared().items()
    }
    return tuple(
        Column(name, rule.meaning, rule.unit, pa.int64() if rule.whole else pa.float64())
        for name, rule in rules.items()
    )


_GROUPS: tuple[type[Parameters], ...] = (Car, *ASSET_MODELS.values(), Market, Sim)
INPUT_KEYS = {group.prefix + name: name for group in _GROUPS for name in group.declared()}
"""The column of each numeric config key of a market."""
INPUTS = (
    Column("market_id", "Hash of the market's inputs, engine, tolerance and seed.", "", pa.int64()),
    Column("car", "Name of the car's config.", "", pa.string()),
    Column("asset", "Name of the asset's config.", "", pa.string()),
    Column("asset_model", " or ".join(f"`{m}`" for m in ASSET_MODELS) + ".", "", pa.string()),
    Column("engine", "`paired` or `nested`.", "", pa.string()),
    *input_columns(*_GROUPS),
)
CELL_ID = Column("cell_id", "Hash of all the row's inputs.", "", pa.int64())
STATUSES = (
    "ok",
    "no_profit",
    "hedge_undefined",
    "target_unreachable",
    "failed",
    "unbounded",
    "not_converged",
)
OK, NO_PROFIT, HEDGE_UNDEFINED, TARGET_UNREACHABLE, FAILED = range(5)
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


def _for_each_row(values: Values, depth: int) -> Values:
    if isinstance(values, Text):
        return Text(values.codes.repeat(depth), values.words)
    return values.ravel() if values.ndim == 2 else values.repeat(depth)


@cache
def _schema(columns: tuple[Column, ...]) -> pa.Schema:
    return pa.schema(
        pa.field(name, kind, metadata={"meaning": meaning, "unit": unit})
        for name, meaning, unit, kind in columns
    )


@dataclass(frozen=True)
class Table:
    """A table. `key` is the id that each of its rows has once, or once for each variant."""

    name: str
    meaning: str
    key: str
    columns: tuple[Column, ...]
    variants: tuple[str, tuple[str, ...]] | None = None
    """A text column and its words, if every id has a row for each word."""

    @property
    def depth(self) -> int:
        """How many rows share an id."""
        return len(self.variants[1]) if self.variants else 1

    @property
    def schema(self) -> pa.Schema:
        return _schema(self.columns)

    def disk_size(self, ids: int) -> int:
        """About how many bytes: inputs repeat and cost next to nothing, and results do not."""
        results = self.columns[self.schema.names.index("status") :]
        floats = sum(column.type == pa.float64() for column in results)
        return 500 * len(self.columns) + ids * self.depth * (8 * floats + 12)

    def rows(self, count: int, values: Mapping[str, Values]) -> pa.Table:
        """The rows of `count` ids, in this table's schema. NaN and columns not given are null.

        A column has a value for each id, or is an array `[id, variant]`.
        """
        if self.variants:
            name, words = self.variants
            values = {column: _for_each_row(own, self.depth) for column, own in values.items()}
            values[name] = Text(np.tile(np.arange(self.depth), count), words)
            count *= self.depth
        arrays = [
            _to_arrow(count, values[name], kind) if name in values else pa.nulls(count, kind)
            for name, _, _, kind in self.columns
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)
