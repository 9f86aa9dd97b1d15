"""Run a sweep from Python."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Unpack

import numpy as np

from hedgeray.api.arguments import folders_of
from hedgeray.config.replay import with_prices
from hedgeray.config.sweep import Overrides, load_sweep
from hedgeray.core.aliases import PathLike
from hedgeray.core.calls import flags_as_keywords, wrong_type
from hedgeray.core.errors import CaveatWarning
from hedgeray.execute.naming import as_stored
from hedgeray.execute.placement import Placement
from hedgeray.execute.remarks import closing_remarks
from hedgeray.execute.runner import Handling, RunResult, default_out, execute
from hedgeray.history.reading import Reading
from hedgeray.store.objects.url import Url

if TYPE_CHECKING:
    from hedgeray.history.frames import Data


def _check_types(sweep: object, out: object, address: object, workers: object) -> None:
    if not isinstance(sweep, str | os.PathLike):
        example = 'run("cell", {"car": car, "asset": asset, "asset.x0": [40, 70]})'
        raise wrong_type("sweep", sweep, "a name or a YAML file", example)
    if not isinstance(out, str | os.PathLike | Url | None):
        raise wrong_type("out", out, "a folder or a URL", 'run("cell", out="results/mine")')
    if not isinstance(address, str | None):
        raise wrong_type("address", address, "text", 'run("cell", address="auto")')
    if not isinstance(workers, Integral | None):
        raise wrong_type("workers", workers, "a whole number", 'run("cell", workers=4)')


def _check_switches(**switches: object) -> None:
    """The text "no" would count as true, and `overwrite` deletes."""
    for name, value in switches.items():
        if not isinstance(value, Integral | np.bool_ | None):
            raise wrong_type(name, value, "True or False", f'run("cell", {name}=True)')


def run(
    sweep: PathLike,
    overrides: Overrides = (),
    *,
    out: PathLike | Url | None = None,
    address: str | None = None,
    serial: bool = False,
    workers: int | None = None,
    shared_disk: bool = False,
    config_dirs: PathLike | Sequence[PathLike] = (),
    overwrite: bool = False,
    repair: bool = False,
    redo: bool = False,
    progress: bool = True,
    prices: "Data | None" = None,
    **reading: Unpack[Reading],
) -> RunResult:
    """Compute the cells of a sweep that its dataset lacks, as `hedgeray run` does.

    Args:
        sweep: A name from `hedgeray list`, or a YAML file.
        overrides: Strings such as "asset.x0=40,70", or a mapping such as {"asset.x0": [40, 70]}.
            In a mapping, a group such as "asset" takes objects, fits and files too, an axis takes
            an array or a Series, and "cases" takes a DataFrame.
        out: The dataset's folder, or a URL such as "s3://bucket/prefix". By default, results/SWEEP.
        address: A Ray cluster. By default, the Ray that this process has started, which is kept
            afterwards; or else RAY_ADDRESS; or else a private Ray, unless the sweep is short.
        serial: Whether to run in this process, with no Ray.
        workers: How many Ray actors. By default, one for each CPU.
        shared_disk: Whether every node sees `out` at the same path, and so writes its own parts.
        config_dirs: Folders of your own groups and sweeps.
        overwrite: Whether to delete the dataset's results first.
        repair: Whether to set damaged parts aside, and compute their cells anew.
        redo: Whether to recompute the sweep's cells that an earlier release stored unchecked.
        progress: Whether to show the progress, and what else the folder holds, on standard error.
        prices: For a replay, the asset's prices: a file, a Series or a DataFrame.
        reading: How to read it, as for `calibrate_asset`. `start` and `end` choose the months.

    Returns:
        The dataset, and the counts of its cells. Failed cells raise nothing: see `errors`.

    Warns:
        CaveatWarning: If any of the sweep's cells has `caveats`, or a status other than "ok".

    Example:
        >>> import tempfile
        >>> import hedgeray
        >>> folder = tempfile.mkdtemp()
        >>> brent = hedgeray.EOU(x0=75, sigma=0.3, alpha=4.3, kappa=0.5, name="brent")
        >>> overrides = {"asset": brent, "target.ratio": [0.9, 1]}
        >>> result = hedgeray.run("cell", overrides, out=folder, serial=True, progress=False)
        >>> result.dataset.to_pandas("frontier")["asset"].tolist()
        ['brent', 'brent']
    """
    _check_types(sweep, out, address, workers)
    _check_switches(
        serial=serial, shared_disk=shared_disk, overwrite=overwrite, repair=repair, redo=redo
    )
    where = Placement(address, serial, workers and int(workers), shared_disk)
    with flags_as_keywords():
        loaded = load_sweep(sweep, overrides, folders_of(config_dirs, "run"))
        loaded = with_prices(loaded, prices, **reading)
    folder = default_out(loaded, out)
    if not overwrite:
        loaded = as_stored(loaded, folder)
    for note in loaded.notes:
        warnings.warn(note, stacklevel=2)
    handling = Handling(overwrite, repair, redo)
    result, counts = execute(loaded, folder, where, handling, shown=progress)
    if progress:
        for line in closing_remarks(loaded, result.dataset):
            print(line, file=sys.stderr)
    doubts = tuple(counts.lines())
    if doubts:
        warnings.warn("\n".join(doubts), CaveatWarning, stacklevel=2)
    return replace(result, doubts=doubts)
