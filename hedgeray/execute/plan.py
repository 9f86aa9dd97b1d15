"""Which rows of a design a dataset still lacks, found a page at a time."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Ints, Mask
from hedgeray.design.design import Design
from hedgeray.execute.joining import with_tables
from hedgeray.store.migration import widened
from hedgeray.store.table import StoredTable
from hedgeray.studies.evaluate import Batch
from hedgeray.studies.study import Study


class IdSet:
    """A set of ids at eight bytes each, as a few sorted runs."""

    def __init__(self, sorted_ids: Ints) -> None:
        self._runs = [sorted_ids] if len(sorted_ids) else []

    def holds(self, ids: Ints) -> Mask:
        found = np.zeros(ids.size, bool)
        if self._runs:
            # Sorted searches stay in the processor's cache.
            order = np.argsort(ids, axis=None)
            ordered = ids.ravel()[order]
            for run in self._runs:
                found[order] |= run.take(run.searchsorted(ordered), mode="clip") == ordered
        return found.reshape(ids.shape)

    def claim(self, ids: Ints) -> Mask:
        """Add ids, and mark the first place of each that is new."""
        distinct, places = np.unique(ids, return_index=True)
        new = ~self.holds(distinct)
        run = distinct[new]
        while self._runs and len(self._runs[-1]) <= len(run):
            run = np.sort(np.concatenate([self._runs.pop(), run]))
        if len(run):
            self._runs.append(run)
        claimed = np.zeros(ids.size, bool)
        claimed[places[new]] = True
        return claimed.reshape(ids.shape)


class Lacking(NamedTuple):
    cells: int
    slices: int
    retried: dict[str, Ints]
    """Each table's failed rows that belong to the design."""


class Plan:
    """A design, set against the ids that a dataset holds."""

    def __init__(self, design: Design, study: Study, stored: Mapping[str, StoredTable]) -> None:
        self.design = design
        self.widened = widened(stored, study.tables)
        """Every table of the dataset, with the columns that it has once the run has begun."""
        self.study = with_tables(study, self.widened)
        self._tables = self.study.tables
        self._solved = {table.name: np.empty(0, np.int64) for table in study.tables}
        self._failed = dict(self._solved)
        for name in self._solved.keys() & stored.keys():
            self._solved[name] = stored[name].sorted_ids()
            self._failed[name] = stored[name].sorted_ids(failed=True)

    @property
    def is_blank(self) -> bool:
        """Whether the dataset has no row of the study's tables."""
        return not any(map(len, (*self._solved.values(), *self._failed.values())))

    def batches(self) -> Iterator[Batch]:
        """The pages that have anything left to do, cut down to the slices that do."""
        known = {name: IdSet(ids) for name, ids in self._solved.items()}
        for page in self.design.pages():
            cells, wanted = page.singly() if self.study.slow else page, {}
            for table in self._tables:
                ids, seen = cells.ids(table.key), known[table.name]
                # Remembering every cell would cost memory, and only shared rows usually repeat.
                repeats = table is not self.study.table or self.design.may_repeat
                wanted[table.name] = seen.claim(ids) if repeats else ~seen.holds(ids)
            slices = np.flatnonzero(np.any([mask.any(axis=1) for mask in wanted.values()], axis=0))
            if len(slices):
                yield Batch(self.study, cells, wanted).take(slices)

    def lacking(self) -> Lacking:
        retried = {name: [np.empty(0, np.int64)] for name in self._failed}
        cells = self.design.cells
        slices = cells if self.study.slow else self.design.slices
        if self.design.may_repeat or not self.is_blank:
            cells = slices = 0
            for batch in self.batches():
                cells, slices = cells + batch.count, slices + batch.cells.slices
                for table in (table for table in self._tables if len(self._failed[table.name])):
                    ids = batch.cells.ids(table.key)[batch.wanted[table.name]]
                    retried[table.name].append(ids[IdSet(self._failed[table.name]).holds(ids)])
        return Lacking(cells, slices, {name: np.concatenate(ids) for name, ids in retried.items()})
