"""The position to hold for one cell, with no Ray, no Hydra and no files."""

import math
import os
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.api.arguments import check_cell
from hedgeray.api.cards import position_card
from hedgeray.api.caveats import warn_of
from hedgeray.api.cell import Solution, solve_with
from hedgeray.core.aliases import PathLike
from hedgeray.core.codes import MOST_LEVERAGE, Caveat
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.display.card import Card, Displayed
from hedgeray.model.backtest import Backtest
from hedgeray.model.decision import Decision
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target

_NUMBER = Parameter("")
_PRICE = Parameter("", above=0)


@dataclass(frozen=True, kw_only=True)
class Position(Displayed):
    """A cell's decision, and its hedge at one moment. A negative position is short.

    Attributes:
        price: The price to set, P.
        quantity: The quantity to make, Q.
        vpq: The virtual production quantity, R = Q + bP.
        m: The mean return that the plan is for.
        risk: The standard deviation of the return, √B, as of time 0.
        converged: Whether the risk met `rtol`.
        elapsed: Years since the start.
        asset_price: The asset's price at this moment.
        lambda_m: The return that the investment steers toward. None if the Sharpe ratio is 0.
        value: V_t, the risk-neutral mean of the production payoff, or its like with N trades.
        units: What to hold, θ, in units of the asset. It is the sum of the next two.
        mitigation_units: The part that offsets the asset's effect on the payoff.
        investment_units: The part that bets on the asset's trend.
        money: θ times the asset's price. It is the sum of the next two.
        mitigation_money: The mitigation, in money.
        investment_money: The investment, in money.
        limited: Whether the position limit caps the investment. `m` and `risk` ignore the limit.
        caveats: Reasons for doubt, as codes and commas.

    Example:
        >>> from hedgeray import Market, hedge, load_asset, load_car
        >>> held = hedge(Market(load_car("sport"), load_asset("wti", x0=40)))
        >>> held.units == held.mitigation_units + held.investment_units
        True
    """

    price: float
    quantity: float
    vpq: float
    m: float
    risk: float
    converged: bool
    elapsed: float
    asset_price: float
    lambda_m: float | None
    value: float
    units: float
    mitigation_units: float
    investment_units: float
    money: float
    mitigation_money: float
    investment_money: float
    limited: bool = False
    caveats: str = ""

    def _card(self) -> Card:
        return position_card(self)


class _State(NamedTuple):
    elapsed: float
    asset_price: float
    demand: float
    gains: float


def _checked_state(
    market: Market,
    elapsed: float,
    asset_price: float | None,
    demand: float | None,
    gains: float | None,
) -> _State:
    elapsed = _NUMBER.check("elapsed", elapsed)
    if not 0 <= elapsed < market.horizon:
        raise InputError(
            f"elapsed={elapsed:.15g}: must be at least 0 and below the horizon, "
            f"{market.horizon:.15g}. Both are in years."
        )
    given = {"the asset price": asset_price, "the demand": demand, "the gains": gains}
    lacking = [words for words, value in given.items() if value is None]
    if elapsed and lacking:
        raise InputError(f"elapsed={elapsed:.15g}: in mid-period, give also {', '.join(lacking)}.")
    return _State(
        elapsed,
        _PRICE.check("asset_price", market.asset.x0 if asset_price is None else asset_price),
        _NUMBER.check("demand", 0.0 if demand is None else demand),
        _NUMBER.check("gains", 0.0 if gains is None else gains),
    )


def _no_hedge(market: Market, target: Target, decision: Decision, cell: Solution) -> InputError:
    """Say why a cell has no position, and what to change."""
    status = cell.status
    cost = market.car.cost
    if status == "no_profit":
        why = "no decision makes a profit, so target.ratio gives no mean. Give target.m instead"
    elif not market.trades and not market.asset.has_hedge(market.horizon):
        angle = market.asset.real_world().kappa * market.horizon
        why = (
            f"κT = {angle:.4g} is not below π/4, which continuous trading needs. Give the number "
            "of trades instead, as in trades=21 for a month of daily ones"
        )
    elif status == "hedge_undefined":
        why = "the Sharpe ratio overflows. Give the asset a weaker trend, or a larger asset.sigma"
    elif decision.price is not None and decision.price < cost:
        why = f"decision.price={decision.price:.15g} is below car.cost={cost:.15g}. Raise it"
    else:
        remedy = "Raise" if target.kind == "max_risk" else "Lower"
        why = f"no decision meets target.{target.kind}={target.value:.15g}. {remedy} it"
    advice = Caveat.from_word(cell.caveats).advice
    return InputError(f"There is no hedge ({status}): {why}.\n{advice}".strip())


def _limit_in_money(position_limit: float | None, cell: Solution) -> float:
    if position_limit is None:
        return math.inf
    if cell.nv_profit is None:
        raise InputError(
            "A position limit is a multiple of the maximum profit, and here no decision makes a "
            "profit. Leave the limit out."
        )
    return position_limit * cell.nv_profit


