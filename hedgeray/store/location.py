"""What a user's word for a place means: a path, or a URL."""

import os
import re
from pathlib import Path
from typing import TypeVar

from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError

Location = Path
"""Where a dataset, or one of its files, is."""
Place = TypeVar("Place", bound=Location)

# A `Path` keeps only one of a URL's two slashes. One letter would be a drive.
_SCHEME = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]+):/")


def _scheme(given: PathLike) -> str | None:
    found = _SCHEME.match(os.fspath(given))
    return found[1] if found else None


def local_path(given: PathLike) -> Path:
    """A path on this machine. A URL would pass for one, in a folder named like `s3:`."""
    if scheme := _scheme(given):
        raise InputError(f"A URL such as {scheme}://… cannot be used here. Give a local path.")
    return Path(given)
