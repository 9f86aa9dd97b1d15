"""Headings reduced to their words, and lists cut short for a message."""

import re
from collections.abc import Sequence

_MOST_LISTED = 6


def words(name: str) -> str:
    """A name without its case, punctuation or bracketed unit."""
    without_unit = re.sub(r"(?<=.)[(\[].*", "", name.casefold())
    return " ".join(re.findall(r"[^\W_]+", without_unit))


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        return f"{shown} and {len(names) - _MOST_LISTED:,} more"
    return shown
