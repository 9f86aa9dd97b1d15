"""The position to hold for one cell, with no Ray, no Hydra and no files."""

import math
from dataclasses import dataclass

import numpy as np

from hedgeray.api.cell import solve_with
from hedgeray.core.errors import InputError
from hedgeray.core.parameters import Parameter
from hedgeray.model.decision import Decision
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.model.target import Target


@dataclass(frozen=True, kw_only=True)
class Position:
    """A cell's decision, and its hedge at one moment. A negative position is short."""

    price: float
    quantity: float
    vpq: float
    m: float
    risk: float
    """√B, as of time 0."""
    converged: bool
    """Whether the risk met `rtol`."""
    elapsed: float
    asset_price: float
    lambda_m: float | None
    """The return that the investment steers toward. None if the asset's Sharpe ratio is 0."""
    value: float
    """V_t, the risk-neutral mean of the production payoff."""
    units: float
    """θ, in units of the asset: the sum of the next two."""
    mitigation_units: float
    investment_units: float
    money: float
    """θ times the asset's price: the sum of the next two."""
    mitigation_money: float
    investment_money: float


def _state(
    market: Market, elapsed: float, state: dict[str, float | None]
) -> tuple[float, float, float, float]:
    """The checked time, asset price, demand and gains."""
    elapsed = Parameter("").check("elapsed", elapsed)
    if not 0 <= elapsed < market.horizon:
        raise InputError(
            f"elapsed={elapsed:.15g}: must be at least 0 and below the horizon, "
            f"{market.horizon:.15g}. Both are in years."
        )
    if elapsed and (lacking := [name for name, value in state.items() if value is None]):
        words = ", ".join(f"the {name.replace('_', ' ')}" for name in lacking)
        raise InputError(f"elapsed={elapsed:.15g}: in mid-period, give also {words}.")
    at_start = {"asset_price": market.asset.x0, "demand": 0.0, "gains": 0.0}
    known = at_start | {name: value for name, value in state.items() if value is not None}
    return (
        elapsed,
        Parameter("", above=0).check("asset_price", known["asset_price"]),
        Parameter("").check("demand", known["demand"]),
        Parameter("").check("gains", known["gains"]),
    )


def _no_hedge(market: Market, target: Target, decision: Decision, status: str) -> InputError:
    """Say why a cell has no position, and what to change."""
    angle, cost = market.asset.real_world().kappa * market.horizon, market.car.cost
    if status == "no_profit":
        why = "no decision makes a profit, so target.ratio gives no mean. Give target.m instead"
    elif not market.asset.has_hedge(market.horizon):
        why = f"κT = {angle:.4g} is not below π/4. Lower asset.kappa or the horizon"
    elif status == "hedge_undefined":
        why = "the Sharpe ratio overflows. Give the asset a weaker trend, or a larger asset.sigma"
    elif decision.price is not None and decision.price < cost:
        why = f"decision.price={decision.price:.15g} is below car.cost={cost:.15g}. Raise it"
    else:
        remedy = "Raise" if target.kind == "max_risk" else "Lower"
        why = f"no decision meets target.{target.kind}={target.value:.15g}. {remedy} it"
    return InputError(f"There is no hedge ({status}): {why}.")


def hedge(
    market: Market,
    target: Target | None = None,
    sim: Sim | None = None,
    *,
    price: float | None = None,
    quantity: float | None = None,
    elapsed: float = 0.0,
    asset_price: float | None = None,
    demand: float | None = None,
    gains: float | None = None,
) -> Position:
    """The price and quantity to set for a cell, and the position to hold in the asset.

    The target is `Target(ratio=1)` unless given. One of `price` and `quantity` may be fixed.

    In mid-period, keep the market as it was at time 0, and give the `elapsed` years, the
    `asset_price` now, the `demand` so far in units, and the trading `gains` so far, with the open
    position at that price. A cell that has no hedge raises an `InputError` that says why.
    """
    from hedgeray.hedging.strategy import Strategy

    target, decision = target or Target(ratio=1), Decision(price=price, quantity=quantity)
    state = {"asset_price": asset_price, "demand": demand, "gains": gains}
    elapsed, asset_price, demand, gains = _state(market, elapsed, state)
    cell = solve_with(market, target, sim or Sim(), decision)
    if cell.status != "ok":
        raise _no_hedge(market, target, decision, cell.status)
    assert cell.hedged_quantity is not None
    assert cell.hedged_risk is not None
    strategy = Strategy.of(market, vars(cell))
    # The price takes bP from the period's demand, evenly over time.
    size = demand + market.car.price_slope * strategy.price * elapsed / market.horizon
    with np.errstate(all="ignore"):
        held = strategy.holdings(elapsed, *np.array([[asset_price], [size], [gains]]))
    value, mitigation, investment = (float(part[0]) + 0.0 for part in held)
    if not math.isfinite(value + (mitigation + investment) * asset_price):
        raise InputError("The position overflows. Check the asset price, the demand and the gains.")
    return Position(
        price=strategy.price,
        quantity=cell.hedged_quantity,
        vpq=strategy.vpq,
        m=strategy.m,
        risk=cell.hedged_risk,
        converged=cell.converged,
        elapsed=elapsed,
        asset_price=asset_price,
        lambda_m=strategy.goal,
        value=value,
        units=mitigation + investment,
        mitigation_units=mitigation,
        investment_units=investment,
        money=(mitigation + investment) * asset_price,
        mitigation_money=mitigation * asset_price,
        investment_money=investment * asset_price,
    )
