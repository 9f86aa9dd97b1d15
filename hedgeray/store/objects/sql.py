"""Parts in a bucket, as files that DuckDB can read. Its own client is a download at run time."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, BinaryIO

from fsspec import AbstractFileSystem

from hedgeray.store.files import DatasetError
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import RewrittenError


class PartFiles(AbstractFileSystem):  # type: ignore[misc]
    """It has some parts, and nothing else of their bucket."""

    protocol = "part"
    cachable = False

    def __init__(self, parts: Iterable[Url]) -> None:
        super().__init__()
        self._parts = {self._strip_protocol(self.address(part)): part for part in parts}
        self._failure: DatasetError | None = None

    def address(self, part: Url) -> str:
        return f"{self.protocol}://{part.parent.name}/{part.name}"

    def check(self) -> None:
        """Raise what went wrong in a read, of which DuckDB keeps only the words."""
        if self._failure:
            raise self._failure

    @contextmanager
    def noting_failure(self, part: Url) -> Iterator[None]:
        try:
            yield
        except (DatasetError, FileNotFoundError) as error:
            self._failure = error if isinstance(error, DatasetError) else RewrittenError(part)
            raise

    def _part(self, address: str) -> Url:
        try:
            return self._parts[self._strip_protocol(address)]
        except KeyError:
            raise FileNotFoundError(address) from None

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        part = self._part(path)
        with self.noting_failure(part):
            size = part.stat().st_size
        return {"name": self._strip_protocol(path), "size": size, "type": "file"}

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        return []

    def modified(self, path: str) -> datetime:
        part = self._part(path)
        with self.noting_failure(part):
            return part.stat().modified

    def _open(self, path: str, mode: str = "rb", **_: Any) -> "_File":
        return _File(self, self._part(path))


class _File(io.RawIOBase):
    def __init__(self, files: PartFiles, part: Url) -> None:
        self._files = files
        self._part = part
        with files.noting_failure(part):
            self._file: BinaryIO = part.open("rb")

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        with self._files.noting_failure(self._part):
            return self._file.read(size)
