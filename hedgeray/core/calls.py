"""Show a Python caller the right call: for an argument of the wrong type, or a command's flag."""

import functools
import re
import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from hedgeray.core.errors import InputError

Held = TypeVar("Held")
Class = TypeVar("Class", bound=type[Any])
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]+)")


class WrongType(InputError, TypeError):
    """An argument is not of a kind that its function takes."""


def _described(given: object) -> str:
    if isinstance(given, type):
        return f"the class {given.__name__}"
    if given is None or isinstance(given, str | bytes | int | float):
        return reprlib.repr(given)
    kind = type(given).__name__.replace("ndarray", "array")
    return f"{'an' if kind[0] in 'AEIOUaeiou' else 'a'} {kind}"


def wrong_type(argument: str, given: object, wanted: str, example: str) -> WrongType:
    """`wanted` is such as "a Target", and `example` is a whole call."""
    return WrongType(f"{argument} must be {wanted}, not {_described(given)}. Call it as {example}.")


def itself_or_held(given: object, kind: type[Held], attribute: str) -> Held | None:
    """A fit stands for its car or its asset. None if it is neither one nor has one."""
    found = given if isinstance(given, kind) else getattr(given, attribute, None)
    return found if isinstance(found, kind) else None


def by_keyword(example: str) -> Callable[[Class], Class]:
    """For a class whose fields must be named. Python's own refusal would only count arguments."""

    def decorate(kind: Class) -> Class:
        build = kind.__init__

        @functools.wraps(build)
        def build_by_name(self: object, *unnamed: object, **named: object) -> None:
            if unnamed:
                raise WrongType(f"{kind.__name__} takes its values by name. Call it as {example}.")
            build(self, **named)

        kind.__init__ = build_by_name
        return kind

    return decorate


def keyword_note(text: str) -> str:
    """Advice names a command's flags. This says what they are in Python."""
    flags = dict.fromkeys(_FLAG.findall(text))
    keywords = (flag.replace("config-dir", "config-dirs").replace("-", "_") for flag in flags)
    listed = ", ".join(f"{keyword}=" for keyword in keywords)
    return listed and f"In Python, a flag is a keyword: {listed}"


@contextmanager
def flags_as_keywords() -> Iterator[None]:
    """A traceback shows the note, and the command line does not."""
    try:
        yield
    except InputError as error:
        if note := keyword_note(str(error)):
            error.add_note(note)
        raise
