"""Headings reduced to their words, and lists cut short for a message."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_MOST_LISTED = 6
_ACCENTS = re.compile("[\u0300-\u036f]")
_BRACKETED_UNIT = re.compile(r"(?<=.)[(\[].*")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")


def plain(text: str) -> str:
    """Text without its case or accents."""
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", bare)


@lru_cache(maxsize=2**12)
def words(heading: str) -> str:
    """A heading without its case, accents, punctuation or bracketed unit."""
    return " ".join(re.findall(r"[^\W_]+", _BRACKETED_UNIT.sub("", plain(heading))))


def tokens(heading: str) -> list[str]:
    """Every word and sign of a unit, so that "PrevClose20 ($)" has prev, close and $."""
    return re.findall(r"[^\W\d_]+|[%$€£¥]", plain(_CAMEL_HUMP.sub(" ", heading)))


def vocabulary(*lines: str) -> frozenset[str]:
    return frozenset(word for line in lines for word in line.split())


def listed(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        return f"{shown} and {len(names) - _MOST_LISTED:,} more"
    return shown


def quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names])
