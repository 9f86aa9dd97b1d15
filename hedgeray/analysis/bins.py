"""An input cut into bins at round numbers, and any choice of those bins as SQL."""

import math
import re
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import cache

import duckdb
import numpy as np

from hedgeray.analysis.levels import Levels, numbered
from hedgeray.analysis.source import quoted
from hedgeray.core.aliases import Floats, Ints, Mask

_MOST_BINS = 64
_MOST_WORDS = 12
"""Text with more values, as a replay's months have, is cut in its order like a number."""
_DIGITS = range(3, 18)


@cache
def _keywords() -> set[str]:
    with duckdb.connect() as connection:
        sql = "select keyword_name from duckdb_keywords() where keyword_category <> 'unreserved'"
        return {word for (word,) in connection.execute(sql).fetchall()}


def _identifier(name: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_]\w*", name) and name.lower() not in _keywords()
    return name if is_plain else quoted(name)


def _literal(value: float | str) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return repr(float(value)).removesuffix(".0")


def _rounded_toward(value: float, limit: float) -> float:
    """A short number from `value` up to, but not reaching, `limit`."""
    rounding = ROUND_CEILING if limit > value else ROUND_FLOOR
    for digits in _DIGITS:
        short = float(Context(digits, rounding).create_decimal(repr(float(value))))
        if abs(short - value) < abs(limit - value):
            return short
    return value


def _round_cuts(values: Floats) -> Floats:
    """Near the quantiles of some sorted values, with no more digits than their spacing needs."""
    quantiles = np.quantile(values, np.linspace(0, 1, _MOST_BINS + 1))
    spaced = zip(quantiles[1:-1].tolist(), np.gradient(quantiles)[1:-1].tolist(), strict=True)
    return np.unique([round(cut, -math.floor(math.log10(2 * gap))) for cut, gap in spaced])


@dataclass(frozen=True)
class Bins:
    """The bins are in order. Null has one more, which may be empty."""

    name: str
    codes: Ints
    """Each row's bin."""
    lows: list[float] | list[str]
    highs: list[float] | list[str]
    """Bounds that each bin's values meet, and those of no other bin."""
    is_ordered: bool
    is_cut: bool = False
    """Whether a bin is a range, and not one value."""

    @classmethod
    def of(cls, name: str, column: Levels) -> "Bins":
        values = column.values[: len(column) - column.has_null]
        if column.is_text:
            words = values.tolist()
            return cls(name, column.codes, words, words, len(words) > _MOST_WORDS)
        if len(values) > _MOST_BINS:
            return cls._at_cuts(name, column, values)
        lows = list(map(_rounded_toward, values, [-math.inf, *values[:-1]]))
        highs = list(map(_rounded_toward, values, [*values[1:], math.inf]))
        return cls(name, column.codes, lows, highs, is_ordered=True)

    @classmethod
    def _at_cuts(cls, name: str, column: Levels, values: Floats) -> "Bins":
        cuts = _round_cuts(values)
        bins = numbered(np.searchsorted(cuts, values, side="right"))
        starts = np.flatnonzero(np.diff(bins.codes)) + 1
        inner = cuts[bins.values[1:] - 1].tolist()
        # A value that lies on a cut belongs to the bin above it.
        highs = [
            cut if cut < values[start] else _rounded_toward(values[start - 1], cut)
            for cut, start in zip(inner, starts, strict=True)
        ]
        codes = np.append(bins.codes, len(bins))[column.codes]
        return cls(
            name, codes, [values[0], *inner], [*highs, values[-1]], is_ordered=True, is_cut=True
        )

    @property
    def null(self) -> int:
        """The number of null's bin, and so the count of the others."""
        return len(self.lows)

    @property
    def is_text(self) -> bool:
        return isinstance(self.lows[0], str)

    def _comparison(self, chosen: Ints) -> str:
        low = _literal(self.lows[chosen[0]])
        high = _literal(self.highs[chosen[-1]])
        if len(chosen) == self.null:
            return "is not null"
        if not self.is_ordered:
            words = [_literal(self.lows[place]) for place in chosen]
            return f"= {low}" if len(words) == 1 else f"in ({', '.join(words)})"
        if chosen[0] == 0:
            return f"<= {high}"
        if chosen[-1] == self.null - 1:
            return f">= {low}"
        return f"= {low}" if low == high else f"between {low} and {high}"

    def sql(self, chosen: Mask) -> str:
        """The condition that a row lies in some of the bins: a stretch, if they are ordered."""
        name = _identifier(self.name)
        if not chosen[:-1].any():
            return f"{name} is null"
        condition = f"{name} {self._comparison(np.flatnonzero(chosen[:-1]))}"
        has_nulls = chosen[-1] and (self.codes == self.null).any()
        return f"({condition} or {name} is null)" if has_nulls else condition
