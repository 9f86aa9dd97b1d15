"""The backend of a dataset in a folder, on a local or a shared file system."""

import ctypes
import errno
import fcntl
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
from filelock import FileLock, Timeout

from hedgeray.store.backend import STAGED, Backend, Content, Staging, Swap
from hedgeray.store.files import (
    DRAFT,
    LOCK,
    DatasetError,
    another_writer,
    flush,
    rename,
    write_atomically,
    writing,
)
from hedgeray.store.parts import Staged, rewrite

_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def exchange(one: Path, other: Path) -> None:
    """Give two folders each other's names, in one step. Only Linux can, and not over NFS."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None)
    if not renameat2 or renameat2(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE):
        raise OSError(f"{one} and {other} cannot be exchanged")


class FolderBackend(Backend[Path]):
    """Publishes by renaming. Get it from `hold_folder`."""

    @property
    def _staged(self) -> Path:
        return self.root / STAGED / self.token

    def staging(self) -> Staging:
        with writing(self._staged):
            self._staged.mkdir(parents=True, exist_ok=True)
        return Staging(self.root.resolve(), self.token)

    def publish(self, files: Mapping[Path, Content]) -> None:
        for path, content in files.items():
            if isinstance(content, Staged):
                rename(self._staged / content.name, path)
            else:
                write_atomically(path, memoryview(content))

    def delete(self, paths: Sequence[Path]) -> None:
        # What takes their place must reach the disk first.
        for folder in {path.parent for path in paths}:
            flush(folder)
        for path in paths:
            with writing(path):
                path.unlink(missing_ok=True)

    def delete_folder(self, folder: Path) -> None:
        if folder.is_dir():
            shutil.rmtree(folder)

    def move(self, path: Path, to: Path) -> None:
        to.parent.mkdir(parents=True, exist_ok=True)
        rename(path, to)

    def sweep_up(self) -> None:
        self.delete_folder(self.root / STAGED)
        for draft in (*self.root.glob(f"{DRAFT}*"), *self.root.glob(f"*/{DRAFT}*")):
            draft.unlink()

    def rewrite(self, part: Path, rows: pa.Table) -> Path:
        return rewrite(part, rows)

    def swap(self, swaps: Sequence[Swap[Path]]) -> None:
        for swap in swaps:
            self._exchange(*swap)

    def _exchange(self, old: Sequence[Path], new: Path, content: Content) -> None:
        """Exchange the table's whole folder if possible, since plain readers heed no note."""
        with writing(new):
            staged = self.staging().stage(content)
        twin = self._staged / new.parent.name
        try:
            self._link_twin(twin, new.parent, {path.name for path in old})
            os.link(self._staged / staged.name, twin / new.name)
            flush(twin)
            exchange(twin, new.parent.resolve())
        except OSError:
            super().swap([Swap(old, new, staged)])
        else:
            flush(self.root)
            (self._staged / staged.name).unlink()
        self.delete_folder(twin)

    @staticmethod
    def _link_twin(twin: Path, table: Path, without: set[str]) -> None:
        shutil.copytree(
            table, twin, symlinks=True, ignore=lambda *_: without, copy_function=os.link
        )


def _try_lock(folder: Path) -> OSError | None:
    """What stands in the way of the lock. A `FileLock` would write to the folder."""
    try:
        with (folder / LOCK).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error
    return None


def _lacks_flock(obstacle: OSError | None) -> bool:
    """There, `FileLock` falls back on a file whose mere presence is the lock."""
    return obstacle is not None and obstacle.errno == errno.ENOSYS


def is_locked(folder: Path) -> bool:
    obstacle = _try_lock(folder)
    return isinstance(obstacle, BlockingIOError) or _lacks_flock(obstacle)


@contextmanager
def hold_folder(folder: Path) -> Iterator[FolderBackend]:
    """The system drops this lock when its process dies, so none is left to clear."""
    lock = FileLock(folder / LOCK, timeout=0.2)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        remedy = (
            "This file system has no flock, so a lock outlives a run that was killed. If none is "
            f"at work, delete {folder / LOCK}."
        )
        raise another_writer(folder, remedy if _lacks_flock(_try_lock(folder)) else "") from None
    except OSError as error:
        raise DatasetError(f"Cannot write to {folder}: {error.strerror}.") from None
    try:
        yield FolderBackend(folder)
    finally:
        try:
            shutil.rmtree(folder / STAGED, ignore_errors=True)
        finally:
            lock.release()
