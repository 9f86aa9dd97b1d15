"""Warn a Python caller of a result's caveats."""

import warnings

from hedgeray.core.codes import Caveat
from hedgeray.core.errors import CaveatWarning


def warn_of(caveats: str) -> None:
    """Call it from a public function, so that the warning points at that function's caller."""
    if caveats:
        warnings.warn(Caveat.from_word(caveats).advice, CaveatWarning, stacklevel=3)
