"""The caveats of a hedge, whichever solver found it."""

import math
from typing import NamedTuple

from hedgeray.caveats.daily import Daily, daily_trading, is_untradeable
from hedgeray.core.codes import MOST_LEVERAGE, Caveat
from hedgeray.model.asset import Dynamics
from hedgeray.numerics.jit import helper, kernel, lean
from hedgeray.numerics.log_price import continuous_leverage

# Numba takes no flags.
_UNTRADEABLE = Caveat.UNTRADEABLE.value
_LEVERAGE = Caveat.LEVERAGE.value


class Trading(NamedTuple):
    """How a market is hedged."""

    law: Dynamics
    horizon: float
    is_continuous: bool
    sharpe: float
    leverage: float
    """a, at the first trade."""
    financial_share: float
    """The asset's part of the market size's variance."""
    profit: float
    """The maximum, or 0 if there is none."""


def financial_share(swing: float, noise: float, horizon: float) -> float:
    """`swing` is B · X₀ · σ."""
    financial = swing * swing * horizon / 3
    return min(financial / (financial + noise * noise * horizon), 1 - 1e-12)


@lean
def continuously(
    law: Dynamics, horizon: float, sharpe: float, share: float, profit: float
) -> Trading:
    leverage, _ = continuous_leverage(law, horizon)
    return Trading(law, horizon, True, sharpe, leverage, share, profit)


@helper
def prepare(trading: Trading) -> Daily:
    sharpe = trading.sharpe if trading.is_continuous else 0.0
    return daily_trading(trading.law, trading.horizon, sharpe, trading.financial_share)


@lean
def _position(trading: Trading, investment: float) -> float:
    """The money invested: at first, or the steady amount with that risk, whichever is more."""
    if not trading.sharpe:
        return 0.0
    at_first = abs(trading.leverage) * (trading.sharpe + 1 / trading.sharpe)
    return investment * max(at_first, 1 / (trading.law.sigma * math.sqrt(trading.horizon)))


@lean
def hedge_caveats(
    trading: Trading, daily: Daily, investment: float, unhedgeable: float, below: float
) -> int:
    """For a cell's two risks, and its chance that some units go unsold."""
    caveats = 0
    if trading.is_continuous and is_untradeable(daily, investment, unhedgeable, below):
        caveats |= _UNTRADEABLE
    if _position(trading, investment) > MOST_LEVERAGE * trading.profit:
        caveats |= _LEVERAGE
    return caveats


@kernel
def caveats_of_one(trading: Trading, investment: float, unhedgeable: float, below: float) -> int:
    return hedge_caveats(trading, prepare(trading), investment, unhedgeable, below)
