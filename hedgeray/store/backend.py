"""The joint between a dataset's one writer and the place that keeps its files.

Anyone may list and open a `Location`, and stage a file, which no reader sees. Only the holder of
the backend publishes. If workers did, a batch that was redone would be stored twice.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple, TypeAlias

import pyarrow as pa

from hedgeray.store.files import write_new
from hedgeray.store.listing import note_for, note_text
from hedgeray.store.location import Location, Place
from hedgeray.store.objects.url import Url
from hedgeray.store.parts import Staged

Content: TypeAlias = bytes | pa.Buffer | Staged
STAGED = ".staged"


class Staging(NamedTuple):
    """All that a worker needs to read a dataset's parts, and to stage new ones."""

    root: Location
    writer: str

    @property
    def folder(self) -> Location:
        return self.root / STAGED / self.writer

    def stage(self, content: Content) -> Staged:
        if isinstance(content, Staged):
            return content
        name = secrets.token_hex(12)
        place = self.folder / name
        if isinstance(place, Url):
            place.bucket.put(place.key, memoryview(content))
        else:
            write_new(place, memoryview(content))
        return Staged(name, len(content))


class Swap(NamedTuple, Generic[Place]):
    """One part, to take the place of others of its table."""

    old: Sequence[Place]
    new: Place
    content: Content


class Backend(ABC, Generic[Place]):
    """The right to change one dataset. A kill at any step of any method leaves it readable."""

    def __init__(self, root: Place) -> None:
        self.root = root
        self.token = secrets.token_hex(8)
        """Tells this writer from all others."""

    @abstractmethod
    def staging(self) -> Staging:
        """Make ready for files to be staged."""

    @abstractmethod
    def publish(self, files: Mapping[Place, Content]) -> None:
        """Each file appears whole or not at all."""

    @abstractmethod
    def delete(self, paths: Sequence[Place]) -> None:
        """Those that are gone already are passed over."""

    @abstractmethod
    def delete_folder(self, folder: Place) -> None:
        """With all that it holds, if it exists."""

    @abstractmethod
    def move(self, path: Place, to: Place) -> None:
        """For a while, it may be in both places."""

    @abstractmethod
    def sweep_up(self) -> None:
        """Delete what earlier writers left unpublished."""

    @abstractmethod
    def rewrite(self, part: Place, rows: pa.Table) -> Place:
        """Give a part new rows for the same ids in the same order, and return its new path."""

    def swap(self, swaps: Sequence[Swap[Place]]) -> None:
        """See `listing` for the notes."""
        notes = {note_for(swap.new): note_text(swap.old) for swap in swaps}
        self.publish(notes)
        self.publish({swap.new: swap.content for swap in swaps})
        self.delete([path for swap in swaps for path in swap.old])
        self.delete(list(notes))
