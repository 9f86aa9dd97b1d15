"""Keep draws from a fit's error apart from the ordinary cells that share their tables."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hedgeray.model.draws import DRAW
from hedgeray.store.idset import distinct
from hedgeray.store.manifest import Run
from hedgeray.store.runs import tables_of
from hedgeray.store.table import StoredTable, ids_in
from hedgeray.studies.uncertainty import UNCERTAINTY

_SHARED = tuple(recipe.table.name for recipe in UNCERTAINTY.also)


def has_draws(table: str, runs: Sequence[Run]) -> bool:
    """Whether some runs put draws beside a table's ordinary rows."""
    return table in _SHARED and any(run.study == UNCERTAINTY.name for run in runs)


def without_draws(table: StoredTable) -> StoredTable:
    pieces = table.pieces([table.key, DRAW])
    ordinary = distinct(ids_in(rows[table.key].filter(rows[DRAW].is_null())) for rows in pieces)
    return replace(table, chosen_ids=None, chosen_rows={}).only(ordinary)


def mixing_notes(runs: Sequence[Run], asked: str) -> list[str]:
    """For each table that a query names, if draws would pass there for other studies' cells.

    `asked` is the query, or the names of a table and its columns.
    """
    words = set(re.findall(r"\w+", asked.lower()))
    if DRAW in words:
        return []
    others = [run for run in runs if run.study != UNCERTAINTY.name]
    return [
        f"{table} also holds draws from a fit's error, which an `uncertainty` run stored. Its "
        f"ordinary rows are those where {DRAW} is null. Choose them, or keep to one run."
        for table in _SHARED
        if table in words
        and has_draws(table, runs)
        and any(table in tables_of(run) for run in others)
    ]
