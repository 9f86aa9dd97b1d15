"""Refuse a command's words that are not overrides, such as those that a stray space has split."""

import re
import shlex
from collections.abc import Sequence

from hedgeray.config.advice.mending import as_typed, mend_axis
from hedgeray.config.advice.spelling import flag_for
from hedgeray.config.catalogue import configs
from hedgeray.core.errors import InputError

_KEY = r"[+~]*[^\W\d][^\s=,:()\[\]{}]*"
_OVERRIDE = re.compile(rf"\s*(?:~{_KEY}\s*$|{_KEY}\s*=)")
_OPEN_END = ("=", ",", "(", "[", "{", ":", "/")
_OPEN_START = ("=", ",", "(", ")", "]", "}", ":", "/")


def _is_override(word: str) -> bool:
    return _OVERRIDE.match(word) is not None


def _belong_together(before: str, after: str) -> bool:
    return before.endswith(_OPEN_END) or after.startswith(_OPEN_START)


def _rejoin(pieces: Sequence[str]) -> str:
    """Close the gaps at punctuation. Any other gap stays a space."""
    joined = pieces[0]
    for piece in pieces[1:]:
        joined += piece if _belong_together(joined, piece) else f" {piece}"
    return joined


def _advise_on_pieces(pieces: Sequence[str]) -> str | None:
    """What to type for words that seem to be one override."""
    joined = _rejoin(pieces)
    if "=" not in joined:
        joined = re.sub(r"\s+|:", "=", joined, count=1)
    if not _is_override(joined):
        return None
    key, _, text = joined.partition("=")
    if " " in text and (mended := mend_axis(key, text)):
        return f"{mended.rules} Write {as_typed(key, mended.text)}."
    if f"{key}={text.rpartition(' ')[2]}" in configs(()):
        text = text.replace(" ", ",")
    if text and " " not in text:
        return f"An override is key=value, with no spaces. Write {as_typed(key, text)}."
    return None


def _advise_on_word(word: str) -> str:
    known = configs(())
    for name in known:
        if name.endswith(f"={word}"):
            return f"Write `{name}`."
    if word in known:
        return "A command takes one sweep, which comes first."
    if flag := flag_for(word.lstrip("-–—")):
        return f"For the flag, write `{flag}`."
    if "/" in word or word.endswith(".yaml"):
        return "A sweep's file comes first, and any other path follows a flag such as --out."
    example = f"{word}=VALUE" if re.fullmatch(_KEY, word) else "asset.x0=40"
    return f"Write it as key=value, as in `{example}`."


def check_words(words: Sequence[str]) -> None:
    """Refuse the first word that is no override, with what was likely meant."""
    strays = [place for place, word in enumerate(words) if not _is_override(word)]
    if not strays:
        return
    first = strays[0]
    end = first
    while end in strays:
        end += 1
    # They may finish the override before them, or make one among themselves.
    for start in (first - 1, first):
        pieces = words[start:end] if start >= 0 else []
        if pieces and (advice := _advise_on_pieces(pieces)):
            raise InputError(f"Cannot read {' '.join(pieces)}. {advice}")
    word = words[first]
    raise InputError(f"{shlex.quote(word)} is not an override. {_advise_on_word(word)}")
