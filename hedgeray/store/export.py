"""Write a file that was made from a dataset, without harm to the dataset or to an earlier file."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from hedgeray.core.errors import InputError
from hedgeray.store.backend import STAGED
from hedgeray.store.dataset import Dataset
from hedgeray.store.files import LOCK
from hedgeray.store.manifest import DESIGNS, MANIFEST, read_manifest

# Not a part's prefix: a run that starts clears those drafts from its dataset's folder.
_DRAFT = ".export-"


def default_destination(dataset: Dataset, name: str) -> Path:
    """In the dataset's folder, or in the working folder if the dataset is in a bucket."""
    if isinstance(dataset.path, Path):
        return dataset.path / name
    return Path(f"{dataset.path.name}-{name}")


def check_destination(dataset: Dataset, out: Path) -> None:
    """Refuse a bad place before any work is done."""
    for name in (MANIFEST, DESIGNS, LOCK, STAGED, *read_manifest(dataset.path).tables):
        own = dataset.path / name
        if isinstance(own, Path) and out.resolve().is_relative_to(own.resolve()):
            raise InputError(f"{out} is part of the dataset. Choose a place elsewhere.")
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is a folder or a device. Name a file.")


@contextmanager
def replacing(out: Path) -> Iterator[BinaryIO]:
    """The file changes whole or not at all. A link is written through."""
    target = out.resolve()
    draft = target.with_name(_DRAFT + secrets.token_hex(8))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror or error}.") from None


def replace_file(out: Path, content: bytes) -> None:
    with replacing(out) as file:
        file.write(content)
