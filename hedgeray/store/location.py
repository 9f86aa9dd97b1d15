"""What a user's word for a place means: a path, or a URL."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import InputError
from hedgeray.store.objects.client import Bucket
from hedgeray.store.objects.settings import SCHEMES, read_settings
from hedgeray.store.objects.url import Url

if TYPE_CHECKING:
    # It would import NumPy while a command's flags are read, ahead of the workers' head start.
    from hedgeray.core.aliases import PathLike

Location = Path | Url
"""Where a dataset, or one of its files, is."""
Place = TypeVar("Place", bound=Location)

# A `Path` keeps only one of a URL's two slashes. One letter would be a drive.
_SCHEME = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]+):/")
_BUCKET_AND_PREFIX = re.compile(r"\w+://([\w.-]+)((/(?!\.\.?(/|$))[^/?]+)*)/?", re.ASCII)


def _scheme(given: "PathLike") -> str | None:
    if not isinstance(given, str | os.PathLike):
        raise wrong_type("A file or folder", given, "text or a Path", 'out="results/mine"')
    found = _SCHEME.match(os.fspath(given))
    return found[1] if found else None


def local_path(given: "PathLike") -> Path:
    """A path on this machine. A URL would pass for one, in a folder named like `s3:`."""
    if scheme := _scheme(given):
        raise InputError(f"A URL such as {scheme}://… cannot be used here. Give a local path.")
    return Path(given)


def locate(given: "PathLike | Url") -> Location:
    """A dataset's folder, or its prefix in a bucket. No refusal quotes what may hold a key."""
    if isinstance(given, Url):
        return given
    scheme = _scheme(given)
    if scheme is None:
        return Path(given)
    if scheme not in SCHEMES:
        known = ", ".join(f"{each}://" for each in SCHEMES)
        raise InputError(f"{scheme}:// is not supported. Give a folder's path, or one of {known}.")
    text = os.fspath(given)
    parts = _BUCKET_AND_PREFIX.fullmatch(text)
    if not parts or not text.isprintable():
        raise InputError(
            f"Write the URL as {scheme}://BUCKET/PREFIX, and in Python as a string, not a Path. "
            "Keys and the endpoint come from the environment."
        )
    return Url(text.removesuffix("/"), Bucket(scheme, parts[1], read_settings(scheme)))
