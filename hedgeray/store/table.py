"""One table of a dataset, read as today's release would have written it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.arrays import Constant
from hedgeray.core.columns import Column, Role
from hedgeray.core.tables import Table
from hedgeray.store.encoding import constants_in
from hedgeray.store.idset import IdSet, distinct, joined
from hedgeray.store.location import Location
from hedgeray.store.parts import count_rows, holds_failures, read_footer, read_part, read_schema
from hedgeray.store.schema import ASSET_MODEL, completed, filled, stored_columns

Layout = tuple[Column, ...]
"""The columns that one part holds."""


def read_layouts(table: str, paths: Iterable[Location]) -> dict[Location, Layout]:
    """Each part's columns."""
    layouts = {}
    known: dict[bytes, Layout] = {}
    for path in paths:
        schema = read_schema(path)
        serialised = schema.serialize().to_pybytes()
        if serialised not in known:
            known[serialised] = tuple(stored_columns(table, schema))
        layouts[path] = known[serialised]
    return layouts


def ids_in(column: pa.ChunkedArray) -> Ints:
    """Straight from the buffers: `to_numpy` would import pandas."""
    chunks = (chunk for chunk in column.chunks if len(chunk))
    return joined(cast("Ints", np.from_dlpack(chunk)) for chunk in chunks)


def where(rows: pa.Table, chosen: Mask) -> pa.Table:
    """Some of the rows. To filter by a NumPy array would import pandas."""
    bits = pa.py_buffer(np.packbits(chosen, bitorder="little"))
    return rows.filter(pa.Array.from_buffers(pa.bool_(), len(chosen), [None, bits]))


def _value_counts(values: pa.Array) -> Counter[Any]:
    """Arrow's own count is slow to import, so that of a dictionary's codes is left to NumPy."""
    if isinstance(values, pa.DictionaryArray) and len(values) and not values.null_count:
        codes = pa.Array.from_buffers(
            values.indices.type, len(values), [None, values.buffers()[1]], offset=values.offset
        )
        counts = np.bincount(np.from_dlpack(codes)).tolist()
        return Counter(dict(zip(values.dictionary.to_pylist(), counts, strict=False)))
    return Counter({each["values"]: each["counts"] for each in values.value_counts().to_pylist()})


def _cells_value(values: set[Any]) -> Any:
    """What a cell's rows say together: a flag holds if all have it, and caveats add up."""
    if len(values) == 1:
        return next(iter(values))
    if all(isinstance(value, str) for value in values):
        return ",".join(sorted({code for text in values if text for code in text.split(",")}))
    return all(values)


@dataclass(frozen=True)
class StoredTable:
    """The parts that a table had at one moment. They may differ in their columns."""

    declared: Table
    """All the parts' columns, and those that have been declared since."""
    layouts: Mapping[Location, Layout]
    chosen_ids: Ints | None = None
    """The only ids whose rows count, if not all do."""
    chosen_rows: Mapping[Location, Mask] = field(default_factory=dict)
    """Those rows, in each part that has others too."""

    @classmethod
    def of(cls, name: str, key: str, layouts: Mapping[Location, Layout]) -> "StoredTable":
        different = {id(layout): layout for layout in layouts.values()}.values()
        # The widest has the order of a migration that is under way.
        widest_first = sorted(different, key=len, reverse=True)
        columns = (column for layout in widest_first for column in layout)
        return cls(completed(name, key, columns), layouts)

    @property
    def name(self) -> str:
        return self.declared.name

    @property
    def key(self) -> str:
        return self.declared.key

    @property
    def parts(self) -> list[Location]:
        return list(self.layouts)

    def only(self, sorted_ids: Ints) -> "StoredTable":
        """The rows that have some ids, of a table that is whole."""
        wanted = IdSet(sorted_ids)
        masks = {part: wanted.holds(self.ids_of(part)) for part in self.parts}
        # A table with no rows still needs a part, to give its schema.
        parts = [part for part, mask in masks.items() if mask.any()] or self.parts[:1]
        return replace(
            self,
            layouts={part: self.layouts[part] for part in parts},
            chosen_ids=sorted_ids,
            chosen_rows={part: masks[part] for part in parts if not masks[part].all()},
        )

    def read(
        self, part: Location, names: Sequence[str] | None = None, *, coded: bool = False
    ) -> pa.Table:
        """One part's rows, in some columns or all. If `coded`, text may stay a dictionary."""
        names = self.declared.schema.names if names is None else names
        needed = list(dict.fromkeys(names))
        if not set(names) <= {column.name for column in self.layouts[part]}:
            needed = list(dict.fromkeys([*names, self.key, ASSET_MODEL]))
        rows = read_part(part, needed, coded=coded)
        if part in self.chosen_rows:
            rows = where(rows, self.chosen_rows[part])
        return filled(rows, self.declared, names)

    def pieces(self, names: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The rows, a part at a time."""
        return (self.read(part, names) for part in self.parts)

    @cached_property
    def constants(self) -> dict[str, Constant]:
        """Inputs that have one value in every row, as far as the parts' footers tell."""
        footers = (footer for footer in map(read_footer, self.parts) if footer.num_rows)
        first = next(footers, None)
        constants = constants_in(first, self.declared.named(Role.INPUT)) if first else {}
        for footer in footers:
            constants = dict(constants.items() & constants_in(footer, constants).items())
        return constants

    def count_rows(self, part: Location) -> int:
        return int(self.chosen_rows[part].sum()) if part in self.chosen_rows else count_rows(part)

    def rows_by(self, name: str) -> Counter[Any]:
        """How many rows have each value of a column."""
        rows = Counter[Any]()
        for part in self.parts:
            for chunk in self.read(part, [name], coded=True)[name].chunks:
                rows += _value_counts(chunk)
        return rows

    def cells_by(self, name: str) -> Counter[Any]:
        """The same for cells, each of which may have several rows."""
        if self.declared.numbered_by:
            return self._uneven_cells_by(name)
        rows = self.rows_by(name)
        return Counter({value: count // self.declared.depth for value, count in rows.items()})

    def _uneven_cells_by(self, name: str) -> Counter[Any]:
        values: dict[int, set[Any]] = {}
        for rows in self.pieces([self.key, name]):
            for cell, value in zip(rows[self.key].to_pylist(), rows[name].to_pylist(), strict=True):
                values.setdefault(cell, set()).add(value)
        return Counter(map(_cells_value, values.values()))

    def ids_of(self, part: Location) -> Ints:
        return ids_in(self.read(part, [self.key])[self.key])

    def sorted_ids(self, *, failed: bool = False) -> Ints:
        """Those of the solved rows, or of the failed ones."""
        return distinct(self.ids_of(part) for part in self.parts if holds_failures(part) == failed)

    def rows_with_ids(self, ids: list[int], names: list[str]) -> list[list[object]]:
        """The rows of a few ids, in their order."""
        found: dict[int, list[list[object]]] = {row_id: [] for row_id in ids}
        for part in self.parts:
            held = self.ids_of(part)
            places = np.flatnonzero(np.isin(held, ids)).tolist()
            if places:
                rows = self.read(part, names)
                for place in places:
                    found[int(held[place])].append([rows[name][place].as_py() for name in names])
        return [row for rows in found.values() for row in rows]
