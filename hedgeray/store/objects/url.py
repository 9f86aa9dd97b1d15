"""A place in a bucket, with as much of `Path`'s interface as it takes to read a dataset."""

import io
from dataclasses import dataclass, field
from typing import BinaryIO, Literal, Self, cast

from hedgeray.store.objects.client import Bucket, Entry


@dataclass(frozen=True, order=True, repr=False)
class Url:
    """It is no `os.PathLike`, so nothing can take it for a local path. `str` gives its text."""

    text: str
    bucket: Bucket = field(compare=False)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Url({self.text!r})"

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.text}/{name}", self.bucket)

    @property
    def key(self) -> str:
        return self.text.removeprefix(self.bucket.url).removeprefix("/")

    @property
    def name(self) -> str:
        return self.text.rpartition("/")[2]

    @property
    def parent(self) -> Self:
        return type(self)(self.text.rpartition("/")[0], self.bucket)

    def with_name(self, name: str) -> Self:
        return self.parent / name

    def resolve(self) -> Self:
        return self

    def glob(self, pattern: Literal["*"]) -> list[Self]:
        return [self / key.rpartition("/")[2] for key in self.bucket.children(self.key)]

    def is_dir(self) -> bool:
        return bool(self.glob("*"))

    def is_file(self) -> bool:
        try:
            return bool(self.key and self.bucket.head(self.key))
        except FileNotFoundError:
            return False

    def exists(self) -> bool:
        return self.is_file() or self.is_dir()

    def stat(self) -> Entry:
        return self.bucket.as_listed(self.key)

    def read_bytes(self) -> bytes:
        data, _ = self.bucket.get(self.key)
        return data

    def open(self, mode: Literal["rb"]) -> BinaryIO:
        return cast("BinaryIO", _Reader(self))


class _Reader(io.RawIOBase):
    """Fetches just the bytes that are read."""

    def __init__(self, url: Url) -> None:
        self._url = url
        self._entry = url.stat()
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._entry.st_size}
        if origins[whence] + offset < 0:
            raise ValueError("a position before the start")
        self._position = origins[whence] + offset
        return self._position

    def read(self, size: int = -1) -> bytes:
        start = self._position
        end = self._entry.st_size if size < 0 else min(start + size, self._entry.st_size)
        if end <= start:
            return b""
        self._position = end
        return self._url.bucket.get_range(self._url.key, self._entry, start, end)
