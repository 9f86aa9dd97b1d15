"""Where compiled kernels are kept."""

import hashlib
import os
import stat
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

# Every package that holds a jitted function, or anything that one reads.
_COMPILED_PACKAGES = (
    "core",
    "model",
    "numerics",
    "recursion",
    "caveats",
    "newsvendor",
    "payoffs",
    "hedging",
)


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _make_private_folder() -> Path | None:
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
    if _can_write(usual / "hedgeray"):
        return usual
    return _make_private_folder() or usual


def list_compiled_sources() -> list[Path]:
    """The files in which an edit can change a kernel."""
    root = Path(__file__).parents[1]
    return [file for name in _COMPILED_PACKAGES for file in sorted((root / name).rglob("*.py"))]


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all jitted sources and their compiler, or None.

    Numba's own key misses an edit to a callee in another file, and two versions of Numba would
    keep overwriting each other's files.
    """
    digest = hashlib.sha256(f"{sys.implementation.cache_tag} {version('numba')}".encode())
    for source in list_compiled_sources():
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or cache_root()
    folder = Path(root, "hedgeray", digest.hexdigest()[:16])
    return folder if _can_write(folder) else None
