"""The reasons not to take a table's rows at their word: caveats, statuses and marks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hedgeray.core.codes import Caveat, RowStatus
from hedgeray.store.table import StoredTable

_STATUS_ADVICE = {status.word: status.advice for status in RowStatus}
_UNKNOWN = "A later release stored this. Upgrade to read what it means."
MARKS = {
    "heavy_tails": "A few paths carry the variance, so the risk is unsure, probably too low, and "
    "has no standard error. Give trades, backtest.position_limit or more backtest.paths.",
    "at_unhedged_decision": "The cell has no hedge, so these rows are at the no-hedging decision.",
}
"""The columns that cast doubt on a row in which they are true."""


def in_words(count: int, noun: str = "cell") -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def cells_in(counts: Mapping[str, int]) -> str:
    """Such as "12 cells in frontier and 1 cell in surface"."""
    *first, last = (f"{in_words(count)} in {table}" for table, count in counts.items())
    return f"{', '.join(first)} and {last}" if first else last


def each_caveat(by_text: Mapping[str | None, int] | Mapping[str, int]) -> dict[str, int]:
    """Counts of each code, the commonest first, from those of the `caveats` column's values."""
    counts = Counter[str]()
    for text, count in by_text.items():
        if text:
            counts.update(dict.fromkeys(text.split(","), count))
    return dict(counts.most_common())


class Doubts(NamedTuple):
    """How many cells have each caveat and each status, and how many rows have each mark."""

    caveats: dict[str, int]
    statuses: dict[str, int]
    marks: dict[str, int]

    @classmethod
    def of(cls, table: StoredTable) -> "Doubts":
        names = table.declared.schema.names
        return cls(
            caveats=each_caveat(table.cells_by("caveats")),
            statuses=dict(table.cells_by("status")),
            marks={name: table.rows_by(name)[True] for name in MARKS if name in names},
        )

    def lines(self) -> Iterator[str]:
        """One for each that needs a word of advice."""
        for word, count in Counter(self.statuses).most_common():
            if advice := _STATUS_ADVICE.get(word, _UNKNOWN):
                yield f"Status {word}, in {in_words(count)}: {advice}"
        for word, count in self.caveats.items():
            advice = Caveat.from_word(word).advice.removeprefix(f"{word}: ")
            yield f"Caveat {word}, in {in_words(count)}: {advice or _UNKNOWN}"
        for name, count in self.marks.items():
            if count:
                yield f"Marked {name}, in {in_words(count, 'row')}: {MARKS[name]}"
