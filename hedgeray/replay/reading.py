"""Read a file of prices, and choose the months to replay."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from hedgeray.calibrate.estimators import FEWEST_PRICES, to_steps
from hedgeray.core.errors import InputError
from hedgeray.history.hints import Hints
from hedgeray.history.periods import (
    Period,
    chosen_period,
    month_end,
    month_start,
    months_of,
    skipped_periods,
)
from hedgeray.history.reading import Reading
from hedgeray.history.roles import ASSET_PRICE
from hedgeray.history.series import Series, read_series
from hedgeray.history.sheets import File
from hedgeray.history.spacing import DAILY, WEEKLY, Spacing
from hedgeray.model.replay import WINDOW
from hedgeray.replay.history import History, months_in, months_later

_FEWEST_TO_SPACE = 3
"""Fewer prices than these do not show how far apart they are meant to be."""


class Prices(NamedTuple):
    history: History
    months: list[date]
    """The first day of each month to replay."""
    where: str
    notes: list[str]


def _earliest_month(series: Series, window_years: float) -> date:
    """The first that has a whole window before it, or with no window a price."""
    if math.isnan(window_years):
        return months_later(series.span().first, 1)
    return months_later(series.whole_months().first, months_in(window_years))


def _first_month(series: Series, chosen: Period, windows: Sequence[float]) -> date:
    """Every window starts in the same month, so that they can be compared."""
    longest = max(windows, key=lambda window: _earliest_month(series, window))
    earliest = _earliest_month(series, longest)
    span = series.span()
    needs = "a price before it" if math.isnan(longest) else f"{WINDOW}={longest:g} before it"
    found = f"{series.where} runs from {span.first} to {span.last}"
    if earliest > span.last:
        raise InputError(f"{found}, so no month has {needs}. Use a longer file.")
    if chosen.first > span.last:
        raise InputError(f"{found}, which is before --start.")
    first = earliest if chosen.first == date.min else month_start(chosen.first)
    if min(first, chosen.last) < earliest:
        flag = "--start" if first < earliest else "--end"
        raise InputError(
            f"{found}, so the first month that has {needs} is {earliest:%Y-%m}. "
            f"Use a later {flag}, or a longer file."
        )
    return first


def _has_ended(last: date, spacing: Spacing) -> bool:
    """Whether no further price is due in the month of the last."""
    if spacing is DAILY:
        return not np.busday_count(last + timedelta(days=1), months_later(last, 1))
    return spacing is not WEEKLY or last + timedelta(weeks=1) > month_end(last)


def _check_windows(windows: Sequence[float], spacing: Spacing) -> None:
    for window in windows:
        count = months_in(window) * spacing.per_year / 12
        if not math.isnan(window) and count <= FEWEST_PRICES:
            raise InputError(
                f"{WINDOW}={window:g}: that is about {count:.0f} {spacing.name} prices, and a fit "
                f"needs more than {FEWEST_PRICES}. Use a longer window.",
                key=WINDOW,
            )


def _period_notes(chosen: Period, last_price: date, months: Sequence[date]) -> Iterator[str]:
    last_day = month_end(months[-1])
    starts_late = chosen.first > months[0]
    if starts_late or chosen.last < last_day:
        yield f"Months are replayed whole, so this runs from {months[0]} to {last_day}."
    if chosen.last > last_day and (chosen.last < date.max or last_price > last_day):
        yield f"The prices end on {last_price}, so the last whole month is {months[-1]:%Y-%m}."


def _spacing_notes(spacing: Spacing) -> Iterator[str]:
    if spacing is not DAILY:
        yield (
            f"If these {spacing.name} prices are averages, as FRED's and EIA's are, nobody could "
            "have traded at them, and they understate the risk. Daily prices avoid that."
        )


def _hints(reading: Reading) -> Hints:
    return Hints(
        sheet=reading.get("sheet"),
        date_column=reading.get("date_column"),
        date_order=reading.get("date_order"),
        decimal=reading.get("decimal"),
        only=reading.get("only") or {},
    )


def read_prices(path: File, reading: Reading, windows: Sequence[float]) -> Prices:
    """`start` and `end` choose the months. The longest window reaches further back; NaN is none."""
    chosen = chosen_period(reading.get("start"), reading.get("end"))
    skipped = skipped_periods(reading.get("skip", ()))
    series = read_series(path, ASSET_PRICE, reading.get("column"), _hints(reading))
    last_price = series.span().last
    first = _first_month(series, chosen, windows)
    last_day = month_end(min(chosen.last, last_price))
    used = Period(months_later(first, -max(map(months_in, windows))), last_day)
    entries, _ = series.within(used, skipped)
    if len(entries) < _FEWEST_TO_SPACE:
        raise InputError(
            f"{series.where} has {len(entries)} prices from {used.first} to {used.last}, which is "
            "too few. Widen --start and --end."
        )
    steps = to_steps(entries, series.where)
    _check_windows(windows, steps.spacing)

    months = months_of(Period(first, last_day))
    if last_price < last_day and not _has_ended(last_price, steps.spacing):
        months.pop()
    if not months:
        raise InputError(f"{series.where} ends on {last_price}, before {first:%Y-%m} is over.")
    days = np.array([entry.day.toordinal() for entry in entries])
    prices = np.array([entry.value for entry in entries], float)
    notes = [
        *series.warnings,
        *series.idle_skips(skipped),
        *steps.warnings,
        *_spacing_notes(steps.spacing),
        *_period_notes(chosen, last_price, months),
    ]
    return Prices(History(days, prices, steps.spacing), months, series.where, notes)
