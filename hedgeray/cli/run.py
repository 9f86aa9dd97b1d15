"""The `run` command. `running.py` has what it prints."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hedgeray.cli.arguments import (
    DATASET,
    TakesOverrides,
    config_dir_option,
    overrides_argument,
    print_notes,
)
from hedgeray.cli.completion import complete_sweep
from hedgeray.cli.file_flags import replay_options

if TYPE_CHECKING:
    from hedgeray.store.location import Location


@click.command(cls=TakesOverrides)
@click.argument("sweep", shell_complete=complete_sweep)
@overrides_argument
@click.option(
    "--out",
    metavar="DIR",
    type=DATASET,
    help="The dataset's folder or URL. Default: results/SWEEP.",
)
@click.option(
    "--address", metavar="ADDR", help="A Ray cluster. Default: RAY_ADDRESS, or a private Ray."
)
@click.option("--serial", is_flag=True, help="Run in this process, with no Ray.")
@click.option(
    "--workers",
    metavar="N",
    type=int,
    help="Ray actors. Default: one for each CPU, or none if short.",
)
@click.option("--shared-disk", is_flag=True, help="Every node sees DIR, and writes its own parts.")
@click.option("--dry-run", is_flag=True, help="Describe the sweep, and stop.")
@click.option("--cfg", is_flag=True, help="Print the composed config, and stop.")
@config_dir_option
@click.option("--overwrite", is_flag=True, help="Delete the dataset's results first.")
@click.option("--repair", is_flag=True, help="Set damaged parts aside, and redo their cells.")
@click.option("--redo", is_flag=True, help="Recompute cells that an old release left unchecked.")
@click.option(
    "-m", "--multirun", is_flag=True, expose_value=False, help="Accepted; it changes nothing."
)
@replay_options
def run(
    sweep: str,
    overrides: tuple[str, ...],
    out: "Location | None",
    address: str | None,
    serial: bool,
    workers: int | None,
    shared_disk: bool,
    dry_run: bool,
    cfg: bool,
    config_dir: tuple[Path, ...],
    overwrite: bool,
    repair: bool,
    redo: bool,
    prices: Path | None,
    **reading: Any,
) -> None:
    """Compute the cells of a sweep that its dataset lacks.

    SWEEP is a name from `hedgeray list`, or a YAML file. An OVERRIDE is key=value in Hydra's
    grammar; several values make an axis.

    \b
    hedgeray run paper
    hedgeray run frontier car=sport asset.kappa=0.3,0.6 'target.ratio=linspace(0.9,1,11)'
    hedgeray run landscape --address auto --out s3://bucket/landscape
    hedgeray run replay --prices wti.csv --start 2010 --end 2019 replay.window_years=10
    """
    from hedgeray.execute.ray.home import head_start

    # Before the other imports, so that the workers' own go on meanwhile.
    needs_ray = bool(workers) and not (address or serial or dry_run or cfg)
    home = click.get_current_context().with_resource(head_start(needs_ray))

    from hedgeray.cli import running
    from hedgeray.config.replay import with_prices
    from hedgeray.config.sweep import load_sweep
    from hedgeray.execute.naming import as_stored
    from hedgeray.execute.placement import Placement
    from hedgeray.execute.runner import Handling, default_out

    # Hydra's users write `--cfg job`.
    words = [word for word in (sweep, *overrides) if not (cfg and word in ("job", "all"))]
    where = Placement(address, serial, workers, shared_disk, home)
    handling = Handling(overwrite, repair, redo)
    loaded = load_sweep(words[0] if words else sweep, words[1:], config_dir)
    if prices or not cfg:
        loaded = with_prices(loaded, prices, **reading)
    if not (cfg or overwrite):
        loaded = as_stored(loaded, default_out(loaded, out))
    print_notes(loaded.notes)
    if cfg:
        running.print_config(loaded)
    elif dry_run:
        running.print_dry_run(loaded, default_out(loaded, out), handling)
    else:
        sys.exit(running.run(loaded, default_out(loaded, out), where, handling))
