"""What `hedgeray status` prints."""

from pathlib import Path

from hedgeray.api.status import status
from hedgeray.cli.text import counted, readable, table_lines

_ERRORS_SHOWN = 5


def print_status(folder: Path) -> None:
    found = status(folder)
    tables = [
        (name, t.done, t.failed, t.missing, t.unconverged, counted(t.statuses))
        for name, t in found.tables.items()
    ]
    print(
        *table_lines(("table", "done", "failed", "missing", "unconverged", "by status"), [tables]),
        sep="\n",
    )
    for name, table in found.tables.items():
        for reason, count in sorted(table.errors.items(), key=lambda e: -e[1])[:_ERRORS_SHOWN]:
            print(f"{count:,} failed in {name}: {readable(reason)}")
    runs = [
        (
            run.number,
            run.started,
            run.state,
            run.cells,
            run.computed if run.finished else None,
            run.command,
        )
        for run in found.runs
    ]
    print(
        "",
        *table_lines(("run", "started", "state", "cells", "computed", "command"), [runs]),
        sep="\n",
    )
