"""This machine's compiled kernels, as files that another with the same processor can use."""

import os
import tempfile
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from hedgeray.numerics.cache import LAST_MAIN_KERNEL, cache_folder
from hedgeray.studies.frontier import load_kernels

Packed = dict[str, bytes]
"""Files, by their names."""
_INDEX = ".nbi"
"""Numba keeps an index for each kernel, which says what its numbered files hold."""


class Kernels(IntEnum):
    """Those that a worker loads before its first batch. Each choice includes the one before."""

    NONE = 0
    """A general payoff needs none of the main model's."""
    MAIN = 1
    BULK = 2


def load(kernels: Kernels) -> None:
    if kernels:
        load_kernels(in_bulk=kernels is Kernels.BULK)


_LAST_COMPILED = {Kernels.MAIN: LAST_MAIN_KERNEL, Kernels.BULK: "solve._solve_each-*"}


class KernelCache(NamedTuple):
    kind: str | None
    """Caches of one kind are for the same sources, compiler and processor. None is no cache."""
    is_filled: bool
    """Whether the kernels that were asked about have been compiled."""


def describe_cache(kernels: Kernels) -> KernelCache:
    folder = cache_folder()
    if folder is None:
        return KernelCache(None, is_filled=False)
    needed = (files for choice, files in _LAST_COMPILED.items() if choice <= kernels)
    return KernelCache(folder.name, is_filled=all(any(folder.glob(files)) for files in needed))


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
