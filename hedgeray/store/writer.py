"""Write a dataset.

A commit is one rename for each part, and what is stored is simply what the parts hold. So a run
may be killed at any moment: the next one reads the ids in each table, and computes the rest.
"""

import fcntl
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout
from numpy.typing import NDArray

from hedgeray.core.tables import Table
from hedgeray.store.dataset import faults
from hedgeray.store.files import DRAFT, DatasetError, write_atomically
from hedgeray.store.manifest import DESIGNS, MANIFEST, Manifest, Run, read_manifest
from hedgeray.store.parts import Part, encode, holds_failures, list_parts, read_part

_DAMAGED = "_damaged"
_LOCK = ".lock"


def is_vacant(folder: Path) -> bool:
    """Whether a new dataset can start here. Anything else must be a dataset already."""
    if folder.exists() and not folder.is_dir():
        raise DatasetError(f"{folder} is a file. Choose a folder with --out.")
    if (folder / MANIFEST).exists():
        return False
    if any(not path.name.startswith(".") for path in folder.glob("*")):
        raise DatasetError(
            f"{folder} is not a hedgeray dataset, and is not empty. Choose another --out."
        )
    return True


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops this lock when its process dies, so none is ever left to clear."""
    lock = FileLock(folder / _LOCK, timeout=0.2)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise DatasetError(
            f"Another run is writing to {folder}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise DatasetError(f"Cannot write to {folder}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def has_writer(folder: Path) -> bool:
    """Whether a run is writing to the dataset now. A `FileLock` would write to the folder."""
    try:
        with (folder / _LOCK).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


class Writer:
    """The one writer of a dataset. Get it from `open_writer`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifest = Manifest({}, []) if is_vacant(folder) else read_manifest(folder)
        self._parts = 0

    def clear(self) -> None:
        """Delete all results and runs. The manifest goes last, so a half-done clear still reads."""
        for name in (*self.manifest.tables, DESIGNS):
            if (self.folder / name).is_dir():
                shutil.rmtree(self.folder / name)
        self._record(Manifest({}, []))

    def set_aside_faults(self) -> list[Path]:
        """Move damaged and stray files out of the tables."""
        paths = [path for table in self.manifest.tables for path in list_parts(self.folder / table)]
        faulty = list(faults(paths))
        for path in faulty:
            kept = self.folder / _DAMAGED / f"{len(self.manifest.runs)}-{path.parent.name}"
            kept.mkdir(parents=True, exist_ok=True)
            os.replace(path, kept / path.name)
        return faulty

    def begin(self, run: Run, tables: Sequence[Table], design: bytes) -> None:
        """Record a run that will fill some tables. From here on, the format is today's."""
        for draft in (*self.folder.glob(f"{DRAFT}*"), *self.folder.glob(f"*/{DRAFT}*")):
            draft.unlink()
        self._record(self.manifest)
        write_atomically(self.folder / DESIGNS / run.design, design)
        for table in tables:
            if not list_parts(self.folder / table.name):
                # An empty part gives every reader the schema before the first row comes.
                self.commit([encode(table.name, table.to_arrow(0, {}))])
        keys = {table.name: table.key for table in tables}
        self._record(Manifest(self.manifest.tables | keys, [*self.manifest.runs, run]))

    def commit(self, parts: Iterable[Part]) -> None:
        for part in parts:
            name = part.name(len(self.manifest.runs), self._parts)
            write_atomically(self.folder / part.table / name, memoryview(part.data))
            self._parts += 1

    def drop_failures(self, table: str, retried: NDArray[np.int64]) -> None:
        """Remove failed rows that are about to be tried again, so that no id is stored twice."""
        for path in filter(holds_failures, list_parts(self.folder / table)):
            rows = read_part(path)
            kept = ~np.isin(rows[self.manifest.tables[table]].to_numpy(), retried)
            if kept.all():
                continue
            # A kill between these steps turns failed cells into missing ones, which are redone.
            path.unlink()
            if kept.any():
                self.commit([encode(table, rows.filter(kept), failed=True)])

    def end(self, run: Run) -> None:
        """Record how the latest run went."""
        self._record(replace(self.manifest, runs=[*self.manifest.runs[:-1], run]))

    def _record(self, manifest: Manifest) -> None:
        manifest.write(self.folder)
        self.manifest = manifest


@contextmanager
def open_writer(folder: Path) -> Iterator[Writer]:
    """Lock a dataset, or a vacant folder, for writing."""
    if not is_vacant(folder):
        read_manifest(folder)
    with _locked(folder):
        yield Writer(folder)
