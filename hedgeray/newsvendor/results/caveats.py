"""Add the caveats that depend on a decision and on its hedge."""

import math

import numpy as np
from numpy.typing import NDArray

from hedgeray.caveats.trading import Trading, hedge_caveats, prepare
from hedgeray.core.aliases import Floats
from hedgeray.core.codes import Caveat
from hedgeray.core.records import Rows
from hedgeray.newsvendor.optimise.path import Problem, root_of, shortfall_at
from hedgeray.newsvendor.simulate.curves import locate, read
from hedgeray.numerics.jackknife import POOLED
from hedgeray.numerics.jit import kernel, lean

_NEGATIVE_DEMAND = Caveat.NEGATIVE_DEMAND.value
_MEAN_MOVED = 0.01
_VARIANCE_MOVED = 0.05
_NEGLIGIBLE_RISK = 1e-3
"""The first and the last are shares of the money at stake, and the second of the variance."""


@lean
def _moments(real: Problem, vpq: float) -> tuple[float, float]:
    """The mean and the mean square of (R − A_T)⁺."""
    place = locate(real.nodes, vpq)
    mean, _ = shortfall_at(real, place, vpq, POOLED)
    log_variance, _ = read(real.spread, place, POOLED)
    return mean, root_of(log_variance) ** 2 + mean * mean


@lean
def _needs_negative_demand(
    real: Problem, price: float, vpq: float, payoff_share: float, stake: float
) -> bool:
    """Whether cutting demand off at zero would move a decision's mean or its risk.

    `payoff_share` is the part of the return's variance that comes from the payoff.
    """
    if math.isnan(price):
        return False
    net = price - real.salvage
    floor = real.price_slope * price
    negative, negative_square = _moments(real, floor)
    # What negative demand adds to the mean square of the unsold units.
    added = negative_square + 2 * max(vpq - floor, 0.0) * negative
    if net * math.sqrt(added) <= _NEGLIGIBLE_RISK * stake:
        return False
    _, square = _moments(real, vpq)
    return net * negative > _MEAN_MOVED * stake or payoff_share * added > _VARIANCE_MOVED * square


@kernel
def flag_frontier(real: Problem, trading: Trading, caveats: int, out: Rows) -> None:
    """Give each `FrontierResult` its own caveats, and its market's."""
    daily = prepare(trading)
    for row in out:
        stake = row.m if row.m > trading.profit else trading.profit
        own = caveats
        if not math.isnan(row.hedged_risk):
            risks = row.hedged_investment_risk, row.hedged_unhedgeable_risk
            own |= hedge_caveats(trading, daily, *risks, row.hedged_service_level)
            share = (row.hedged_unhedgeable_risk / max(row.hedged_risk, 1e-300)) ** 2
            if _needs_negative_demand(real, row.hedged_price, row.hedged_vpq, share, stake):
                own |= _NEGATIVE_DEMAND
        if _needs_negative_demand(real, row.unhedged_price, row.unhedged_vpq, 1.0, stake):
            own |= _NEGATIVE_DEMAND
        row.caveats = own


@lean
def caveats_of_decision(real: Problem, price: float, vpq: float, profit: float) -> int:
    """For a decision with no hedge to check."""
    return _NEGATIVE_DEMAND if _needs_negative_demand(real, price, vpq, 1.0, profit) else 0


@kernel
def decision_caveats(
    real: Problem, prices: Floats, vpqs: Floats, profit: float
) -> NDArray[np.int8]:
    caveats = np.zeros(len(prices), np.int8)
    for cell in range(len(prices)):
        caveats[cell] = caveats_of_decision(real, prices[cell], vpqs[cell], profit)
    return caveats
