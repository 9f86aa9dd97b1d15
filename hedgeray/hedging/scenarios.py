"""Scenarios: the asset's price and the market size, date by date, on many paths at once."""

from typing import Protocol

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Asset


class Scenarios(Protocol):
    """They show only the present, so whoever trades on them cannot look ahead."""

    prices: Floats
    sizes: Floats
    """The market size so far."""
    trades: int
    """How often the position is changed, the first time at the start."""
    truth: Asset
    """An asset whose paths reach as far as these do."""

    def steps_after(self, trade: int) -> int:
        """How many steps lead from a trade to the next, or to the end."""

    def advance(self) -> None:
        """Move `prices` and `sizes` on by one step, in place."""
