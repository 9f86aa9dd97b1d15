"""From arrays to a part on the disk."""

import errno
import fcntl
import mmap
import os

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hedgeray.core.arrays import Text
from hedgeray.core.columns import Column, Role
from hedgeray.core.records import NULL
from hedgeray.core.tables import Table
from hedgeray.store.files import BLOCK, write_new
from hedgeray.store.parts import decode, encode

KINDS = {"car": str, "kind": str, "note": str, "cost": float, "seed": int, "mu": float}
TABLE = Table(
    "cars", "", "seed", tuple(Column(name, "", "", KINDS[name], Role.INPUT) for name in KINDS)
)
direct = pytest.mark.skipif(not hasattr(os, "O_DIRECT"), reason="This system has no direct writes")


@pytest.mark.parametrize("count", [0, 1, 8192, 20_001])
def test_coded_text_and_constants_are_stored_as_plain_columns(count, tmp_path):
    words = ["unused", "zeta", "also unused", "άλφα"]
    codes = np.resize([1, 3, 3, NULL], count)
    given = {
        "car": "van",
        "kind": Text(codes, words),
        "note": Text(np.full(count, NULL), words),
        "cost": 2.5,
        "seed": 2.0**53 - 1,
    }
    same = {"car": "van", "note": None, "cost": 2.5, "seed": 2**53 - 1, "mu": None}
    rows = [same | {"kind": None if code == NULL else words[code]} for code in codes]
    expected = pa.Table.from_pylist(rows, TABLE.schema)
    assert TABLE.to_arrow(count, given).equals(expected)

    part = encode("cars", TABLE.to_arrow(count, given, coded=True))
    assert decode(part).equals(expected, check_metadata=True)
    path = tmp_path / "part.parquet"
    path.write_bytes(part.data)
    assert duckdb.read_parquet(str(path)).to_arrow_table().to_pylist() == expected.to_pylist()
    if count > 1:
        kind = pq.read_metadata(path).row_group(0).column(1).statistics
        assert (kind.min, kind.max, kind.null_count) == ("zeta", "άλφα", count // 4)
        stored = pq.read_table(path, read_dictionary=["kind"])["kind"]
        assert stored.chunk(0).dictionary.to_pylist() == ["zeta", "άλφα"]


def test_rows_that_take_more_room_as_parquet_than_in_memory_are_stored_whole(capfd):
    # Its chunks all share their memory, and are too many for a dictionary to hold.
    chunk = TABLE.to_arrow(200_000, {"cost": np.random.default_rng(0).random(200_000)})
    rows = pa.concat_tables([chunk] * 4)
    part = encode("cars", rows)
    assert part.data.size > 2 * rows.get_total_buffer_size()
    assert decode(part).equals(rows)
    assert capfd.readouterr().err == ""


def test_a_part_starts_at_a_block_in_memory():
    assert encode("cars", TABLE.to_arrow(5, {})).data.address % BLOCK == 0


@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("size", [0, 4095, 2**20, 2**22, 2**23 + 4097])
def test_a_file_of_any_size_is_written_whole(size, offset, tmp_path):
    data = np.random.default_rng(size).bytes(size + offset)
    aligned = mmap.mmap(-1, len(data) + 1)
    aligned.write(data)
    write_new(tmp_path / "file", memoryview(aligned)[offset : len(data)])
    assert (tmp_path / "file").read_bytes() == data[offset:]


@direct
@pytest.mark.parametrize("allowed", [0, 1, 2])
def test_a_file_system_may_refuse_direct_writes_at_any_step(allowed, tmp_path, monkeypatch):
    asked, write, control = [], os.write, fcntl.fcntl

    def step():
        asked.append(True)
        if len(asked) > allowed:
            raise OSError(errno.EINVAL, "Invalid argument")

    def fussy_control(descriptor, command, flags=0):
        if flags & os.O_DIRECT:
            step()
        return control(descriptor, command, flags & ~os.O_DIRECT)

    def short_write(descriptor, data):
        step()
        return write(descriptor, data[:1000])

    data = np.random.default_rng(0).bytes(2**21)
    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "fcntl", fussy_control)
        patch.setattr(os, "write", short_write)
        write_new(tmp_path / "file", data)
    assert len(asked) == allowed + 1
    assert (tmp_path / "file").read_bytes() == data
