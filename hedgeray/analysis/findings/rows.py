"""The rows that findings are about, and the phrases that they share."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from hedgeray.analysis.wording import described
from hedgeray.core.columns import Column
from hedgeray.store.axes import Axes
from hedgeray.store.doubts import MARKS, in_words

_MOST_INPUTS = 6


class Finding(NamedTuple):
    topic: str
    text: str
    """Code stands between backticks."""
    is_warning: bool = False


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of one table."""

    name: str
    columns: Mapping[str, Column]
    axes: Axes
    read: Callable[[Iterable[str]], pd.DataFrame]
    """Some of their columns, with the index of the axes' keys."""

    def doubted(self) -> pd.Series:
        """Whether each has a caveat or a mark."""
        marks = [name for name in MARKS if name in self.columns]
        rows = self.read(["caveats", *marks])
        has_caveats = rows["caveats"].notna() & (rows["caveats"] != "")
        return has_caveats | rows[marks].eq(True).any(axis=1)

    def place(self, row: Hashable, apart: Iterable[str] = ()) -> str:
        """What sets a row apart from the others, such as "sport, X₀ = 40"."""
        keys = self.axes.keys.drop(columns=list(apart), errors="ignore")
        names = list(keys)
        if len(names) > _MOST_INPUTS:
            # The others follow these.
            free = (*self.axes.gridded, *self.axes.scattered, "target_value")
            names = [name for name in names if name in free]
        values = {name: keys.at[row, name] for name in names}
        if "target_value" in values and "target_kind" in self.axes.fixed:
            values["target_kind"] = self.axes.fixed["target_kind"]
        return described(self, values)

    def groups(self, apart: Iterable[str]) -> pd.Series:
        """A number for each set of rows that differ only in some inputs."""
        keys = self.axes.keys
        rest = [name for name in (*self.axes.gridded, *self.axes.scattered) if name not in apart]
        if not rest:
            return pd.Series(0, keys.index)
        return keys.groupby(rest, observed=True, dropna=False).ngroup()


def trusted(values: pd.DataFrame, doubted: pd.Series) -> pd.DataFrame:
    """The rows that have no caveats, or all if none is free of them."""
    is_sound = ~doubted[values.index]
    return values[is_sound] if is_sound.any() else values


def on_trust(values: pd.DataFrame, doubted: pd.Series, noun: str = "cell") -> Iterator[str]:
    """What `trusted` did."""
    count = int(doubted[values.index].sum())
    if count == len(values):
        yield f"{'It has' if count == 1 else 'They all have'} caveats, so this may mislead."
    elif count:
        yield f"That leaves out {in_words(count, noun)} with caveats."


def span(values: pd.Series, form: Callable[[float], str]) -> str:
    """Such as "4.1% to 37.4%", or one value if both ends print alike."""
    least, most = form(values.min()), form(values.max())
    return least if least == most else f"{least} to {most}"


def share_of(count: int, total: int, noun: str = "cell") -> str:
    """Such as "2 of 6 cells"."""
    if not count:
        return f"no {noun}"
    if count == total:
        return {1: f"the one {noun}", 2: f"both {noun}s"}.get(total, f"all {in_words(total, noun)}")
    return f"{count:,} of {in_words(total, noun)}"


def for_place(place: str) -> str:
    return f" for {place}" if place else ""
