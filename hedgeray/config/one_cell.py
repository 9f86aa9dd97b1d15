"""The one cell of a sweep, as the objects that `hedge` takes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hedgeray.config.sweep import load_sweep
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameters
from hedgeray.design.cells import Cells
from hedgeray.model.decision import Decision
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.studies.frontier import FRONTIER


class OneCell(NamedTuple):
    market: Market
    target: Target
    sim: Sim
    decision: Decision
    notes: tuple[str, ...]


def _fields(cell: Cells, group: type[Parameters]) -> dict[str, Any]:
    values = {name: cell.values[group.prefix + name].item() for name in group.declared()}
    return {name: value for name, value in values.items() if not math.isnan(value)}


def load_one_cell(
    name: PathLike, overrides: Sequence[str] = (), config_dirs: Sequence[Path] = ()
) -> OneCell:
    sweep = load_sweep(name, overrides, config_dirs)
    if sweep.design.blocks[0].labels.payoff:
        raise InputError("hedge is for the main model, with no payoff or demand.")
    if sweep.study is not FRONTIER:
        is_override = any(word.startswith("study=") for word in overrides)
        remedy = "Leave it out" if is_override else "Add study=frontier"
        raise InputError(f"study={sweep.study.name}: hedge takes no study. {remedy}.")
    if sweep.design.cells > 1:
        makers = "these overrides make" if sweep.name == "cell" else f"{name} has"
        raise InputError(
            f"hedge takes one cell, but {makers} {sweep.design.cells:,}. "
            f"Give one value for {', '.join(sweep.axes)}."
        )
    cell = next(sweep.design.pages())
    market, sim = next(cell.markets())
    target = Target(**_fields(cell, Target))
    return OneCell(market, target, sim, Decision(**_fields(cell, Decision)), sweep.notes)
