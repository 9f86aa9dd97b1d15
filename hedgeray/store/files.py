"""Writes that either happen whole or not at all."""

import os
from pathlib import Path

from hedgeray.core.errors import HedgerayError

DRAFT = ".draft-"
"""Unfinished files start with this. Arrow and `*.parquet` patterns both pass over them."""


class DatasetError(HedgerayError):
    """A dataset that cannot be read or written."""


def _cannot_write(path: Path, error: OSError) -> DatasetError:
    return DatasetError(
        f"Cannot write {path}: {error.strerror}. Everything stored so far is kept; "
        "mend that, and run the same command to continue."
    )


def write_atomically(path: Path, data: bytes | memoryview) -> None:
    """Write a draft, flush it to the disk, and rename it into place."""
    draft = path.with_name(DRAFT + path.stem)
    try:
        path.parent.mkdir(exist_ok=True)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise _cannot_write(path, error) from None


def rename(path: Path, to: Path) -> None:
    try:
        os.replace(path, to)
    except OSError as error:
        raise _cannot_write(to, error) from None
