"""Errors that a user can mend, which the command line shows without a traceback."""

import difflib
from collections.abc import Collection, Iterable


class HedgerayError(Exception):
    """A problem with the input, the dataset or the cluster. The message says what to do.

    Example:
        >>> import hedgeray
        >>> try:
        ...     hedgeray.Dataset("no/such/folder")
        ... except hedgeray.HedgerayError as error:
        ...     print("no/such/folder" in str(error))
        True
    """


class InputError(HedgerayError, ValueError):
    """A key, value or file that hedgeray refuses. It is a `HedgerayError` and a `ValueError`.

    Args:
        *args: The message.
        key: The config key that the refusal is about, such as "asset.sigma", or None.

    Example:
        >>> import hedgeray
        >>> try:
        ...     hedgeray.load_asset("wti", sigma=-1)
        ... except hedgeray.InputError as error:
        ...     print(error.key)
        asset.sigma
    """

    def __init__(self, *args: object, key: str | None = None) -> None:
        super().__init__(*args)
        self.key = key


def nearest(given: str, known: Collection[str]) -> list[str]:
    """The names that end in the same word as `given`, or else the one spelt most like it."""
    wanted = given.lower()
    same_word = [name for name in known if _last_word(name.lower()) == _last_word(wanted)]
    if same_word:
        return same_word
    by_lower_case = {name.lower(): name for name in known}
    return [by_lower_case[name] for name in difflib.get_close_matches(wanted, by_lower_case, n=1)]


def _last_word(dotted: str) -> str:
    return dotted.rpartition(".")[2]


def unknown(what: str, given: object, known: Iterable[str], key: str | None = None) -> InputError:
    """Refuse a name, with the nearest valid spelling."""
    names = sorted(set(known))
    guesses = " or ".join(f"'{name}'" for name in nearest(str(given), names))
    advice = f"Did you mean {guesses}?" if guesses else f"Choose from: {', '.join(names)}."
    return InputError(f"Unknown {what} '{given}'. {advice}", key=key)


class CaveatWarning(UserWarning):
    """A result may mislead. The message has a line for each of its `caveats`, with the remedy.

    Example:
        >>> import warnings
        >>> from hedgeray import CaveatWarning, Market, load_asset, load_car, solve_cell
        >>> quarter = Market(load_car("sport"), load_asset("wti"), horizon=1 / 4)
        >>> with warnings.catch_warnings(action="ignore", category=CaveatWarning):
        ...     solve_cell(quarter).caveats
        'period'
    """
