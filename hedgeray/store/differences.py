"""How the inputs of some of a table's rows differ from those of the others."""

from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from hedgeray.core.columns import Role
from hedgeray.store.surfaces import as_given, decision_inputs
from hedgeray.store.table import StoredTable


class Difference(NamedTuple):
    name: str
    own: pa.Array
    """An input's values in one's own rows."""
    others: pa.Array
    """Those that only the other rows have."""


def _inputs(table: StoredTable) -> Iterable[pa.Table]:
    pieces = table.pieces(table.declared.named(Role.INPUT))
    return map(as_given, pieces) if decision_inputs(table.declared) else pieces


def _union(values: Iterable[pa.Array]) -> pa.Array:
    return pa.chunked_array(list(values)).unique()


def _distinct_values(table: StoredTable) -> dict[str, pa.Array]:
    found: dict[str, list[pa.Array]] = {name: [] for name in table.declared.named(Role.INPUT)}
    for rows in _inputs(table):
        for name, values in found.items():
            values.append(rows[name].unique())
    return {name: _union(values) for name, values in found.items()}


def _beyond(column: pa.ChunkedArray, known: pa.Array) -> pa.Array:
    values = column.unique()
    return values.filter(pc.invert(pc.is_in(values, known)))


def differences(own: StoredTable, others: StoredTable) -> list[Difference]:
    """Each input that has values in the other rows alone.

    A name that differs, such as a car's, accounts for its rows: their numbers are not compared.
    """
    known = _distinct_values(own)
    labels = [name for name, values in known.items() if values.type == pa.string()]
    numbers = [name for name in known if name not in labels]
    found: dict[str, list[pa.Array]] = {name: [] for name in (*labels, *numbers)}
    for rows in _inputs(others):
        for name in labels:
            found[name].append(_beyond(rows[name], known[name]))
        for name in labels:
            rows = rows.filter(pc.is_in(rows[name], known[name]))
        for name in numbers:
            found[name].append(_beyond(rows[name], known[name]))
    every = (Difference(name, known[name], _union(values)) for name, values in found.items())
    return [difference for difference in every if len(difference.others)]
