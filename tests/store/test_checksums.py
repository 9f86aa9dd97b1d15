import runpy
import sys
import threading
import zlib

import pytest

from hedgeray.store import checksums
from tests.support import wait_until


@pytest.fixture
def parts(tmp_path, monkeypatch):
    """Two files, whose checksums have been worked out ahead."""
    monkeypatch.setattr(checksums, "_is_asked", threading.Event())
    monkeypatch.setattr(checksums, "_known", {})
    (tmp_path / "frontier").mkdir()
    paths = [tmp_path / "frontier" / f"part-{number}.parquet" for number in (1, 2)]
    for path in paths:
        path.write_bytes(path.name.encode() * 400_000)
    checksums.work_ahead(tmp_path)
    wait_until(lambda: len(checksums._known) == 2)
    return paths


def test_a_checksum_that_was_worked_out_ahead_serves_once(parts, monkeypatch):
    monkeypatch.setattr(checksums, "_compute", lambda path: "read again")
    for path in parts:
        assert checksums.checksum_of(path) == zlib.crc32(path.read_bytes())
        assert checksums.checksum_of(path) == "read again"


def test_a_node_without_zlib_ng_gets_the_same_checksums(parts, monkeypatch):
    monkeypatch.setitem(sys.modules, "zlib_ng.zlib_ng", None)
    plain = runpy.run_path(checksums.__file__)
    assert plain["crc32"] is zlib.crc32 is not checksums.crc32
    assert plain["checksum_of"](parts[0]) == checksums.checksum_of(parts[0])


def test_a_file_that_has_changed_since_is_read_again(parts):
    before = parts[0].stat().st_ctime_ns

    def damage():
        with parts[0].open("r+b") as file:
            file.write(b"x")
        return parts[0].stat().st_ctime_ns > before

    wait_until(damage)
    assert checksums.checksum_of(parts[0]) == zlib.crc32(parts[0].read_bytes())
