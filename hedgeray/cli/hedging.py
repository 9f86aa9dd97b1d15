"""What `hedgeray hedge` prints."""

import json
import math
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hedgeray.api.position import Position, hedge
from hedgeray.cli.arguments import print_notes
from hedgeray.cli.text import table_lines
from hedgeray.config.sweep import load_sweep
from hedgeray.core.codes import Caveat
from hedgeray.core.errors import CaveatWarning, InputError
from hedgeray.core.parameters import Parameters
from hedgeray.design.cells import Cells
from hedgeray.model.decision import Decision
from hedgeray.model.presets import shipped
from hedgeray.model.target import Target
from hedgeray.studies.frontier import FRONTIER

_LIMITS = """\
All of this takes the fitted parameters as true. A standard error (`_se`) is simulation error alone.
The investment is a bet on the fitted trend: `hedgeray run uncertainty` shows how sure that is.
The model trades the spot price with no cost of carry, which futures do not offer."""


def _one_cell(overrides: Sequence[str], config_dirs: Sequence[Path]) -> Cells:
    sweep = load_sweep(shipped("sweeps") / "cell.yaml", overrides, config_dirs)
    if sweep.design.blocks[0].labels.payoff:
        raise InputError("hedge is for the main model, with no payoff or demand.")
    if sweep.study is not FRONTIER:
        raise InputError(f"study={sweep.study.name}: hedge takes no study. Leave it out.")
    if sweep.design.cells > 1:
        raise InputError(
            f"hedge takes one cell, but these overrides make {sweep.design.cells:,}. "
            f"Give one value for {', '.join(sweep.axes)}."
        )
    print_notes(sweep.notes)
    return next(sweep.design.pages())


def _fields(cell: Cells, group: type[Parameters]) -> dict[str, Any]:
    values = {name: cell.values[group.prefix + name].item() for name in group.declared()}
    return {name: value for name, value in values.items() if not math.isnan(value)}


def _print_tables(held: Position) -> None:
    facts = [
        ("price, P", held.price),
        ("quantity, Q", held.quantity),
        ("VPQ, R", held.vpq),
        ("mean return, m", held.m),
        ("risk at time 0, √B", held.risk),
        ("goal, λ_m", held.lambda_m),
        ("elapsed years, t", held.elapsed),
        ("asset price, X_t", held.asset_price),
        ("value of production, V_t", held.value),
    ]
    parts = [
        ("risk mitigation", held.mitigation_units, held.mitigation_money),
        ("investment", held.investment_units, held.investment_money),
        ("total, θ", held.units, held.money),
    ]
    print(*table_lines(("plan", "value"), [facts]), "", sep="\n")
    print(*table_lines(("position", "units", "money"), [parts]), sep="\n")


def print_hedge(
    overrides: Sequence[str], config_dirs: Sequence[Path], form: str, state: dict[str, Any]
) -> None:
    cell = _one_cell(overrides, config_dirs)
    market, sim = next(cell.markets())
    with warnings.catch_warnings(action="ignore", category=CaveatWarning):
        held = hedge(
            market, Target(**_fields(cell, Target)), sim, **_fields(cell, Decision), **state
        )
    if form == "json":
        print(json.dumps(asdict(held), indent=2))
    else:
        _print_tables(held)
    if not held.converged:
        print("The risk did not reach sim.rtol.", file=sys.stderr)
    if held.limited:
        print(
            "The limit caps the investment, so the mean will fall short of m. To see by how much, "
            "run the backtest with backtest.position_limit.",
            file=sys.stderr,
        )
    for caveat in Caveat.from_word(held.caveats):
        print(f"Caveat {caveat.advice}", file=sys.stderr)
    print(_LIMITS, file=sys.stderr)
