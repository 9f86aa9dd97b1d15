"""A dataset at a glance."""

from collections.abc import Iterator, Mapping, Sequence

from hedgeray.display.card import Card, Grid
from hedgeray.display.text import counted
from hedgeray.store.doubts import Doubts, in_words
from hedgeray.store.manifest import Run
from hedgeray.store.redo import outdated_ids
from hedgeray.store.table import StoredTable
from hedgeray.studies import RECIPES

_RUNS_SHOWN = 10


def _runs_grid(runs: Sequence[Run]) -> Grid:
    """The latest of them."""
    rows = [
        (run.number, run.sweep, run.started, run.cells, ", ".join(run.axes))
        for run in runs[-_RUNS_SHOWN:]
    ]
    return Grid(("run", "sweep", "started", "cells", "axes"), rows)


def doubt_lines(doubts: Mapping[str, Doubts]) -> list[str]:
    """By table. A market is stored for the sake of its cells, which repeat its doubts."""
    tables = [name for name in doubts if name != "markets"] or list(doubts)
    return [f"{name}: {line}" for name in tables for line in doubts[name].lines()]


def outdated_line(table: str, count: int) -> str:
    return f"{table}: an earlier release stored {in_words(count)} unchecked. Run with redo=True."


def _unsure_lines(table: StoredTable) -> Iterator[str]:
    if unconverged := table.cells_by("converged")[False]:
        yield f"{table.name}: {in_words(unconverged)} did not reach sim.rtol."
    if table.name in RECIPES and (outdated := len(outdated_ids(table, RECIPES[table.name]))):
        yield outdated_line(table.name, outdated)


def dataset_card(title: str, tables: Mapping[str, StoredTable], runs: Sequence[Run]) -> Card:
    doubts = {name: Doubts.of(table) for name, table in tables.items()}
    rows = [
        (name, sum(each.statuses.values()), counted(each.statuses)) for name, each in doubts.items()
    ]
    grids = [Grid(("table", "cells", "by status"), rows), _runs_grid(runs)]
    lines = doubt_lines(doubts)
    lines += (line for table in tables.values() for line in _unsure_lines(table))
    return Card(title, lines, grids, "Read it with to_pandas(table) or query(sql).")
