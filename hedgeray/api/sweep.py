"""Run a sweep from Python."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from hedgeray.config.sweep import Overrides, load_sweep
from hedgeray.core.aliases import PathLike
from hedgeray.execute.runner import Placement, RunResult, default_out, execute


def run(
    sweep: PathLike,
    overrides: Overrides = (),
    *,
    out: PathLike | None = None,
    address: str | None = None,
    serial: bool = False,
    workers: int | None = None,
    config_dirs: Sequence[PathLike] = (),
    overwrite: bool = False,
    repair: bool = False,
    progress: bool = True,
) -> RunResult:
    """Compute the cells of a sweep that `out` lacks. The options are those of `hedgeray run`.

    `overrides` are strings such as "asset.x0=40,70", or a mapping such as {"asset.x0": [40, 70]}.
    A process that has started Ray itself runs on that Ray, and keeps it.
    """
    where = Placement(address, serial, workers)
    loaded = load_sweep(sweep, overrides, [Path(folder) for folder in config_dirs])
    for note in loaded.notes:
        warnings.warn(note, stacklevel=2)
    return execute(
        loaded, default_out(loaded, out), where, overwrite=overwrite, repair=repair, shown=progress
    )
