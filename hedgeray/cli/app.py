"""The commands and their flags."""

import gc
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from hedgeray import __version__
from hedgeray.cli.arguments import (
    DATASET,
    NUMBER,
    PATH,
    TakesOverrides,
    config_dir_option,
    dataset_argument,
    no_notes_option,
    output_options,
    overrides_argument,
    print_notes,
    run_option,
    studied_dataset_argument,
)
from hedgeray.cli.calibrate import calibrate
from hedgeray.cli.compare import compare
from hedgeray.cli.completion import complete_config
from hedgeray.cli.plot import plot
from hedgeray.cli.product import product
from hedgeray.cli.questions import regions, sensitivity
from hedgeray.cli.run import run
from hedgeray.core.errors import HedgerayError, InputError

if TYPE_CHECKING:
    from hedgeray.store.location import Location


class _App(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """Click would exit with 1 on Ctrl-C, as if cells had failed."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)


@click.group(
    cls=_App, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, message="hedgeray %(version)s")
def app() -> None:
    """Parameter sweeps for a price-setting newsvendor who hedges with a traded asset.

    \b
    hedgeray list
    hedgeray run frontier
    hedgeray query results/frontier "select car, x0, m, hedged_risk from frontier"
    hedgeray report results/frontier

    For completion in bash, put this line in ~/.bashrc. Write zsh_source for zsh.

    \b
    eval "$(_HEDGERAY_COMPLETE=bash_source hedgeray)"
    """


@app.command()
@dataset_argument
@click.argument("sql")
@output_options
@run_option
def query(
    folder: "Location",
    sql: str,
    form: str | None,
    out: Path | None,
    run: int | Literal["last"] | None,
) -> None:
    """Run one DuckDB SELECT on a dataset's tables.

    \b
    hedgeray query results/frontier "select car, x0, max(risk_reduction) from frontier group by all"
    hedgeray query results/frontier "from markets" --out markets.csv
    hedgeray query results/paper "select car, x0, hedged_risk from frontier" --run last
    """
    from hedgeray.cli.output import write_query
    from hedgeray.store.dataset import Dataset, notes_on_draws

    dataset = Dataset(folder, run=run)
    write_query(dataset, sql, form, out)
    print_notes(notes_on_draws(dataset, sql))


@app.command()
@dataset_argument
def status(folder: "Location") -> None:
    """Show a dataset's done, failed and missing cells, and runs.

    \b
    hedgeray status results/frontier
    """
    from hedgeray.cli.status import print_status

    print_status(folder)


@app.command()
@dataset_argument
def compact(folder: "Location") -> None:
    """Merge a dataset's small files into large ones.

    No row changes. It is safe to stop at any moment, and to read the dataset meanwhile.

    \b
    hedgeray compact results/frontier
    """
    from hedgeray.cli.compact import print_compaction

    print_compaction(folder)


@app.command()
@studied_dataset_argument
@click.option(
    "--out", metavar="FILE", type=PATH, help="Default: DIR/report.html, or in DIR/figures/."
)
@click.option("--figure", metavar="NAME", help="Write one figure, or `all` to the folder --out.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["pdf", "svg", "png", "html"]),
    help="Of figures. Default: by the file's ending, or pdf.",
)
@click.option("--at", metavar="KEY=VALUE", multiple=True, help="Show only this value of an input.")
@click.option("--along", metavar="KEY", multiple=True, help="The curves' axis. Maps take two.")
@run_option
@no_notes_option
def report(
    folder: "Location",
    out: Path | None,
    figure: str | None,
    form: str | None,
    at: tuple[str, ...],
    along: tuple[str, ...],
    run: int | Literal["last"] | None,
    no_notes: bool,
) -> None:
    """Write a dataset's findings, tables and figures as one offline page.

    The page gives each figure's NAME beside its title. --at and --along may be repeated.

    \b
    hedgeray report results/landscape
    hedgeray report results/paper --run 2
    hedgeray report results/landscape --along alpha --along kappa --at ratio=1
    hedgeray report results/frontier --figure frontiers --at car=sport --out frontiers.pdf
    hedgeray report results/frontier --figure all --format png
    """
    from hedgeray.api.report import write_figures, write_report
    from hedgeray.report.data.focus import parse_at
    from hedgeray.store.dataset import Dataset

    if form and figure is None:
        raise InputError("--format is for figures. Name one with --figure, or use --figure all.")
    held = parse_at(at)
    dataset = Dataset(folder, run=run)
    if figure is None:
        print(write_report(dataset, out, at=held, along=along))
    else:
        # All are written before any is named, since `| head` may end the command at any line.
        print(*write_figures(dataset, figure, out, form, held, along, notes=not no_notes), sep="\n")


@app.command(cls=TakesOverrides)
@overrides_argument
@click.option("--elapsed", metavar="YEARS", type=NUMBER, default=0.0, help="Time since the start.")
@click.option("--asset-price", metavar="X", type=NUMBER, help="The asset's price now.")
@click.option("--demand", metavar="UNITS", type=NUMBER, help="Demand so far.")
@click.option("--gains", metavar="MONEY", type=NUMBER, help="Trading gains so far, open ones too.")
@click.option(
    "--position-limit", metavar="MULTIPLE", type=NUMBER, help="Invest at most this × nv_profit."
)
@click.option("--format", "form", type=click.Choice(["table", "json"]), default="table")
@config_dir_option
def hedge(
    overrides: tuple[str, ...], form: str, config_dir: tuple[Path, ...], **state: float | None
) -> None:
    """Print one cell's price, quantity and position in the asset.

    The first word may be a sweep, or its file, which the overrides must narrow to one cell.
    In mid-period, keep the overrides of time 0, and give all four of --elapsed, --asset-price,
    --demand and --gains.

    \b
    hedgeray hedge car=sport asset.x0=40
    hedgeray hedge mine.yaml asset.x0=72 target.ratio=0.95
    hedgeray hedge asset.x0=66 asset.kappa=12 trades=21 --position-limit 2
    hedgeray hedge asset.x0=40 decision.quantity=15000 --format json
    hedgeray hedge asset.x0=40 --elapsed 1/24 --asset-price 43 --demand 9000 --gains 1.5e6
    """
    from hedgeray.cli.hedging import print_hedge

    print_hedge(overrides, config_dir, form, state)


@app.command("list")
@config_dir_option
def list_configs(config_dir: tuple[Path, ...]) -> None:
    """List the sweeps, and the choices of each config group.

    \b
    hedgeray list
    hedgeray list --config-dir conf
    """
    from hedgeray.cli.configs import print_configs

    print_configs(config_dir)


@app.command()
@click.argument("name", shell_complete=complete_config)
@click.argument("file", type=PATH)
@config_dir_option
def copy(name: str, file: Path, config_dir: tuple[Path, ...]) -> None:
    """Copy a sweep or a group's choice, as a starting point.

    NAME is as `hedgeray list` gives it. FILE must be new. A choice goes in a folder named
    after its group.

    \b
    hedgeray copy frontier mine.yaml
    hedgeray copy car=sport conf/car/mine.yaml
    """
    from hedgeray.cli.configs import copy_config

    click.echo(copy_config(name, file, config_dir), err=True)


@app.command()
@click.argument("table", required=False)
@click.option("--dataset", metavar="DIR", type=DATASET, help="Describe what this dataset stores.")
def columns(table: str | None, dataset: "Location | None") -> None:
    """Show the tables' columns, with their units and meanings.

    \b
    hedgeray columns frontier
    hedgeray columns --dataset results/paper
    """
    from hedgeray.cli.columns import print_columns

    print_columns(table, dataset)


app.add_command(run)
app.add_command(calibrate)
app.add_command(product)
app.add_command(compare)
app.add_command(plot)
app.add_command(sensitivity)
app.add_command(regions)


def main() -> None:
    """Exit with 1 if cells failed or a run had to stop, 2 for bad input, and 130 on Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Imports make many objects and little garbage. Collecting less saves a fifth of a short run.
    gc.set_threshold(200_000)
    # Or the threads that NumPy and SciPy start would each spin for a tenth of a second.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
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
    finally:
        gc.freeze()
