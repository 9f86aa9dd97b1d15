"""How DuckDB gets at the parts. It opens one whenever it likes, and cannot follow a rewrite."""

import glob
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from duckdb import DuckDBPyConnection

from hedgeray.store.location import Location
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import RewrittenError


class Files(Protocol):
    def address(self, part: Any) -> str:
        """What DuckDB is to open."""

    def check(self) -> None:
        """Raise if what DuckDB has read cannot be trusted."""


class _LocalFiles:
    def __init__(self, folder: Path, parts: Sequence[Path]) -> None:
        self._folder = folder
        self._files = {part: self._identify(part) for part in parts}

    @staticmethod
    def _identify(part: Path) -> int | None:
        try:
            return part.stat().st_ino
        except FileNotFoundError:
            return None

    def address(self, part: Path) -> str:
        return glob.escape(str(self._folder / part.parent.name / part.name))

    def check(self) -> None:
        for part, file in self._files.items():
            if file is None or self._identify(part) != file:
                raise RewrittenError(part)


@contextmanager
def _in_utf8(folder: Path) -> Iterator[Path]:
    """DuckDB takes no other path, so any other folder goes by a link."""
    if os.fsencode(folder).decode(errors="replace") == str(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory() as scratch:
        link = Path(scratch, "dataset")
        link.symlink_to(folder)
        yield link


@contextmanager
def files_for(connection: DuckDBPyConnection, parts: Sequence[Location]) -> Iterator[Files]:
    """The parts are those of one dataset."""
    if urls := [part for part in parts if isinstance(part, Url)]:
        from hedgeray.store.objects.sql import PartFiles

        files = PartFiles(urls)
        connection.register_filesystem(files)
        yield files
        return
    paths = [part for part in parts if isinstance(part, Path)]
    dataset = paths[0].parent.parent if paths else Path()
    with _in_utf8(dataset.resolve()) as folder:
        yield _LocalFiles(folder, paths)
