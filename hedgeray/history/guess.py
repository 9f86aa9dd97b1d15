"""Tell which column is meant when no flag says, by its heading and then by its numbers."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Sequence

from hedgeray.core.errors import InputError
from hedgeray.history.column import Column, ask_which
from hedgeray.history.numbers import is_money
from hedgeray.history.roles import CAR_PRICE, CURRENCIES, NEUTRAL_WORDS, Role
from hedgeray.history.text import tokens, words

# In these phrases, a word that would rule out a heading means something else.
_HARMLESS = re.compile(r"total return|(high|low)[- ]sul\w+|volume[- ]weighted", re.I)
# A column that follows another this closely may have been computed from it.
_TRACKING = 0.5
# Revenue follows the units sold more closely still.
_CLOSE_TRACKING = 0.9


def guess_values(columns: Sequence[Column], role: Role) -> Column:
    """The column with a usual name, or else the only one with numbers."""
    numeric = [column for column in columns if column.is_numeric]
    likely = [
        column
        for column in numeric
        if not _has_word(column, role.akin) and not _is_unlike(column, role, numeric)
    ]
    for names in role.names:
        found = _best_named(likely, names)
        if len(found) == 1:
            others = [column for column in likely if column not in found]
            found += [other for other in others if _is_rival(other, found[0], names, role)]
        if len(found) > 1:
            raise ask_which(found, role.flag)
        if not found and not role.counts_units:
            # Its cells are empty or flawed, which reading them will explain.
            found = _called([column for column in columns if not column.values], _is_just, names)
        if found:
            return found[0]
    return _only_numbers(numeric, role, columns[0].table.sheet.where)


def _best_named(columns: Sequence[Column], names: Collection[str]) -> list[Column]:
    """Close goes before Close (D-1), that before Closing price, and that before WTI close."""
    just = _called(columns, _is_just, names)
    qualified = _called(columns, _is_only_qualified, names)
    both = [column for column in just if column in qualified]
    return both or just or qualified or _called(columns, _mentions, names)


def _only_numbers(numeric: Sequence[Column], role: Role, where: str) -> Column:
    if not numeric:
        raise InputError(
            f"{where} has dates but no column of numbers. If there is one, name it with "
            f"{role.flag}."
        )
    if len(numeric) > 1:
        raise ask_which(numeric, role.flag)
    if _is_unlike(numeric[0], role, numeric):
        wanted = "a number of units sold" if role.counts_units else f"a {role.noun}"
        raise InputError(
            f"{where}: '{numeric[0].name}' does not look like {wanted}. If it is, say so with "
            f"{role.flag} {numeric[0].position + 1}."
        )
    return numeric[0]


def _called(
    columns: Sequence[Column], test: Callable[[str, Collection[str]], bool], names: Collection[str]
) -> list[Column]:
    return [c for c in columns if any(test(heading, names) for heading in c.headings)]


def _is_just(heading: str, names: Collection[str]) -> bool:
    return words(heading) in names


def _is_only_qualified(heading: str, names: Collection[str]) -> bool:
    """Such as "Closing price, USD". A number may be a lag, as in Close-1."""
    is_plain = all(word in names or word in NEUTRAL_WORDS for word in tokens(heading))
    return is_plain and _mentions(heading, names) and not re.search(r"\d", heading)


def _mentions(heading: str, names: Collection[str]) -> bool:
    return any(word in names for word in tokens(heading))


def _has_word(column: Column, names: Collection[str]) -> bool:
    return _mentions(_HARMLESS.sub("", column.name), names)


def _is_unlike(column: Column, role: Role, numeric: Sequence[Column]) -> bool:
    if _has_word(column, role.unlike):
        return True
    return role.counts_units and (any(map(is_money, column.cells)) or _is_revenue(column, numeric))


def _is_revenue(column: Column, numeric: Sequence[Column]) -> bool:
    """Whether it is the price times another column, perhaps in thousands or millions."""
    others = [other for other in numeric if other.table is column.table and other is not column]
    prices = [c for c in others if any(_has_word(c, names) for names in CAR_PRICE.names)]
    counts = [c for c in others if c.is_whole]
    return any(_is_product(column, p, n) for p in prices for n in counts if p is not n)


def _is_product(column: Column, price: Column, count: Column) -> bool:
    rows = column.values.keys() & price.values.keys() & count.values.keys()
    ratios = [price.values[row] * count.values[row] / column.values[row] for row in rows]
    # Discounts part revenue from the list price. A scaled one must agree closely to be told.
    tolerances = {1: 0.25, 1e3: 0.01, 1e6: 0.01}
    return any(
        sum(math.isclose(ratio, scale, rel_tol=tolerance) for ratio in ratios) > 0.9 * len(ratios)
        for scale, tolerance in tolerances.items()
    )


def _is_rival(other: Column, chosen: Column, names: Collection[str], role: Role) -> bool:
    """Whether another column could as well be meant."""
    is_named = any(_has_word(other, usual) for usual in role.names)
    if role.counts_units and not is_named and other.is_whole and not chosen.is_whole:
        # Sales may be revenue in millions, beside units under a name that is not known.
        return _correlation(chosen, other) > _CLOSE_TRACKING
    # A price in a named currency may have been converted from the one beside it.
    may_be_converted = _has_word(chosen, CURRENCIES) and not is_named
    if _called([chosen], _is_only_qualified, names) and not may_be_converted:
        # Some brokers' Close is the day before's, beside today's Last.
        is_plainly_named = any(_is_just(other.name, usual) for usual in role.names)
        return is_plainly_named and _is_shifted(chosen, other)
    if is_named or role.has_versions:
        # A car's price and sales follow each other and the asset, so only names count.
        return is_named
    # WTI price is a price, but price_z and Price20 are made from one.
    has_suffix = words(chosen.name).rpartition(" ")[2] not in {*names, *NEUTRAL_WORDS}
    is_elsewhere = other.table is not chosen.table
    return has_suffix or is_elsewhere or abs(_correlation(chosen, other)) > _TRACKING


def _is_shifted(one: Column, other: Column) -> bool:
    """Whether one repeats the other a row later, or a row earlier."""

    def matches(shift: int) -> int:
        return sum(value == other.values.get(row + shift) for row, value in one.values.items())

    return max(matches(-1), matches(1)) > max(matches(0), len(one.values) / 3)


def _correlation(one: Column, other: Column) -> float:
    rows = one.values.keys() & other.values.keys()
    ones = [one.values[row] for row in rows]
    others = [other.values[row] for row in rows]
    try:
        return statistics.correlation(ones, others)
    except statistics.StatisticsError:
        return 0.0
