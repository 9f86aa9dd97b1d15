"""The CRC-32s of local parts. This imports little, so that a command can begin on them at once."""

import threading
from contextlib import suppress
from pathlib import Path

try:
    from zlib_ng.zlib_ng import crc32
except ImportError:  # A cluster's nodes need not have it.
    from zlib import crc32

__all__ = ["checksum_of", "crc32", "work_ahead"]

_PIECE = 2**22
_known: dict[tuple[object, ...], int] = {}
"""Each is used once, and only if its file is still the same."""
_is_asked = threading.Event()


def _identity(path: Path) -> tuple[object, ...]:
    found = path.stat()
    return found.st_dev, found.st_ino, found.st_size, found.st_ctime_ns


def _compute(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while piece := file.read(_PIECE):
            checksum = crc32(piece, checksum)
    return checksum


def checksum_of(path: Path) -> int:
    _is_asked.set()
    known = _known.pop(_identity(path), None)
    return _compute(path) if known is None else known


def _work_until_asked(dataset: Path) -> None:
    with suppress(OSError):
        for path in dataset.glob("*/part-*.parquet"):
            if _is_asked.is_set():
                return
            if path.is_file():
                identity = _identity(path)
                _known[identity] = _compute(path)


def work_ahead(dataset: Path) -> None:
    """Have another core read a dataset's parts, while this one imports its libraries."""
    threading.Thread(target=_work_until_asked, args=(dataset,), daemon=True).start()