def _caveats(cell: Solution, invested: float, limit: float) -> str:
    """The cell's, but that a limit can rule leverage out, and the state can bring it in."""
    caveats = Caveat.from_word(cell.caveats)
    most = MOST_LEVERAGE * (cell.nv_profit or 0.0)
    if limit <= most:
        caveats &= ~Caveat.LEVERAGE
    elif abs(invested) > most:
        caveats |= Caveat.LEVERAGE
    return caveats.word


def _position(market: Market, cell: Solution, state: _State, limit: float) -> Position:
    from hedgeray.hedging.rules import rule_at
    from hedgeray.hedging.strategy import Strategy

    # None of these is None in a cell that has a hedge.
    plan: dict[str, float] = vars(cell)
    price = plan["hedged_price"]
    vpq = plan["hedged_vpq"]
    strategy = Strategy(market, price, vpq, plan["m"], plan["hedged_investment_risk"], limit)
    # The price takes bP from the period's demand, evenly over time.
    size = state.demand + market.car.price_slope * price * state.elapsed / market.horizon
    prices, sizes, gains = np.array([[state.asset_price], [size], [state.gains]])
    with np.errstate(all="ignore"):
        rule = rule_at(market, vpq, state.elapsed, state.asset_price, size)
        held = strategy.holdings(rule, prices, sizes, gains)
    # Adding 0 turns −0 into 0.
    value, mitigation, investment = (part.item() + 0.0 for part in held)
    money = (mitigation + investment) * state.asset_price
    if not math.isfinite(value + money):
        raise OverflowError
    return Position(
        price=price,
        quantity=plan["hedged_quantity"],
        vpq=vpq,
        m=plan["m"],
        risk=plan["hedged_risk"],
        converged=cell.converged,
        elapsed=state.elapsed,
        asset_price=state.asset_price,
        lambda_m=strategy.goal,
        value=value,
        units=mitigation + investment,
        mitigation_units=mitigation,
        investment_units=investment,
        money=money,
        mitigation_money=mitigation * state.asset_price,
        investment_money=investment * state.asset_price,
        limited=abs(investment) * state.asset_price >= limit * (1 - 1e-12),
        caveats=_caveats(cell, investment * state.asset_price, limit),
    )


def hedge(
    market: Market | PathLike,
    target: Target | None = None,
    sim: Sim | None = None,
    *,
    price: float | None = None,
    quantity: float | None = None,
    elapsed: float = 0.0,
    asset_price: float | None = None,
    demand: float | None = None,
    gains: float | None = None,
    position_limit: float | None = None,
) -> Position:
    """The price and quantity to set for a cell, and the position to hold in the asset.

    Args:
        market: As it was at time 0, even in mid-period. Its `trades` say how often to trade.
            Or else the file of a sweep with one cell, whose target, `sim` and decision then hold
            unless they are given here.
        target: What picks the mean return. By default, `Target(ratio=1)`.
        sim: The tolerance and the seed. By default, `Sim()`.
        price: A price that is fixed, so that only the quantity is optimised.
        quantity: The reverse. Give at most one of the two.
        elapsed: Years since the start. Above 0, the next three are required.
        asset_price: The asset's price now.
        demand: The units demanded so far, met or not.
        gains: The trading gains so far, with the open position at `asset_price`.
        position_limit: The most money to invest, as a multiple of the maximum profit.

    Returns:
        The decision, and what to hold until the next trade.

    Raises:
        InputError: If the cell has no hedge. It says why, and what to change.

    Warns:
        CaveatWarning: If the position has `caveats`.

    Example:
        >>> from hedgeray import Market, hedge, load_asset, load_car
        >>> market = Market(load_car("sport"), load_asset("wti", x0=40), trades=21)
        >>> held = hedge(market, position_limit=1)
        >>> round(held.price), held.limited
        (41633, True)
    """
    decision = Decision(price=price, quantity=quantity)
    if isinstance(market, str | os.PathLike):
        from hedgeray.config.one_cell import load_one_cell

        written = load_one_cell(market)
        for note in written.notes:
            warnings.warn(note, stacklevel=2)
        market = written.market
        target = written.target if target is None else target
        sim = written.sim if sim is None else sim
        decision = written.decision if decision == Decision() else decision
    check_cell(market, target, sim, "hedge")
    target = target or Target(ratio=1)
    state = _checked_state(market, elapsed, asset_price, demand, gains)
    if position_limit is not None:
        Backtest.declared()["position_limit"].check("position_limit", position_limit)
    cell = solve_with(market, target, sim or Sim(), decision)
    if cell.status != "ok":
        raise _no_hedge(market, target, decision, cell)
    try:
        held = _position(market.rescaled(), cell, state, _limit_in_money(position_limit, cell))
    except ArithmeticError:
        raise InputError(
            "The position overflows. Check the asset price, the demand and the gains."
        ) from None
    warn_of(held.caveats)
    return held
