"""Which rows of a design a dataset still lacks, found a page at a time."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.tables import Table
from hedgeray.design.cells import Cells
from hedgeray.design.design import Design, Stretch, unstretched
from hedgeray.execute.joining import with_tables
from hedgeray.store.idset import IdSet, joined
from hedgeray.store.migration import widened
from hedgeray.store.redo import outdated_ids
from hedgeray.store.table import StoredTable
from hedgeray.studies.evaluate import Batch
from hedgeray.studies.recipe import Recipe
from hedgeray.studies.study import Study


class Lacking(NamedTuple):
    cells: int
    slices: int
    retried: dict[str, Ints]
    """Each table's failed rows that belong to the design."""


class Plan:
    """A design, set against the ids that a dataset holds. `redo` passes over outdated ones."""

    def __init__(
        self, design: Design, study: Study, stored: Mapping[str, StoredTable], *, redo: bool = False
    ) -> None:
        self.design = design
        self._may_repeat = design.may_repeat
        self.widened = widened(stored, study.tables)
        """Every table of the dataset, with the columns that it has once the run has begun."""
        self.study = with_tables(study, self.widened)
        self.is_blank = True
        """Whether the dataset has no row of the study's tables."""
        self._solved = dict.fromkeys(study.table_names, joined([]))
        self._failed: dict[str, IdSet] = {}
        for recipe in study.recipes:
            if recipe.table.name in stored:
                self._take_stock(stored[recipe.table.name], recipe, redo)

    def _take_stock(self, table: StoredTable, recipe: Recipe, redo: bool) -> None:
        solved = table.sorted_ids()
        failed = table.sorted_ids(failed=True)
        if len(solved) or len(failed):
            self.is_blank = False
        if len(failed):
            self._failed[table.name] = IdSet(failed)
        if redo:
            solved = solved[~IdSet(outdated_ids(table, recipe)).holds(solved)]
        self._solved[table.name] = solved

    def _wanted(self, cells: Cells, table: Table, known: IdSet) -> Mask:
        # Remembering every cell would cost memory, and only shared rows usually repeat.
        repeats = table is not self.study.table or self._may_repeat
        if repeats:
            is_lacking = known.claim(cells.ids(table.key))
        elif self.is_blank:
            # Hashing every cell would be most of what a batch costs the driver.
            is_lacking = np.ones(cells.shape_of(table.key), bool)
        else:
            is_lacking = ~known.holds(cells.ids(table.key))
        return is_lacking & self.study.stores(table, cells)

    def batches(self, stretch: Stretch = unstretched) -> Iterator[Batch]:
        """The pages that have anything left to do, cut down to the slices that do."""
        known = {name: IdSet(ids) for name, ids in self._solved.items()}
        for page in self.design.pages(stretch):
            cells = page.singly() if self.study.slow else page
            wanted = {
                table.name: self._wanted(cells, table, known[table.name])
                for table in self.study.tables
            }
            has_work = np.any([mask.any(axis=1) for mask in wanted.values()], axis=0)
            if has_work.any():
                yield Batch(self.study, cells, wanted).take(np.flatnonzero(has_work))

    def lacking(self) -> Lacking:
        if self.is_blank and not self._may_repeat:
            slices = self.design.cells if self.study.slow else self.design.slices
            return Lacking(self.design.cells, slices, {})
        cells = 0
        slices = 0
        retried: dict[str, list[Ints]] = {name: [] for name in self._failed}
        for batch in self.batches():
            cells += batch.count
            slices += batch.cells.slices
            for name, failed in self._failed.items():
                ids = batch.cells.ids(self.widened[name].key)[batch.wanted[name]]
                retried[name].append(ids[failed.holds(ids)])
        return Lacking(cells, slices, {name: joined(ids) for name, ids in retried.items()})
