"""This machine's compiled kernels, as files that another with the same processor can use."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hedgeray.numerics.cache import cache_folder

Packed = dict[str, bytes]
"""Files, by their names."""
_INDEX = ".nbi"
"""Numba keeps an index for each kernel, which says what its numbered files hold."""


class KernelCache(NamedTuple):
    kind: str | None
    """Caches of one kind are for the same sources, compiler and processor. None is no cache."""
    is_filled: bool
    """Whether the main model's kernels have been compiled."""


def describe_cache() -> KernelCache:
    folder = cache_folder()
    if folder is None:
        return KernelCache(None, is_filled=False)
    return KernelCache(folder.name, is_filled=any(folder.glob("frontier.*")))


def pack() -> Packed:
    folder = cache_folder()
    files = {}
    for file in folder.iterdir() if folder else ():
        # Another process may be renaming a draft.
        with suppress(OSError):
            files[file.name] = file.read_bytes()
    return files


def unpack(files: Packed) -> None:
    """Add the kernels that this machine lacks. Any that cannot be written will be compiled."""
    folder = cache_folder()
    if folder is None:
        return
    # Two machines may number a kernel's files differently, so theirs are never mixed.
    held = tuple(f"{index.stem}." for index in folder.glob(f"*{_INDEX}"))
    lacking = [name for name in files if not name.startswith(held)]
    indexes_last = sorted(lacking, key=lambda name: name.endswith(_INDEX))
    with suppress(OSError), tempfile.TemporaryDirectory(dir=folder) as drafts:
        for name in indexes_last:
            Path(drafts, name).write_bytes(files[name])
            os.replace(Path(drafts, name), folder / name)
