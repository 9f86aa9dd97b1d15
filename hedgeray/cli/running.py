"""What `hedgeray run` prints."""

import sys
from pathlib import Path

import yaml

from hedgeray.cli.text import counted, table_lines
from hedgeray.config.sweep import Sweep
from hedgeray.execute.runner import Placement, RunResult, execute, plan_for
from hedgeray.store.dataset import Dataset, open_table
from hedgeray.studies.inputs import column_of

_SMALL = 300
"""A sweep of up to this many cells prints its table."""


def print_config(sweep: Sweep) -> None:
    """One YAML document for each choice of config groups."""
    documents = [
        {"study": sweep.design.study, **config, "axes": sweep.axes} for config in sweep.configs
    ]
    print(yaml.safe_dump_all(documents, sort_keys=False, allow_unicode=True), end="")


def _size(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        if (size := size / 1000) < 999.5:
            return f"{size:.3g} {unit}"
    return f"{size:,.0f} TB"


def print_dry_run(sweep: Sweep, out: Path, overwrite: bool) -> None:
    design = sweep.design
    stored = 0 if overwrite else design.cells - plan_for(sweep, out).lacking().cells
    print(f"Sweep {sweep.name}, into the {sweep.study.table.name} table of {out}")
    for key, text in sweep.axes.items():
        print(f"  {key}: {text}")
    print(f"Cells: {design.cells:,}")
    print(f"Already stored: {stored:,}")
    print(f"To compute: {design.cells - stored:,}")
    size = sum(table.disk_size(design.count(table.key)) for table in sweep.study.tables)
    print(f"Expected size on disk: about {_size(size)}")


def _print_table(sweep: Sweep, dataset: Dataset) -> None:
    table = sweep.study.table
    renamed = {"sim": "engine", **sweep.study.renamed}
    varied = (key.removesuffix("._target_") for key in sweep.axes if not key.startswith("target"))
    names = [renamed.get(key) or column_of(key) for key in varied]
    if any(key.startswith("target") for key in sweep.axes):
        names += ["target_kind", "target_value"]
    names = list(dict.fromkeys([*names, *sweep.study.shown, "status"]))
    ids = [i for cells in sweep.design.pages() for i in cells.ids(table.key).ravel().tolist()]
    rows = open_table(dataset, table.name).rows_with_ids(list(dict.fromkeys(ids)), names)
    print(*table_lines(names, [rows]), sep="\n", flush=True)


def _summary(result: RunResult, out: Path) -> list[str]:
    stored = result.cells - result.computed
    line = f"Computed {result.computed:,} of {result.cells:,} cells in {result.seconds:.1f} s"
    line += f" ({counted(result.statuses)})" if result.statuses else ""
    lines = [line + (f"; {stored:,} were already stored." if stored else ".")]
    if result.unconverged:
        lines.append(f"{result.unconverged:,} did not reach sim.rtol: see the `converged` column.")
    if result.errors:
        lines.append(
            f"{sum(result.errors.values()):,} rows failed. The same command tries them again."
        )
    return [*lines, f"The results are in {out}."]


def run(sweep: Sweep, out: Path, where: Placement, overwrite: bool, repair: bool) -> int:
    """Run a sweep, and return the exit status."""
    try:
        result = execute(sweep, out, where, overwrite=overwrite, repair=repair, shown=True)
    except KeyboardInterrupt:
        again = "the same command, without --overwrite," if overwrite else "the same command"
        print(
            f"Interrupted. Finished cells are kept in {out}; run {again} to continue.",
            file=sys.stderr,
        )
        return 130
    if sweep.design.cells <= _SMALL:
        _print_table(sweep, result.dataset)
    print(*_summary(result, out), sep="\n", file=sys.stderr)
    return 1 if result.errors else 0
