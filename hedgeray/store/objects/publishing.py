"""The backend of a dataset in a bucket.

A writer may lose its lease at any moment without knowing, so it is fenced. It publishes only by
copying a staged object, and confirms its lease between staging and copying. A successor deletes all
staged objects before it reads a table. So a copy that comes too late finds nothing to copy.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pyarrow as pa

from hedgeray.store.backend import STAGED, Backend, Content, Staging, Swap
from hedgeray.store.files import DatasetError
from hedgeray.store.objects.client import StoreError
from hedgeray.store.objects.lease import Lease
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import checksummed_name, encode

_REQUESTS_AT_ONCE = 256


class BucketBackend(Backend[Url]):
    """Publishes by copying within the store. Get it from `hold_bucket`."""

    def __init__(self, root: Url, threads: ThreadPoolExecutor) -> None:
        super().__init__(root)
        self.lease = Lease(root, self.token)
        self.staged = root / STAGED / self.token
        self._bucket = root.bucket
        self._threads = threads

    def staging(self) -> Staging:
        return Staging(self.root, self.token)

    def publish(self, files: Mapping[Url, Content]) -> None:
        if not files:
            return
        staged = map(self.staging().stage, files.values())
        sources = [(self.staged / each.name).key for each in staged]
        self.lease.confirm()
        try:
            list(self._threads.map(self._bucket.copy, sources, [path.key for path in files]))
        except (StoreError, FileNotFoundError):
            self.lease.confirm()
            raise
        self._bucket.delete(sources)

    def _delete(self, keys: Sequence[str]) -> None:
        if keys:
            self.lease.confirm()
            self._bucket.delete(keys)

    def delete(self, paths: Sequence[Url]) -> None:
        self._delete([path.key for path in paths])

    def delete_folder(self, folder: Url) -> None:
        self._delete(self._bucket.descendants(folder.key))

    def move(self, path: Url, to: Url) -> None:
        keys = self._bucket.descendants(path.key) or [path.key]
        for key in keys:
            self._bucket.copy(key, to.key + key.removeprefix(path.key))
        self._delete(keys)

    def sweep_up(self) -> None:
        self.delete_folder(self.root / STAGED)

    def rewrite(self, part: Url, rows: pa.Table) -> Url:
        encoded = encode(part.parent.name, rows)
        new = part.with_name(checksummed_name(part, encoded.checksum))
        if new != part:
            self.swap([Swap([part], new, encoded.data)])
        return new


@contextmanager
def hold_bucket(root: Url, note: Callable[[str], None]) -> Iterator[BucketBackend]:
    """`note` is told of a wait for the lease."""
    threads = ThreadPoolExecutor(_REQUESTS_AT_ONCE)
    backend = BucketBackend(root, threads)
    with backend.lease.held(note):
        try:
            # No copy may still be under way when the lease is given up.
            with threads:
                backend.sweep_up()
                yield backend
        except StoreError as error:
            advice = "Everything stored so far is kept; run the same command to continue."
            raise StoreError(f"{error} {advice}") from None
        finally:
            with suppress(DatasetError):
                root.bucket.delete(root.bucket.descendants(backend.staged.key))
