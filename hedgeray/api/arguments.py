"""The arguments that several public functions share. A wrong one is shown the right call."""

import numbers
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hedgeray.core.calls import wrong_type
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target

_MOST_LIKELY_RATIO = 10
"""A bare number above this was meant as a mean return."""


def check_market(market: object, function: str) -> None:
    if not isinstance(market, Market):
        example = f'{function}(Market(load_car("sport"), load_asset("wti")), Target(ratio=0.95))'
        raise wrong_type("market", market, "a Market", example)


def _as_target(given: object) -> str:
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        return "Target(ratio=0.95)"
    number = float(given)
    return f"Target({'m' if number > _MOST_LIKELY_RATIO else 'ratio'}={number:.15g})"


def check_target_and_sim(target: object, sim: object, opening: str) -> None:
    """`opening` is the call up to its target, such as "solve_cell(market"."""
    if not isinstance(target, Target | None):
        raise wrong_type("target", target, "a Target", f"{opening}, {_as_target(target)})")
    if not isinstance(sim, Sim | None):
        raise wrong_type("sim", sim, "a Sim", f"{opening}, sim=Sim(rtol=1e-4))")


def check_cell(market: object, target: object, sim: object, function: str) -> None:
    check_market(market, function)
    check_target_and_sim(target, sim, f"{function}(market")


def folders_of(given: object, function: str) -> list[Path]:
    """One folder, or several."""
    folders: list[Any] = (
        [*given] if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )
    if not all(isinstance(folder, str | os.PathLike) for folder in folders):
        example = f'{function}(..., config_dirs=["conf"])'
        raise wrong_type("config_dirs", given, "a folder or a list of them", example)
    return [Path(folder) for folder in folders]
