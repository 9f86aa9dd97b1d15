"""Where compiled kernels are kept."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path


def cache_root() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all jitted sources, or None if there is none.

    Numba's own key misses an edit to a callee in another file.
    """
    digest = hashlib.sha256()
    for layer in ("model", "simulate", "solve"):
        for source in sorted((Path(__file__).parents[1] / layer).glob("*.py")):
            digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or cache_root()
    folder = Path(root, "hedgeray", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
