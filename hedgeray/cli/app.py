"""The commands and their flags."""

import os
import signal
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from hedgeray import __version__
from hedgeray.model.errors import HedgerayError, InputError

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
Folder = Annotated[Path, Argument(metavar="DIR", help="A dataset's folder.")]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"


def _version(asked: bool) -> None:
    if asked:
        print(f"hedgeray {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Parameter sweeps for a price-setting newsvendor who hedges with a traded asset."""


@app.command()
def run(
    sweep: Annotated[
        str, Argument(help="A named sweep, such as paper or frontier, or a YAML file.")
    ],
    overrides: Annotated[list[str] | None, Argument(help="key=value, in Hydra's grammar.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The dataset. Default: results/SWEEP.")
    ] = None,
    address: Annotated[
        str | None,
        Option(metavar="ADDR", help="Join a Ray cluster. Default: RAY_ADDRESS, or a private Ray."),
    ] = None,
    serial: Annotated[bool, Option("--serial", help="Run in this process, with no Ray.")] = False,
    workers: Annotated[
        int | None, Option(metavar="N", help="Actors. Default: one for each CPU.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Describe the sweep, and stop.")] = False,
    cfg: Annotated[bool, Option("--cfg", help="Print the composed config, and stop.")] = False,
    config_dir: Annotated[
        list[Path] | None, Option(metavar="DIR", help="A folder of your own config groups.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Delete the dataset's results first.")
    ] = False,
    repair: Annotated[
        bool, Option("--repair", help="Set damaged parts aside, and redo them.")
    ] = False,
    multirun: Annotated[
        bool, Option("--multirun", "-m", help="Accepted, as in Hydra. It changes nothing.")
    ] = False,
) -> None:
    """Compute the cells of a sweep that its dataset lacks.

    \b
    hedgeray run paper
    hedgeray run frontier car=sport asset.kappa=0.3,0.6 'target.ratio=linspace(0.9,1,11)'
    hedgeray run landscape --address auto --out /data/landscape
    """
    from hedgeray.cli import running
    from hedgeray.sweep.config import load_sweep
    from hedgeray.sweep.runner import Placement, default_out

    # Hydra's users write `--cfg job`.
    words = [word for word in (sweep, *(overrides or ())) if not (cfg and word in ("job", "all"))]
    where = Placement(address, serial, workers)
    loaded = load_sweep(words[0] if words else sweep, words[1:], config_dir or ())
    if cfg:
        running.print_config(loaded)
    elif dry_run:
        running.print_dry_run(loaded, default_out(loaded, out), overwrite)
    else:
        raise typer.Exit(running.run(loaded, default_out(loaded, out), where, overwrite, repair))


@app.command()
def query(
    folder: Folder,
    sql: Annotated[str, Argument(metavar="SQL", help="One DuckDB SELECT.")],
    form: Annotated[
        Format | None, Option("--format", help="Default: by the file's ending, or table.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write to a file.")] = None,
) -> None:
    """Run SQL on a dataset's tables: markets, and frontier or surface.

    \b
    hedgeray query results/frontier "select car, x0, max(risk_reduction) from frontier group by all"
    hedgeray query results/frontier "from markets" --out markets.csv
    """
    from hedgeray.cli.output import write_query

    write_query(folder, sql, form, out)


@app.command()
def status(folder: Folder) -> None:
    """Show a dataset's done, failed and missing cells, and the runs that made it."""
    from hedgeray.cli.status import print_status

    print_status(folder)


def main() -> None:
    """Exit with 1 if cells failed or a run had to stop, 2 for bad input, and 130 on Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app(prog_name="hedgeray")
    except (HedgerayError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        if isinstance(error, OSError):
            # Standard output itself may be what failed, and would again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(2 if isinstance(error, InputError) else 1)
