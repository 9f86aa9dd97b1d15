"""What `hedgeray status` prints."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from hedgeray.api.status import TableStatus, status, tables_grid
from hedgeray.display.text import counted, readable, table_lines
from hedgeray.execute.remarks import outdated_advice
from hedgeray.store.location import Location
from hedgeray.store.manifest import Run

_ERRORS_SHOWN = 5


def _table_lines(tables: Mapping[str, TableStatus], is_general: bool) -> Iterator[str]:
    grid = tables_grid(tables)
    yield from table_lines(grid.names, [grid.rows])
    for name, table in tables.items():
        for reason, count in Counter(table.errors).most_common(_ERRORS_SHOWN):
            yield f"{count:,} failed in {name}: {readable(reason)}"
        if table.caveats:
            yield f"Caveats in {name}: {readable(counted(table.caveats))}."
    outdated = {name: table.outdated for name, table in tables.items() if table.outdated}
    if outdated:
        remedy = "To recompute them, run their sweeps with --redo."
        yield outdated_advice(outdated, remedy, is_general=is_general)


def _run_lines(runs: Iterable[Run]) -> Iterator[str]:
    rows = []
    for run in runs:
        computed = run.computed if run.finished else None
        rows.append((run.number, run.started, run.state, run.cells, computed, run.command))
    return table_lines(("run", "started", "state", "cells", "computed", "command"), [rows])


def print_status(folder: Location) -> None:
    found = status(folder)
    is_general = any(run.code for run in found.runs)
    print(*_table_lines(found.tables, is_general), "", *_run_lines(found.runs), sep="\n")
