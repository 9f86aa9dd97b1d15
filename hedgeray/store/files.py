"""Writes that either happen whole or not at all."""

import fcntl
import mmap
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from hedgeray.core.errors import HedgerayError

DRAFT = ".draft-"
"""Unfinished files start with this. Arrow and `*.parquet` patterns both pass over them."""
LOCK = ".lock"
BLOCK = 2**12
_LEAST_DIRECT = 2**20
"""A smaller file is likely to be merged, so read again soon."""
_DIRECT_STEP = 2**22
_of_thread = threading.local()


class DatasetError(HedgerayError):
    """A dataset that cannot be read or written."""


def another_writer(folder: object, remedy: str = "") -> DatasetError:
    message = f"Another run is writing to {folder}. Wait for it, or choose another --out. {remedy}"
    return DatasetError(message.rstrip())


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DatasetError(
            f"Cannot write {path}: {error.strerror}. Everything stored so far is kept; "
            "mend that, and run the same command to continue."
        ) from None


def _aligned_start(data: memoryview) -> memoryview:
    """A direct write must start at a block in memory too. If need be, this copies a first step."""
    if pa.py_buffer(data).address % BLOCK == 0:
        return data
    if not hasattr(_of_thread, "aligned"):
        _of_thread.aligned = mmap.mmap(-1, _DIRECT_STEP, mmap.MAP_PRIVATE)
    step = memoryview(_of_thread.aligned)[: len(data)]
    step[:] = data[: len(step)]
    return step


def _write_past_cache(descriptor: int, data: memoryview) -> int:
    """Write whole blocks straight to the disk, as far as its file system lets us. Says how far.

    Filling fresh pages of the system's cache can take a tenth of a sweep's processor time.
    """
    if len(data) < _LEAST_DIRECT or not hasattr(os, "O_DIRECT"):
        return 0
    blocks = data[: len(data) // BLOCK * BLOCK]
    flags = fcntl.fcntl(descriptor, fcntl.F_GETFL)
    written = 0
    # The ordinary write that follows will meet any fault of the disk's own.
    with suppress(OSError):
        fcntl.fcntl(descriptor, fcntl.F_SETFL, flags | os.O_DIRECT)
        while rest := blocks[written:]:
            written += os.write(descriptor, _aligned_start(rest))
    fcntl.fcntl(descriptor, fcntl.F_SETFL, flags)
    return written


def write_new(path: Path, data: bytes | memoryview) -> None:
    """Write a file that no reader looks at yet, and flush it to the disk."""
    content = memoryview(data).cast("B")
    try:
        with path.open("wb") as file:
            file.write(content[_write_past_cache(file.fileno(), content) :])
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            path.unlink()
        raise


def write_atomically(path: Path, data: bytes | memoryview) -> None:
    """Write a draft, and rename it into place."""
    draft = path.with_name(DRAFT + path.stem)
    with writing(path):
        path.parent.mkdir(exist_ok=True)
        write_new(draft, data)
        os.replace(draft, path)


def rename(path: Path, to: Path) -> None:
    with writing(to):
        os.replace(path, to)


def flush(folder: Path) -> None:
    """Have a folder's names reach the disk, where its file system offers that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
