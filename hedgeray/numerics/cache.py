"""Where compiled kernels are kept."""

import hashlib
import os
import stat
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _own_temporary_folder() -> Path | None:
    """What is cached gets run, so nobody else may have made this folder or be able to enter it."""
    if os.name != "posix":
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"hedgeray-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    private = stat.S_ISDIR(found.st_mode) and not found.st_mode & 0o077
    return folder if private and found.st_uid == os.getuid() else None


def cache_root() -> Path:
    """The user's cache, or a temporary one where that cannot be written."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return usual if _writable(usual / "hedgeray") else _own_temporary_folder() or usual


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all jitted sources and their compiler, or None.

    Numba's own key misses an edit to a callee in another file, and two versions of Numba would
    keep overwriting each other's files.
    """
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {version('numba')}".encode())
    for layer in ("core", "model", "numerics", "newsvendor", "payoffs", "hedging"):
        for source in sorted((Path(__file__).parents[1] / layer).rglob("*.py")):
            digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or cache_root()
    folder = Path(root, "hedgeray", digest.hexdigest()[:16])
    return folder if _writable(folder) else None
