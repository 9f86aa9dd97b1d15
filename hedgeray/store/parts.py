"""Parts: the Parquet files of a table. A part's name ends with its CRC-32.

A part is rewritten only with the same ids in the same order. In a folder that takes three renames:

    part-RUN-NUMBER-OLD.parquet        the old bytes
    part-RUN-NUMBER-OLD-NEW.parquet    the old bytes, and then the new
    part-RUN-NUMBER-NEW.parquet        the new bytes

So at every moment the folder holds each row once, under a name that has its file's checksum.
"""

import io
import re
import struct
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple, TypeVar, cast

import pyarrow as pa
import pyarrow.parquet as pq

from hedgeray.store.checksums import checksum_of, crc32
from hedgeray.store.encoding import to_parquet
from hedgeray.store.files import DatasetError, rename, write_atomically
from hedgeray.store.listing import list_table
from hedgeray.store.location import Location

_NAME = re.compile(
    r"(?P<stem>(part|failed)-\d+-(?P<number>\d+))"
    r"(?P<checksums>(-[0-9a-f]{8}){1,2})\.parquet"
)
_ATTEMPTS = 10
_FOOTERS_KEPT = 100
_STRAY = "is not one of its parts"
_TRAILER = struct.Struct("<I4s")
"""A Parquet file ends with the length of its footer, and a mark."""
DAMAGED = "_damaged"
Result = TypeVar("Result")


class RewrittenError(DatasetError):
    """A run changed a part that a reader had counted on."""

    def __init__(self, part: Location) -> None:
        super().__init__(
            f"A run rewrote {part.parent} while it was being read. Try again, or wait for that run."
        )


def patiently(read: Callable[[], Result]) -> Result:
    """Start a read again if a run replaces its parts. It must list them anew each time."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(RewrittenError):
            return read()
    return read()


class Staged(NamedTuple):
    """Stands for bytes that wait in the dataset's staging folder."""

    name: str
    size: int


@dataclass(frozen=True)
class Part:
    """An encoded part, on its way from a worker to the dataset."""

    table: str
    failed: bool
    """Failed rows have parts of their own, so that a retry rewrites nothing else."""
    data: pa.Buffer | Staged
    checksum: int
    replaces: tuple[str, ...] = ()
    """The names of the parts that were merged into it."""

    def name(self, run: int, number: int) -> str:
        kind = "failed" if self.failed else "part"
        return f"{kind}-{run:04d}-{number:06d}-{self.checksum:08x}.parquet"


def encode(table: str, rows: pa.Table, failed: bool = False) -> Part:
    data = to_parquet(rows)
    return Part(table, failed, data, crc32(data))


def _decode(data: pa.Buffer | bytes) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)


def decode(part: Part) -> pa.Table:
    return _decode(part.data)


def list_parts(folder: Location) -> list[Location]:
    """A table's parts, and any stray file that a Parquet reader would take for one."""
    return list_table(folder).parts


def holds_failures(path: Location) -> bool:
    return path.name.startswith("failed-")


def _stem(path: Location) -> str | None:
    """What stays of a part's name when it is rewritten."""
    named = _NAME.fullmatch(path.name)
    return named["stem"] if named else None


def _checksums(path: Location) -> list[int]:
    """Those in a file's name: one, two while it is being rewritten, or none if it is no part."""
    named = _NAME.fullmatch(path.name)
    return [int(digits, 16) for digits in re.findall(r"\w+", named["checksums"])] if named else []


def number_of(path: Location) -> int:
    named = _NAME.fullmatch(path.name)
    return int(named["number"]) if named else 0


def checksummed_name(path: Location, *checksums: int) -> str:
    digits = "-".join(f"{checksum:08x}" for checksum in checksums)
    return f"{_stem(path)}-{digits}.parquet"


def is_half_rewritten(path: Location) -> bool:
    return len(_checksums(path)) == 2


def rewrite(path: Path, rows: pa.Table) -> Path:
    """Give a part new rows for the same ids, and return its new path."""
    part = encode(path.parent.name, rows)
    between = path.with_name(checksummed_name(path, crc32(path.read_bytes()), part.checksum))
    finished = path.with_name(checksummed_name(path, part.checksum))
    rename(path, between)
    write_atomically(between, memoryview(cast("pa.Buffer", part.data)))
    rename(between, finished)
    return finished


def damage(path: Location, why: str) -> DatasetError:
    return DatasetError(
        f"{path} {why}. Run the sweep again with --repair: that moves such files to "
        f"{path.parent.parent / DAMAGED}, and computes their cells anew."
    )


def misnamed(path: Location) -> str | None:
    return None if _checksums(path) else _STRAY


def fault(path: Location) -> str | None:
    """What is wrong with a file in a table's folder, if anything."""
    checksums = _checksums(path)
    if not checksums or path.is_dir():
        return _STRAY
    try:
        found = checksum_of(path) if isinstance(path, Path) else crc32(path.read_bytes())
    except FileNotFoundError:
        return None  # A running sweep has just rewritten it, or retried its failed rows.
    except OSError as error:
        raise DatasetError(f"Cannot read {path}: {error.strerror}.") from None
    return None if found in checksums else "is damaged"


@lru_cache(maxsize=_FOOTERS_KEPT)
def _parsed(footer: bytes) -> pq.FileMetaData:
    """To parse one takes as long as to read a column, and a command asks for each many times."""
    return pq.read_metadata(pa.BufferReader(footer))


def _footer(file: BinaryIO) -> pq.FileMetaData:
    """Arrow would read the last 64 kB, which from a bucket is twice what it needs."""
    file.seek(-_TRAILER.size, io.SEEK_END)
    length, _ = _TRAILER.unpack(file.read())
    file.seek(-_TRAILER.size - length, io.SEEK_END)
    return _parsed(file.read())


def _read(path: Location, read: Callable[[BinaryIO], Result]) -> Result:
    """Read a part, under its new name if it has been rewritten since it was listed."""
    try:
        with path.open("rb") as file:
            return read(file)
    except FileNotFoundError:
        successors = [other for other in list_parts(path.parent) if _stem(other) == _stem(path)]
        if len(successors) != 1 or successors == [path]:
            raise RewrittenError(path) from None
    except (OSError, ValueError) as error:
        # Arrow's complaints about a file's content have no error number.
        if getattr(error, "errno", None):
            raise
        raise damage(path, "is damaged") from None
    return _read(successors[0], read)


def read_checked(path: Location) -> pa.Table:
    """A whole part, for a writer, which must not give damaged rows a fresh checksum."""
    data = path.read_bytes()
    if crc32(data) not in _checksums(path):
        raise damage(path, "is damaged")
    return _decode(data)


def read_footer(path: Location) -> pq.FileMetaData:
    return _read(path, _footer)


def read_schema(path: Location) -> pa.Schema:
    return read_footer(path).schema.to_arrow_schema()


def count_rows(path: Location) -> int:
    return int(read_footer(path).num_rows)


def read_part(path: Location, names: list[str] | None = None, *, coded: bool = False) -> pa.Table:
    """Those of some columns that a part has. If `coded`, text stays a dictionary."""

    def read(file: BinaryIO) -> pa.Table:
        footer = _footer(file)
        as_coded = footer.schema.names if coded else None
        stored = pq.ParquetFile(file, metadata=footer, read_dictionary=as_coded, pre_buffer=False)
        return stored.read(names, use_threads=False)

    return _read(path, read)
