"""A dataset at a glance. It reads no rows, only the counts that the parts keep."""

from collections.abc import Mapping, Sequence

from hedgeray.display.card import Card, Grid
from hedgeray.display.text import counted
from hedgeray.store.doubts import Doubts
from hedgeray.store.manifest import Run
from hedgeray.store.table import StoredTable

_RUNS_SHOWN = 10


def runs_grid(runs: Sequence[Run]) -> Grid:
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


def dataset_card(title: str, tables: Mapping[str, StoredTable], runs: Sequence[Run]) -> Card:
    doubts = {name: Doubts.of(table) for name, table in tables.items()}
    rows = [
        (name, sum(each.statuses.values()), counted(each.statuses)) for name, each in doubts.items()
    ]
    grids = [Grid(("table", "cells", "by status"), rows), runs_grid(runs)]
    return Card(title, doubt_lines(doubts), grids, "Read it with to_pandas(table) or query(sql).")
