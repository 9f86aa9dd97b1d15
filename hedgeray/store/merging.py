"""Merge a table's small parts. Each has a footer of some 40 kB, and costs every reader time."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import pyarrow as pa

from hedgeray.store.location import Location
from hedgeray.store.parts import Part, encode, holds_failures, read_checked

SMALL = 8_000_000
"""A part of fewer bytes is worth merging."""
TINY = 1_000_000
"""The same during a run to a local disk, where a file costs readers less, or one whose driver
merges, since its workers may wait meanwhile."""
_GROWTH = 8
"""A merge takes at most this many times those bytes, since it holds them all in memory."""
_MANY = 32
"""A run leaves a table alone if it has written fewer small parts."""
_SECONDS_APART = 60.0
"""A merge makes readers start again, so they must have time to finish."""


class Merge(NamedTuple):
    """Parts of one table that are to become one. Their rows are all solved, or all failed."""

    table: str
    names: tuple[str, ...]

    def made(self, root: Location) -> Part:
        paths = [root / self.table / name for name in self.names]
        rows = pa.concat_tables(map(read_checked, paths))
        part = encode(self.table, rows, holds_failures(paths[0]))
        return replace(part, replaces=self.names)


def _groups(sizes: Mapping[Location, int], largest: int) -> Iterator[list[Location]]:
    group: list[Location] = []
    total = 0
    for path, size in sizes.items():
        if total + size > largest:
            yield group
            group = []
            total = 0
        group.append(path)
        total += size
    yield group


class SmallParts:
    """The small parts that a writer knows of, and which of them to merge when."""

    def __init__(self, below: int = SMALL) -> None:
        self._below = below
        self._waiting: dict[tuple[str, bool], dict[Location, int]] = defaultdict(dict)
        """The parts' sizes, by their table and by whether they hold failures."""
        self._seen = Counter[tuple[str, bool]]()
        self._merged_at = time.monotonic()

    def add(self, sizes: Mapping[Location, int]) -> None:
        for path, size in sizes.items():
            if size < self._below:
                kind = path.parent.name, holds_failures(path)
                self._waiting[kind][path] = size
                self._seen[kind] += 1

    def _take(self, kind: tuple[str, bool]) -> list[Merge]:
        table, _ = kind
        every = _groups(self._waiting[kind], _GROWTH * self._below)
        groups = [group for group in every if len(group) > 1]
        for path in chain.from_iterable(groups):
            del self._waiting[kind][path]
        return [Merge(table, tuple(path.name for path in group)) for group in groups]

    def take_all(self) -> list[Merge]:
        """Their results may be small again."""
        return [merge for kind in self._seen for merge in self._take(kind)]

    def take_due(self, *, at_end: bool) -> list[Merge]:
        """What a run should merge now."""
        if at_end:
            kinds = [kind for kind, count in self._seen.items() if count >= _MANY]
        elif time.monotonic() >= self._merged_at + _SECONDS_APART:
            self._merged_at = time.monotonic()
            kinds = [kind for kind, parts in self._waiting.items() if len(parts) >= _MANY]
        else:
            kinds = []
        return [merge for kind in kinds for merge in self._take(kind)]
