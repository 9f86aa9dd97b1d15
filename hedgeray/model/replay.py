"""How history is replayed: what each month is planned on, and the terms of trading."""

from dataclasses import dataclass
from datetime import date
from typing import ClassVar

from hedgeray.core.parameters import Parameters, optional, parameter
from hedgeray.model.backtest import STRATEGIES

REPLAYED = (*STRATEGIES, "unhedged")
"""A backtest's strategies, and the best plan with no trading for the same m."""
WINDOW = "replay.window_years"
MONTH = "replay.month"
PRICES_HASH = "replay.prices_hash"
"""These last two are keys of a design but of no config: they come from the file of prices."""


@dataclass(frozen=True, kw_only=True)
class Replay(Parameters):
    """The history in each fit, the terms of trading, and the size of the sample."""

    prefix: ClassVar[str] = "replay."

    window_years: float | None = optional(
        "History in each month's fit. It is rounded to whole months. Null for the config's asset.",
        "years",
        above=0,
        at_most=200,
    )
    position_limit: float | None = optional(
        "The most money in the investment position, over `nv_profit`. Null for no limit.",
        at_least=0,
    )
    trading_cost: float = parameter(
        "Trading cost. It is a share of the money traded.", default=0.0, at_least=0, at_most=1
    )
    paths: int = parameter(
        "Simulated paths of demand's noise in each month.",
        default=1000,
        at_least=100,
        at_most=1_000_000,
        whole=True,
    )


def month_number(day: date) -> float:
    """A design holds only numbers, so March 2020 is 202003 there."""
    return 100.0 * day.year + day.month


def first_day(month: float) -> date:
    """Of the month that has this number."""
    return date(*divmod(int(month), 100), 1)
