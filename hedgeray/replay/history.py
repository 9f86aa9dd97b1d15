"""A history of prices, and the part of it that one month may know."""

import hashlib
import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from hedgeray.calibrate.estimators import FEWEST_PRICES, NoReversion, Steps, fit_eou, fit_gbm
from hedgeray.core.aliases import Floats, Ints
from hedgeray.history.periods import month_end
from hedgeray.history.spacing import Spacing
from hedgeray.model.asset import EOU, Asset

_HASH_BYTES = 6
"""A float holds this many exactly."""


def months_later(first: date, count: int) -> date:
    """The first day of the month `count` after a day's own."""
    year, month = divmod(12 * first.year + first.month - 1 + count, 12)
    return date(year, month + 1, 1) if year >= date.min.year else date.min


def months_in(window_years: float) -> int:
    """How far a month looks back. With no window, which is NaN, it needs only X₀."""
    return 1 if math.isnan(window_years) else max(round(12 * window_years), 1)


@dataclass(frozen=True, eq=False)
class History:
    """Prices in the order of their days. It travels to the workers with each batch."""

    days: Ints
    """As ordinals."""
    prices: Floats
    spacing: Spacing

    def _between(self, first: date, stop: date) -> "History":
        start, end = np.searchsorted(self.days, [first.toordinal(), stop.toordinal()])
        return History(self.days[start:end], self.prices[start:end], self.spacing)

    def month(self, first: date, window_years: float) -> "Month":
        past = self._between(months_later(first, -months_in(window_years)), first)
        if math.isnan(window_years):
            past = History(past.days[-1:], past.prices[-1:], self.spacing)
        return Month(first, past, self._between(first, months_later(first, 1)))

    def _steps(self) -> Steps:
        """As `calibrate` takes them: without those that cross a gap."""
        is_kept = np.diff(self.days) <= self.spacing.longest
        logs = np.log(self.prices)
        last_price = float(self.prices[-1])
        return Steps(logs[:-1][is_kept], logs[1:][is_kept], last_price, self.spacing, [])

    def fit(self, model: str) -> Asset | None:
        """A GBM if an EOU does not revert. None if the prices are too few, or do not move."""
        if len(self.prices) < FEWEST_PRICES:
            return None
        steps = self._steps()
        if len(steps.before) < FEWEST_PRICES - 1 or np.ptp(steps.before) == 0:
            return None
        try:
            return (fit_eou if model == EOU.model else fit_gbm)(steps).asset
        except NoReversion:
            return fit_gbm(steps).asset


@dataclass(frozen=True)
class Month:
    """All the prices that a month uses. Its plan is made from `past` alone."""

    first: date
    past: History
    own: History

    @property
    def is_whole(self) -> bool:
        """Whether its prices run from X₀ to its end with no gap."""
        if not len(self.past.days) or not len(self.own.days):
            return False
        days = [self.past.days[-1], *self.own.days, month_end(self.first).toordinal()]
        return bool(np.diff(days).max() <= self.own.spacing.longest)

    @property
    def prices(self) -> Floats:
        """X₀, and then the month's own."""
        return np.append(self.past.prices[-1:], self.own.prices)

    @property
    def prices_hash(self) -> int:
        """Stored ids depend on its staying put."""
        digest = hashlib.sha256(self.own.spacing.name.encode())
        for part in (self.past, self.own):
            digest.update(part.days.astype("<i8").tobytes())
            digest.update(part.prices.astype("<f8").tobytes())
        return int.from_bytes(digest.digest()[:_HASH_BYTES], "little")
