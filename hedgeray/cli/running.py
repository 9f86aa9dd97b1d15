"""What `hedgeray run` prints."""

import pkgutil
import sys
from collections.abc import Iterator

import yaml

from hedgeray.config.sweep import Sweep
from hedgeray.display.text import counted, file_size, table_lines
from hedgeray.execute.placement import Placement
from hedgeray.execute.remarks import closing_remarks, outdated_remarks
from hedgeray.execute.runner import Handling, RunResult, dataset_in, execute, plan_for
from hedgeray.store.dataset import Dataset, open_table, open_tables
from hedgeray.store.idset import joined
from hedgeray.store.location import Location
from hedgeray.studies.inputs import column_of

_SMALL = 300
"""A sweep of up to this many cells prints its table."""
_OWN_TABLES = {
    "replay": "hedgeray.cli.replay:print_comparison",
    "uncertainty": "hedgeray.cli.bands:print_bands",
}
"""What some studies print of a run's dataset instead. Only such a run pays for the import."""
_OWN_REMARKS = {"boundary": "hedgeray.cli.boundary:print_findings"}
"""And what some print after their table."""


def print_config(sweep: Sweep) -> None:
    """One YAML document for each choice of config groups."""
    documents = [
        {"study": sweep.design.study, **config, "axes": sweep.axes} for config in sweep.configs
    ]
    print(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True), end="")


def print_dry_run(sweep: Sweep, out: Location, handling: Handling) -> None:
    design = sweep.design
    dataset = None if handling.overwrite else dataset_in(out)
    lacking = plan_for(sweep, dataset, handling.redo).lacking().cells
    print(f"Sweep {sweep.name}, into the {sweep.study.table.name} table of {out}")
    for key, text in sweep.axes.items():
        print(f"  {key}: {text}")
    print(f"Cells: {design.cells:,}")
    print(f"Already stored: {design.cells - lacking:,}")
    print(f"To compute: {lacking:,}")
    size = sum(table.disk_size(design.count(table.key)) for table in sweep.study.tables)
    print(f"Expected size on disk: about {file_size(size)}")
    if dataset and not handling.redo:
        for line in outdated_remarks(sweep, open_tables(dataset)):
            print(line)


def _axis_columns(sweep: Sweep) -> list[str]:
    renamed = {"sim": "engine", **sweep.study.renamed}
    keys = [key.removesuffix("._target_") for key in sweep.axes if not key.startswith("target")]
    names = [renamed.get(key) or column_of(key) for key in keys]
    if len(keys) < len(sweep.axes):
        names += ["target_kind", "target_value"]
    return names


def _print_table(sweep: Sweep, dataset: Dataset, has_caveats: bool) -> None:
    table = open_table(dataset, sweep.study.table.name)
    names = list(dict.fromkeys([*_axis_columns(sweep), *sweep.study.shown, "status"]))
    if has_caveats:
        names.append("caveats")
    ids = joined(cells.ids(table.key).ravel() for cells in sweep.design.pages())
    rows = table.rows_with_ids(ids.tolist(), names)
    print(*table_lines(names, [rows]), sep="\n", flush=True)


def _summary(result: RunResult) -> Iterator[str]:
    line = f"Computed {result.computed:,} of {result.cells:,} cells in {result.seconds:.1f} s"
    if result.statuses:
        line += f" ({counted(result.statuses)})"
    if result.computed < result.cells:
        line += f"; {result.cells - result.computed:,} were already stored"
    yield f"{line}."
    if result.unconverged:
        yield f"{result.unconverged:,} did not reach sim.rtol: see the `converged` column."
    if result.errors:
        yield f"{sum(result.errors.values()):,} rows failed. The same command tries them again."
    yield f"The results are in {result.dataset.path}."


def run(sweep: Sweep, out: Location, where: Placement, handling: Handling) -> int:
    """Run a sweep, and return the exit status."""
    try:
        result, doubts = execute(sweep, out, where, handling, shown=True)
    except KeyboardInterrupt:
        again = "the same command"
        if handling.overwrite:
            again += ", without --overwrite,"
        advice = f"Finished cells are kept in {out}; run {again} to continue."
        print(f"Interrupted. {advice}", file=sys.stderr)
        return 130
    if own_table := _OWN_TABLES.get(sweep.study.name):
        pkgutil.resolve_name(own_table)(Dataset(out, run="last"))
    elif sweep.design.cells <= _SMALL:
        _print_table(sweep, result.dataset, bool(doubts.caveats))
    if own_remarks := _OWN_REMARKS.get(sweep.study.name):
        pkgutil.resolve_name(own_remarks)(Dataset(out, run="last"))
    remarks = closing_remarks(sweep, result.dataset)
    print(*_summary(result), *remarks, *doubts.lines(), sep="\n", file=sys.stderr)
    return 1 if result.errors else 0
