"""Solve one cell of a general payoff, with no Ray, no Hydra and no files."""

import inspect
from collections.abc import Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from hedgeray.api.arguments import check_target_and_sim
from hedgeray.api.cards import solution_card
from hedgeray.api.caveats import warn_of
from hedgeray.caveats.fit import Fit
from hedgeray.core.calls import itself_or_held, wrong_type
from hedgeray.core.columns import Column
from hedgeray.core.errors import HedgerayError, InputError, unknown
from hedgeray.core.parameters import ANY_NUMBER
from hedgeray.core.records import as_dataclass, null_rows, values_of
from hedgeray.display.card import Card, Displayed
from hedgeray.model.asset import Asset
from hedgeray.model.decision import Decision
from hedgeray.model.market import Car, Market
from hedgeray.model.results.payoff import PayoffResult, payoff_columns
from hedgeray.model.sim import Sim
from hedgeray.model.solver import MarketCells
from hedgeray.model.target import Target
from hedgeray.payoffs.base import KEPT_FIT, Payoff, linear_rate
from hedgeray.payoffs.market import GeneralMarket, Rate, rate_defaults
from hedgeray.payoffs.packing import names_of
from hedgeray.payoffs.usercode.inspection import origin


@as_dataclass
class PayoffSolution(Displayed, PayoffResult):
    """A cell's row of a general payoff's `frontier`, by column. What is undefined is None.

    Each decision NAME, and each derived number, adds `best_NAME`, `hedged_NAME` and
    `unhedged_NAME`, with their `_se`. Only the payoff knows those names, so a type checker lets
    any other name pass as one of them.

    Example:
        >>> from hedgeray import Newsvendor, load_asset, solve_payoff
        >>> firm = Newsvendor(
        ...     intercept=1000, asset_slope=-2, noise=100, price_slope=20, cost=20, salvage=0
        ... )
        >>> round(solve_payoff(firm, load_asset("wti", x0=40)).best_price)
        33
    """

    def _card(self) -> Card:
        return solution_card(vars(self), self.columns)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float | None: ...


@cache
def _solution_type(columns: tuple[Column, ...]) -> type[PayoffSolution]:
    own = [column for column in columns if column not in PayoffSolution.columns]
    space = {
        "__annotations__": {column.name: float | None for column in own},
        "__doc__": PayoffSolution.__doc__,
        **{column.name: column for column in own},
    }
    return as_dataclass(type(PayoffSolution.__name__, (PayoffSolution,), space))


def _rate_and_values(demand: Rate) -> tuple[Rate, tuple[float, ...]]:
    rate = demand.func if isinstance(demand, partial) else demand
    values = rate_defaults(rate)
    for name, value in getattr(demand, "keywords", {}).items():
        if name not in values:
            raise unknown("parameter", name, values)
        values[name] = value
    for name, value in values.items():
        if value is inspect.Parameter.empty:
            raise InputError(f"{origin(rate)} needs {name}. Give it with functools.partial.")
    return rate, tuple(ANY_NUMBER.check(name, value) for name, value in values.items())


def _fit_of(payoff: Payoff, period: float | None) -> Fit:
    fit: Fit = getattr(payoff, KEPT_FIT, Fit())
    if period is None:
        return fit
    return fit._replace(period=Car.declared()["period"].check("period", period))


def _fixed_keys(market: GeneralMarket, fixed: Mapping[str, float]) -> dict[str, float]:
    decisions = names_of(market.decisions)
    for name in fixed:
        if name not in decisions:
            raise unknown("decision", name, decisions)
    return {Decision.prefix + name: ANY_NUMBER.check(name, value) for name, value in fixed.items()}


def _check_types(payoff: object, demand: object, fixed: object) -> None:
    if not isinstance(payoff, Payoff):
        is_class = isinstance(payoff, type) and issubclass(payoff, Payoff)
        kind = getattr(payoff, "__name__", "") if is_class else "Newsvendor"
        example = f"solve_payoff({kind}(intercept=1000, ...), asset). A Market goes to solve_cell"
        raise wrong_type("payoff", payoff, "a Payoff with its parameters", example)
    if not callable(demand):
        example = "solve_payoff(payoff, asset, demand=rate), with rate(x, intercept, asset_slope)"
        raise wrong_type("demand", demand, "a function", example)
    if not isinstance(fixed, Mapping | None):
        example = 'solve_payoff(payoff, asset, fixed={"price": 30})'
        raise wrong_type("fixed", fixed, "a mapping", example)


def _asset_of(given: object) -> Asset:
    # A `Market` has an asset too, but its horizon would be lost.
    asset = None if isinstance(given, Market) else itself_or_held(given, Asset, "asset")  # type: ignore[type-abstract]
    if asset is None:
        example = 'solve_payoff(payoff, load_asset("wti"))'
        raise wrong_type("asset", given, "an EOU, a GBM or a fit", example)
    return asset


def solve_payoff(
    payoff: Payoff,
    asset: Asset,
    target: Target | None = None,
    sim: Sim | None = None,
    *,
    horizon: float = Market.horizon,
    demand: Rate = linear_rate,
    fixed: Mapping[str, float] | None = None,
    period: float | None = None,
) -> PayoffSolution:
    """Solve one cell of any payoff, with the same numbers that a sweep would store.

    The first call for a payoff compiles it, which takes a few seconds.

    Args:
        payoff: A built-in payoff or your own, with all its parameters.
        asset: The traded asset. A fit stands for its asset.
        target: What picks the mean return. By default, `Target(ratio=1)`.
        sim: The tolerance and the seed. By default, `Sim()`.
        horizon: The selling period, in years.
        demand: A demand rate, with any parameters given by `functools.partial`.
        fixed: The decisions that are not to be optimised, by name.
        period: The years for which `intercept`, `asset_slope` and any `price_slope` are stated.
            If it is given, they are rescaled to the horizon.

    Returns:
        The results. Where the `status` is not "ok", those of the hedge are None.

    Warns:
        CaveatWarning: If the results have `caveats`.

    Example:
        >>> from hedgeray import Newsvendor, load_asset, solve_payoff
        >>> firm = Newsvendor(
        ...     intercept=1000, asset_slope=-2, noise=100, price_slope=20, cost=20, salvage=0
        ... )
        >>> cell = solve_payoff(firm, load_asset("wti", x0=40), fixed={"price": 30})
        >>> cell.status, cell.hedged_price
        ('ok', 30.0)
    """
    from hedgeray.payoffs.solver import GeneralSolver
    from hedgeray.payoffs.usercode.checks import check_code

    _check_types(payoff, demand, fixed)
    check_target_and_sim(target, sim, "solve_payoff(payoff, asset")
    asset = _asset_of(asset)
    horizon = Market.declared()["horizon"].check("horizon", horizon)
    fit = _fit_of(payoff, period)
    market = GeneralMarket(payoff, asset, horizon, *_rate_and_values(demand), fit).rescaled()
    sim = sim or Sim()
    cells = MarketCells.one(target or Target(ratio=1), _fixed_keys(market, fixed or {}))
    columns = payoff_columns(market.stored_names())
    check_code(market, sim)
    rows = null_rows(columns, 1)
    try:
        GeneralSolver(market, sim).frontier(cells, rows)
    except ArithmeticError as error:
        raise HedgerayError(f"The cell could not be solved: {error}.") from None
    values: dict[str, Any] = values_of(columns, rows[0])
    warn_of(values["caveats"])
    return _solution_type(columns)(**values)
