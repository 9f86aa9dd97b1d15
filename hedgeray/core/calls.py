"""Refuse an argument of the wrong type, and show the right call."""

import reprlib
from typing import TypeVar

from hedgeray.core.errors import InputError

Held = TypeVar("Held")


class WrongType(InputError, TypeError):
    """An argument is not of a kind that its function takes."""


def _described(given: object) -> str:
    if isinstance(given, type):
        return f"the class {given.__name__}"
    if given is None or isinstance(given, str | bytes | int | float):
        return reprlib.repr(given)
    kind = type(given).__name__
    return f"{'an' if kind[0] in 'AEIOUaeiou' else 'a'} {kind}"


def wrong_type(argument: str, given: object, wanted: str, example: str) -> WrongType:
    """`wanted` is such as "a Target", and `example` is a whole call."""
    return WrongType(f"{argument} must be {wanted}, not {_described(given)}. Call it as {example}.")


def itself_or_held(given: object, kind: type[Held], attribute: str) -> Held | None:
    """A fit stands for its car or its asset. None if it is neither one nor has one."""
    found = given if isinstance(given, kind) else getattr(given, attribute, None)
    return found if isinstance(found, kind) else None
