"""Solve one cell of a general payoff, with no Ray, no Hydra and no files."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import make_dataclass
from functools import partial
from typing import Any

import numpy as np

from hedgeray.core.errors import HedgerayError, InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER
from hedgeray.model.asset import Asset
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target
from hedgeray.payoffs.base import Payoff, linear_rate
from hedgeray.payoffs.market import GeneralMarket, Rate, names_of, rate_defaults
from hedgeray.payoffs.usercode.inspection import origin
from hedgeray.studies.general import result_columns


def _rate_and_values(demand: Rate) -> tuple[Rate, tuple[float, ...]]:
    rate, given = (demand.func, demand.keywords) if isinstance(demand, partial) else (demand, {})
    values = rate_defaults(rate)
    for name in given.keys() - values.keys():
        raise unknown("parameter", name, values)
    for name, value in (values | given).items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{origin(rate)} needs {name}. Give it with functools.partial.")
    return rate, tuple(ANY_NUMBER.check(*item) for item in (values | given).items())


def solve_payoff(
    payoff: Payoff,
    asset: Asset,
    target: Target | None = None,
    sim: Sim | None = None,
    *,
    horizon: float = Market.horizon,
    demand: Rate = linear_rate,
    fixed: Mapping[str, float] | None = None,
) -> Any:
    """Return a dataclass of the results that a sweep would store. What is undefined is None.

    `demand` is a demand rate, with any parameters given by `functools.partial`. `fixed` holds
    decisions by name. The first call for a payoff compiles it, which takes a few seconds.
    """
    from hedgeray.payoffs.solver import GeneralSolver
    from hedgeray.payoffs.usercode.checks import check_code

    market = GeneralMarket(payoff, asset, horizon, *_rate_and_values(demand))
    target, sim = target or Target(ratio=1), sim or Sim()
    held = dict.fromkeys(names_of(market.decisions), math.nan)
    for name, value in (fixed or {}).items():
        if name not in held:
            raise unknown("decision", name, held)
        held[name] = ANY_NUMBER.check(name, value)
    names = ["status", "converged", *(c.name for c in result_columns(list(market.stored_names())))]
    check_code(market, sim)
    try:
        found = GeneralSolver(market, sim).cell(
            target.kind, target.value, np.array([*held.values()])
        )
    except ArithmeticError as error:
        raise HedgerayError(f"The cell could not be solved: {error}.") from None
    plain = {name: np.asarray(value).item() for name, value in found.items()}
    defined = {k: v for k, v in plain.items() if not isinstance(v, float) or math.isfinite(v)}
    solution = make_dataclass("PayoffSolution", names, frozen=True, kw_only=True)
    return solution(**{name: defined.get(name) for name in names})
