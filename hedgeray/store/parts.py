"""Parts: the immutable Parquet files of a table. A part's name ends with its CRC-32."""

import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from hedgeray.store.files import DatasetError

_NAME = re.compile(r"(part|failed)-\d+-\d+-([0-9a-f]{8})\.parquet")


@dataclass(frozen=True)
class Part:
    """An encoded part, on its way from a worker to the dataset."""

    table: str
    failed: bool
    """Failed rows have parts of their own, so that a retry rewrites nothing else."""
    data: pa.Buffer
    checksum: int

    def name(self, run: int, number: int) -> str:
        kind = "failed" if self.failed else "part"
        return f"{kind}-{run:04d}-{number:06d}-{self.checksum:08x}.parquet"


def encode(table: str, rows: pa.Table, failed: bool = False) -> Part:
    """Encode rows as Parquet.

    Simulated floats do not compress, so they are written plain. Columns that repeat get a
    dictionary, and statistics that let queries skip parts.
    """
    names = rows.schema.names
    repeating = [name for name in names[: names.index("status") + 1] if name != "cell_id"]
    sink = pa.BufferOutputStream()
    pq.write_table(
        rows,
        sink,
        compression="none",
        use_dictionary=[*repeating, "error"],
        write_statistics=repeating,
        write_batch_size=8192,
    )
    data = sink.getvalue()
    return Part(table, failed, data, zlib.crc32(data))


def list_parts(folder: Path) -> list[Path]:
    """Every file that a Parquet reader would take from a table's folder."""
    return sorted(path for path in folder.glob("*") if not path.name.startswith((".", "_")))


def holds_failures(path: Path) -> bool:
    return path.name.startswith("failed-")


def fault(path: Path) -> str | None:
    """What is wrong with a file in a table's folder, if anything."""
    named = _NAME.fullmatch(path.name)
    if not named or path.is_dir():
        return "is not one of its parts"
    try:
        intact = zlib.crc32(path.read_bytes()) == int(named[2], 16)
    except FileNotFoundError:
        return None  # A running sweep has just retried its failed rows.
    except OSError as error:
        raise DatasetError(f"Cannot read {path}: {error.strerror}.") from None
    return None if intact else "is damaged"


def read_schema(path: Path) -> pa.Schema:
    with path.open("rb") as file:
        return pq.read_schema(file)


def described(field: pa.Field) -> tuple[str, str]:
    """A column's unit and meaning, as its metadata has them."""
    metadata = field.metadata or {}
    return metadata.get(b"unit", b"").decode(), metadata.get(b"meaning", b"").decode()


def read_part(path: Path, columns: list[str] | None = None) -> pa.Table:
    with path.open("rb") as file:
        return pq.ParquetFile(file, pre_buffer=False).read(columns, use_threads=False)
