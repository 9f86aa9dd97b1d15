"""Writes that either happen whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hedgeray.core.errors import HedgerayError

DRAFT = ".draft-"
"""Unfinished files start with this. Arrow and `*.parquet` patterns both pass over them."""
LOCK = ".lock"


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


def write_new(path: Path, data: bytes | memoryview) -> None:
    """Write a file that no reader looks at yet, and flush it to the disk."""
    try:
        with path.open("wb") as file:
            file.write(data)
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
