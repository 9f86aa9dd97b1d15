"""Run a sweep from Python."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

from hedgeray.config.replay import with_prices
from hedgeray.config.sweep import Overrides, load_sweep
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import CaveatWarning
from hedgeray.execute.naming import as_stored
from hedgeray.execute.placement import Placement
from hedgeray.execute.remarks import closing_remarks, doubts_about
from hedgeray.execute.runner import Handling, RunResult, default_out, execute
from hedgeray.history.reading import Reading
from hedgeray.store.objects.url import Url


def run(
    sweep: PathLike,
    overrides: Overrides = (),
    *,
    out: PathLike | Url | None = None,
    address: str | None = None,
    serial: bool = False,
    workers: int | None = None,
    shared_disk: bool = False,
    config_dirs: Sequence[PathLike] = (),
    overwrite: bool = False,
    repair: bool = False,
    redo: bool = False,
    progress: bool = True,
    prices: PathLike | None = None,
    **reading: Unpack[Reading],
) -> RunResult:
    """Compute the cells of a sweep that its dataset lacks, as `hedgeray run` does.

    Args:
        sweep: A name from `hedgeray list`, or a YAML file.
        overrides: Strings such as "asset.x0=40,70", or a mapping such as {"asset.x0": [40, 70]}.
        out: The dataset's folder, or a URL such as "s3://bucket/prefix". By default, results/SWEEP.
        address: A Ray cluster. By default, the Ray that this process has started, which is kept
            afterwards; or else RAY_ADDRESS; or else a private Ray.
        serial: Whether to run in this process, with no Ray.
        workers: How many Ray actors. By default, one for each CPU.
        shared_disk: Whether every node sees `out` at the same path, and so writes its own parts.
        config_dirs: Folders of your own groups and sweeps.
        overwrite: Whether to delete the dataset's results first.
        repair: Whether to set damaged parts aside, and compute their cells anew.
        redo: Whether to recompute the sweep's cells that an earlier release stored unchecked.
        progress: Whether to show the progress, and what else the folder holds, on standard error.
        prices: For a replay, the file of the asset's prices.
        reading: How to read it, as for `calibrate_asset`. `start` and `end` choose the months.

    Returns:
        The dataset, and the counts of its cells. Failed cells raise nothing: see `errors`.

    Warns:
        CaveatWarning: If any of the sweep's cells has `caveats`, or a status other than "ok".

    Example:
        result = hedgeray.run("paper", {"asset.kappa": [0.5, 1]}, out="results/kappa")
        result.dataset.to_pandas("frontier")
    """
    where = Placement(address, serial, workers, shared_disk)
    loaded = load_sweep(sweep, overrides, [Path(folder) for folder in config_dirs])
    loaded = with_prices(loaded, prices, **reading)
    folder = default_out(loaded, out)
    if not overwrite:
        loaded = as_stored(loaded, folder)
    for note in loaded.notes:
        warnings.warn(note, stacklevel=2)
    handling = Handling(overwrite, repair, redo)
    result = execute(loaded, folder, where, handling, shown=progress)
    if progress:
        for line in closing_remarks(loaded, result.dataset):
            print(line, file=sys.stderr)
    if lines := list(doubts_about(loaded, result.dataset).lines()):
        warnings.warn("\n".join(lines), CaveatWarning, stacklevel=2)
    return result
