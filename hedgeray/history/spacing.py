"""Whether prices are daily, weekly or monthly, and where they have gaps."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hedgeray.core.aliases import Ints
from hedgeray.core.errors import InputError
from hedgeray.history.entries import Entry

SpacingName = Literal["daily", "weekly", "monthly"]


class Spacing(NamedTuple):
    """The steps between prices, in days. One over `longest` is a gap; holidays stay within it."""

    name: SpacingName
    per_year: int
    shortest: int
    longest_median: int
    longest: int


DAILY = Spacing("daily", per_year=252, shortest=1, longest_median=3, longest=10)
WEEKLY = Spacing("weekly", per_year=52, shortest=3, longest_median=8, longest=11)
MONTHLY = Spacing("monthly", per_year=12, shortest=15, longest_median=33, longest=45)

# Daily prices with a greater share of week-long steps are weekly in part.
_MOST_WEEKLY_STEPS = 0.05


def days_apart(entries: Sequence[Entry]) -> Ints:
    return np.diff([entry.day.toordinal() for entry in entries])


def infer_spacing(entries: Sequence[Entry], where: str) -> Spacing:
    """The spacing of most entries. Entries that change from one to another are refused."""
    steps = days_apart(entries)
    spacing = _spacing_of(float(np.median(steps)), where)
    uneven = steps < spacing.shortest
    if spacing is DAILY and np.mean(steps >= 7) > _MOST_WEEKLY_STEPS:
        uneven = steps >= 7
    if uneven.any():
        step = int(uneven.argmax())
        earlier = entries[step]
        later = entries[step + 1]
        raise InputError(
            f"{where}, line {later.line}: {later.day} follows {earlier.day}, but most prices are "
            f"{spacing.name}. Choose evenly spaced dates with --start and --end."
        )
    return spacing


def _spacing_of(median: float, where: str) -> Spacing:
    for spacing in (DAILY, WEEKLY, MONTHLY):
        if spacing.shortest <= median <= spacing.longest_median:
            return spacing
    raise InputError(
        f"{where}: the dates are {median:g} days apart. Use daily, weekly or monthly prices."
    )
