"""Outdated rows: solved ones that lack a result which today's release always gives.

An outdated row stays until its new row is ready, and then gives way within its own part. So a kill
leaves each id once, with its old row or its new one.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from hedgeray.core.aliases import Ints
from hedgeray.store.backend import Backend
from hedgeray.store.idset import IdSet, distinct, joined
from hedgeray.store.location import Location
from hedgeray.store.parts import Part, decode, encode, holds_failures, read_checked
from hedgeray.store.table import StoredTable, ids_in, where
from hedgeray.studies.recipe import Recipe


def _outdated_by_part(table: StoredTable, recipe: Recipe) -> dict[Location, Ints]:
    marker = recipe.outdated_if_null
    if marker not in table.declared.schema.names:
        return {}
    found = {}
    for part in table.parts:
        if holds_failures(part):
            continue
        markers = table.read(part, [marker], coded=True)[marker]
        if markers.null_count:
            ids = table.read(part, [table.key])[table.key]
            found[part] = distinct([ids_in(ids.filter(markers.is_null()))])
    return found


def outdated_ids(table: StoredTable, recipe: Recipe) -> Ints:
    return distinct(_outdated_by_part(table, recipe).values())


def _replaced(old: pa.Table, new: pa.Table, key: str) -> pa.Table:
    """New rows in the places of the old ones that have their ids."""
    old_ids = ids_in(old[key])
    rows = pa.concat_tables([where(old, ~np.isin(old_ids, ids_in(new[key]))), new])
    ids, first_places = np.unique(old_ids, return_index=True)
    places = first_places[ids.searchsorted(ids_in(rows[key]))]
    return rows.take(np.argsort(places, kind="stable"))


class Redo:
    """Puts a run's new rows in the places of one table's outdated ones."""

    def __init__(self, backend: Backend[Any], table: StoredTable, recipe: Recipe) -> None:
        by_part = _outdated_by_part(table, recipe)
        ids = joined(by_part.values())
        homes = joined(np.full(len(own), home) for home, own in enumerate(by_part.values()))
        order = np.argsort(ids)
        self._backend = backend
        self._key = table.key
        self._parts = list(by_part)
        self._ids = ids[order]
        self._homes = homes[order]
        """For each of those ids, its place in `_parts`."""

    def absorb(self, part: Part) -> list[Part]:
        """Store those of a part's rows that were redone, and return what is left to commit.

        A cell that fails this time keeps its old row.
        """
        rows = decode(part)
        is_redone = IdSet(self._ids).holds(ids_in(rows[self._key]))
        if not is_redone.any():
            return [part]
        if not part.failed:
            self._store(where(rows, is_redone))
        rest = where(rows, ~is_redone)
        return [encode(part.table, rest, part.failed)] if len(rest) else []

    def _store(self, rows: pa.Table) -> None:
        homes = self._homes[self._ids.searchsorted(ids_in(rows[self._key]))]
        for home in np.unique(homes):
            path = self._parts[home]
            new = where(rows, homes == home)
            rewritten = _replaced(read_checked(path), new, self._key)
            self._parts[home] = self._backend.rewrite(path, rewritten)
