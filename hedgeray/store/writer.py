"""Write a dataset.

A commit publishes each part in one step, and what is stored is simply what the parts hold. So a
run may be killed at any moment: the next one reads the ids in each table, and computes the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hedgeray.core.tables import Table
from hedgeray.store.backend import Backend, Swap
from hedgeray.store.dataset import faults
from hedgeray.store.files import DatasetError
from hedgeray.store.folder import hold_folder, is_locked
from hedgeray.store.listing import list_table
from hedgeray.store.location import Location
from hedgeray.store.manifest import DESIGNS, MANIFEST, Manifest, Run, read_manifest
from hedgeray.store.objects.lease import is_leased
from hedgeray.store.objects.publishing import hold_bucket
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import (
    DAMAGED,
    Part,
    encode,
    holds_failures,
    list_parts,
    number_of,
    read_part,
)


def is_vacant(folder: Location) -> bool:
    """Whether a new dataset can start here. Anything else must be a dataset already."""
    if (folder / MANIFEST).exists():
        return False
    if folder.exists() and not folder.is_dir():
        raise DatasetError(f"{folder} is a file. Choose a folder with --out.")
    if any(not path.name.startswith(".") for path in folder.glob("*")):
        raise DatasetError(
            f"{folder} is not a hedgeray dataset, and is not empty. Choose another --out."
        )
    return True


def has_writer(folder: Location) -> bool:
    """Whether a run is writing to the dataset now."""
    return is_leased(folder) if isinstance(folder, Url) else is_locked(folder)


class Writer:
    """The one writer of a dataset. Get it from `open_writer`."""

    def __init__(self, backend: Backend[Any]) -> None:
        self.backend = backend
        self.folder: Location = backend.root
        self.manifest = Manifest({}, []) if is_vacant(self.folder) else read_manifest(self.folder)
        self._next_number = 0

    def clear(self) -> None:
        """Delete all results and runs. The manifest goes last, so a half-done clear still reads."""
        self.tidy()
        for name in (*self.manifest.tables, DESIGNS):
            self.backend.delete_folder(self.folder / name)
        self._record(Manifest({}, []))

    def set_aside_faults(self) -> list[Location]:
        """Move damaged and stray files out of the tables."""
        paths = [path for table in self.manifest.tables for path in list_parts(self.folder / table)]
        faulty = list(faults(paths, thorough=True))
        for path in faulty:
            kept = self.folder / DAMAGED / f"{len(self.manifest.runs)}-{path.parent.name}"
            self.backend.move(path, kept / path.name)
        return faulty

    def tidy(self) -> None:
        """Finish what a killed writer had begun. This changes nothing that hedgeray reads."""
        self.backend.sweep_up()
        for table in self.manifest.tables:
            listing = list_table(self.folder / table)
            self.backend.delete(listing.replaced)
            self.backend.delete(listing.notes)

    def begin(self, run: Run, tables: Sequence[Table], design: bytes) -> None:
        """Record a run that will fill some tables. From here on, the format is today's."""
        self.tidy()
        self._record(self.manifest)
        self.backend.publish({self.folder / DESIGNS / run.design: design})
        if isinstance(self.folder, Path):
            # `ray job submit --working-dir` would upload every dataset below that folder.
            self.backend.publish({self.folder / ".rayignore": b"*\n"})
        for table in tables:
            if not list_parts(self.folder / table.name):
                # An empty part gives every reader the schema before the first row comes.
                self.commit([encode(table.name, table.to_arrow(0, {}))])
        keys = {table.name: table.key for table in tables}
        self._record(Manifest(self.manifest.tables | keys, [*self.manifest.runs, run]))

    def number_after(self, parts: Iterable[Location]) -> None:
        """For a writer that begins no run. Readers take a part of the same number for the same."""
        self._next_number = max([self._next_number, *(number_of(part) + 1 for part in parts)])

    def _new_path(self, part: Part) -> Location:
        name = part.name(len(self.manifest.runs), self._next_number)
        self._next_number += 1
        return self.folder / part.table / name

    def commit(self, parts: Iterable[Part]) -> dict[Location, int]:
        """Publish parts, and return the size of each."""
        by_path = {self._new_path(part): part for part in parts}
        added = {path: part.data for path, part in by_path.items() if not part.replaces}
        swaps = [
            Swap([path.with_name(name) for name in part.replaces], path, part.data)
            for path, part in by_path.items()
            if part.replaces
        ]
        self.backend.publish(added)
        self.backend.swap(swaps)
        return {path: part.data.size for path, part in by_path.items()}

    def drop_failures(self, table: str, retried: NDArray[np.int64]) -> None:
        """Remove failed rows that are about to be tried again, so that no id is stored twice."""
        for path in filter(holds_failures, list_parts(self.folder / table)):
            rows = read_part(path)
            kept = ~np.isin(rows[self.manifest.tables[table]].to_numpy(), retried)
            if kept.all():
                continue
            # A kill between these steps turns failed cells into missing ones, which are redone.
            self.backend.delete([path])
            if kept.any():
                self.commit([encode(table, rows.filter(kept), failed=True)])

    def end(self, run: Run) -> None:
        """Record how the latest run went."""
        self._record(replace(self.manifest, runs=[*self.manifest.runs[:-1], run]))

    def _record(self, manifest: Manifest) -> None:
        self.backend.publish({self.folder / MANIFEST: manifest.to_bytes()})
        self.manifest = manifest


@contextmanager
def open_writer(folder: Location, note: Callable[[str], None] = lambda _: None) -> Iterator[Writer]:
    """Lock a dataset, or a vacant folder, for writing. `note` is told of any wait."""
    if not is_vacant(folder):
        read_manifest(folder)
    holding = hold_bucket(folder, note) if isinstance(folder, Url) else hold_folder(folder)
    with holding as backend:
        yield Writer(backend)
