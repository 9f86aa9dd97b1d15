"""Give a replay its prices, and refuse prices to any other study."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np

from hedgeray.config.sweep import Sweep
from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError
from hedgeray.design.design import MAX_CELLS, Design
from hedgeray.history.reading import Reading
from hedgeray.model.replay import WINDOW
from hedgeray.studies.replay import ReplayStudy

if TYPE_CHECKING:
    from hedgeray.history.frames import Data
    from hedgeray.replay.history import History

_MONTH = 1 / 12
_FAR_FROM_ALPHA = math.log(4)
"""Prices that lie this far from an asset's long-run level, in logs, are most likely another's."""


def _values(design: Design, key: str) -> Floats:
    """Those that a key takes in any block that has it. NaN is unset."""
    columns = [factor[key] for block in design.blocks for factor in block.factors if key in factor]
    return np.unique(np.concatenate([np.empty(0), *columns]))


def _check_horizon(design: Design) -> None:
    for horizon in design.distinct("horizon"):
        if not math.isclose(horizon, _MONTH, rel_tol=0.005):
            message = f"horizon={horizon:g}: a replay's periods are months, so it must be 1/12."
            raise InputError(message, key="horizon")


def _notes(design: Design, history: "History") -> Iterator[str]:
    """`design` has its months, so it holds only the assets that are not fitted."""
    typical = float(np.median(history.prices))
    distances = np.abs(_values(design, "asset.alpha") - math.log(typical))
    if (distances > _FAR_FROM_ALPHA).any():
        yield (
            f"These prices are typically {typical:.4g}, far from the level that the config's asset "
            f"reverts to. If they are another asset's, fit it with {WINDOW}=10."
        )
    dates = math.ceil(history.spacing.per_year / 12)
    if history.spacing.name != "daily" and np.isnan(_values(design, "trades")).any():
        yield (
            f"The plans are for continuous trading, but these prices are {history.spacing.name}. "
            f"To plan for the trades that they allow, add trades={dates}."
        )


def with_prices(sweep: Sweep, prices: "Data | None", **reading: Unpack[Reading]) -> Sweep:
    """A replay with a cell for each month of a file. Any other sweep is left as it is."""
    if strange := reading.keys() - Reading.__optional_keys__:
        raise TypeError(f"run() got an unexpected keyword argument {min(strange)!r}")
    if not isinstance(sweep.study, ReplayStudy):
        flags = {"prices": prices is not None, **reading}
        if given := [name for name, value in flags.items() if value]:
            raise InputError(
                f"--{given[0].replace('_', '-')} is for a replay, and this sweep's study is "
                f"{sweep.study.name}. Run `replay`, or add study=replay."
            )
        return sweep
    if prices is None:
        raise InputError("A replay needs the asset's prices. Give their file to --prices.")
    _check_horizon(sweep.design)

    from hedgeray.history.frames import as_file
    from hedgeray.replay.cells import with_months
    from hedgeray.replay.reading import read_prices

    file = as_file(prices, "prices", 'run("replay", prices="wti.csv")')
    read = read_prices(file, reading, _values(sweep.design, WINDOW).tolist())
    design = with_months(sweep.design, read.history, read.months)
    if design.cells > MAX_CELLS:
        raise InputError(f"This sweep has {design.cells:,} cells. The limit is {MAX_CELLS:,}.")
    months = f"{read.months[0]:%Y-%m} to {read.months[-1]:%Y-%m}, from {read.where}"
    return replace(
        sweep,
        study=replace(sweep.study, history=read.history),
        design=design,
        axes=sweep.axes | {"month": months},
        notes=(*sweep.notes, *read.notes, *_notes(design, read.history)),
    )
