"""A whole column decides whether the day or the month is first, and whether they were swapped.

A spreadsheet that opens 01/04/2021 with the wrong order stores 1 April for 4 January, and leaves
01/13/2021 as text. Such damage is undone where the column proves it, and always announced.
"""

import statistics
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from hedgeray.core.errors import InputError
from hedgeray.history.dates import ORDERS, is_weekend, readings
from hedgeray.history.hints import DateOrder, Hints, Misfit

Days = list[date | None]
_MONTHS = 12
# Fewer signs of a swap than this may be chance.
_FEWEST_SIGNS = 3


class DateColumn(NamedTuple):
    """Each cell's date or None, and whether any of them depends on the order."""

    days: Days
    order_matters: bool
    warnings: list[str]


def read_dates(texts: Sequence[str], hints: Hints, where: str) -> DateColumn:
    cells = list(map(readings, texts))
    by_order = {order: [cell.get(order) for cell in cells] for order in ORDERS}
    order_matters = any(days != by_order["ymd"] for days in by_order.values())
    warnings: list[str] = []
    if not order_matters:
        days = by_order["ymd"]
    elif hints.date_order is None:
        days, warnings = _infer_order(texts, by_order, hints, where)
    else:
        days = _obey_order(texts, by_order, hints.date_order, hints, where)
    if hints.date_order == "ymd":
        return DateColumn(days, order_matters, warnings)
    remedy = "Use the original download"
    if not order_matters:
        remedy += f", or keep the dates as they stand with {hints.flag('date_order')} ymd"
    mended, announcements = _undo_damage(days, remedy, where)
    return DateColumn(mended, order_matters, warnings + announcements)


def _fullest(by_order: dict[DateOrder, Days]) -> dict[DateOrder, Days]:
    """The orders that read the most cells."""
    fewest = min(days.count(None) for days in by_order.values())
    return {order: days for order, days in by_order.items() if days.count(None) == fewest}


def _obey_order(
    texts: Sequence[str],
    by_order: dict[DateOrder, Days],
    order: DateOrder,
    hints: Hints,
    where: str,
) -> Days:
    days = by_order[order]
    if order not in _fullest(by_order):
        unread = next(text for text in texts if readings(text) and order not in readings(text))
        problem = f"{unread} cannot be read {ORDERS[order]}"
    elif _are_months_in_january(_known(days)):
        problem = f"read {ORDERS[order]}, every date would be in early January"
    else:
        return days
    raise Misfit(
        f"{where}: {problem}. Change or leave out {hints.flag('date_order')}.", "date_order"
    )


def _infer_order(
    texts: Sequence[str], by_order: dict[DateOrder, Days], hints: Hints, where: str
) -> tuple[Days, list[str]]:
    possible = _fullest(by_order)
    differing = [text for text in texts if len(set(map(readings(text).get, possible))) > 1]
    if not differing:
        return next(iter(possible.values())), []
    even = [order for order, days in possible.items() if _are_evenly_spaced(_known(days))]
    flags = " or ".join(f"{hints.flag('date_order')} {order}" for order in possible)
    if len(even) != 1:
        raise InputError(
            f"{where}: dates such as {differing[0]} can be read "
            f"{' or '.join(ORDERS[order] for order in possible)}. Say which, with {flags}."
        )
    warning = (
        f"{where}: dates such as {differing[0]} were read {ORDERS[even[0]]}, as only that spaces "
        f"them evenly. {flags} settles it."
    )
    return possible[even[0]], [warning]


def _undo_damage(days: Days, remedy: str, where: str) -> tuple[Days, list[str]]:
    known = _known(days)
    if _are_swapped(known):
        mend = _swap
        damage = "the day and the month are swapped wherever both are 12 or less"
    elif _have_years_for_days(known):
        mend = _day_to_year
        damage = "months such as Jan-16 have become days of one year"
    elif _are_misplaced_at_weekends(known):
        raise InputError(
            f"{where}: some dates seem to have their day and month swapped, as by a spreadsheet "
            f"set for another country. {remedy}."
        )
    else:
        return days, []
    example = next(day for day in known if mend(day) != day)
    warning = (
        f"{where}: {damage}, as when a spreadsheet misreads a download. That was undone, so "
        f"{example} was read as {mend(example)}. {remedy}."
    )
    return [mend(day) if day else None for day in days], [warning]


def _known(days: Days) -> list[date]:
    return [day for day in days if day]


def _swap(day: date) -> date:
    return date(day.year, day.day, day.month) if day.day <= _MONTHS else day


def _day_to_year(day: date) -> date:
    return date(2000 + day.day, day.month, 1)


def _are_swapped(days: list[date]) -> bool:
    swapped = list(map(_swap, days))
    restores_order = len(days) > _MONTHS and _are_in_order(swapped) and not _are_in_order(days)
    clears_weekends = _are_misplaced_at_weekends(days) and not any(map(is_weekend, swapped))
    return restores_order or clears_weekends or _are_months_in_january(days)


def _are_months_in_january(days: list[date]) -> bool:
    """The firsts of the months, swapped, are 1 to 12 January of each year."""
    return len(set(days)) > _MONTHS and all(day.month == 1 and day.day <= _MONTHS for day in days)


def _are_misplaced_at_weekends(days: list[date]) -> bool:
    """Trading days fall at weekends only where a swap could have put them."""
    at_weekends = list(filter(is_weekend, days))
    return (
        len({day.day for day in at_weekends}) >= _FEWEST_SIGNS
        and sum(day.day > _MONTHS for day in days) > _MONTHS
        and not any(is_weekend(_swap(day)) for day in at_weekends)
    )


def _have_years_for_days(days: list[date]) -> bool:
    distinct = list(dict.fromkeys(days))
    if len(distinct) <= _MONTHS or len({day.year for day in distinct}) > 1:
        return False
    months = map(_day_to_year, distinct)
    return all(28 <= abs((later - earlier).days) <= 31 for earlier, later in pairwise(months))


def _are_in_order(days: list[date]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _are_evenly_spaced(days: list[date]) -> bool:
    gaps = [(later - earlier).days for earlier, later in pairwise(sorted(set(days)))]
    return bool(gaps) and max(gaps) <= 10 * statistics.median(gaps)
