"""Errors that a user can mend, which the command line shows without a traceback."""

import difflib
from collections.abc import Iterable


class HedgerayError(Exception):
    """A problem with the input, the dataset or the cluster. The message says what to do."""


class InputError(HedgerayError, ValueError):
    """A key, value or file that hedgeray refuses."""


def unknown(what: str, given: object, known: Iterable[str]) -> InputError:
    """Refuse a name, with the nearest valid spelling."""
    names = {name.lower(): name for name in sorted(known)}
    wanted = str(given).lower()
    nearest = [name for name in names if name.rpartition(".")[2] == wanted.rpartition(".")[2]]
    nearest = nearest or difflib.get_close_matches(wanted, names, n=1)
    if not nearest:
        return InputError(f"Unknown {what} '{given}'. Choose from: {', '.join(names.values())}.")
    return InputError(f"Unknown {what} '{given}'. Did you mean '{names[nearest[0]]}'?")
