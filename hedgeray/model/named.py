"""What a car or an asset keeps of its config besides the numbers: its name, and its fit."""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any

from hedgeray.core.errors import InputError

_LONGEST_NAME = 80


def check_name(key: str, name: object) -> str:
    is_short_text = isinstance(name, str) and 0 < len(name.strip()) <= _LONGEST_NAME
    if not is_short_text or not str(name).isprintable():
        raise InputError(
            f"{key}={name!r}: must be a line of text, of at most {_LONGEST_NAME} characters.",
            key=key,
        )
    return str(name)


@dataclass(frozen=True, kw_only=True)
class Named:
    """`replace`, copies and pickles keep these two. `==`, `asdict` and `vars` see only numbers.

    So they are no fields, and lie in slots: scripts pass a car's fields on with `**`.
    """

    __slots__ = ("_fit", "_name")

    if TYPE_CHECKING:
        # A stricter type would refuse `Car(**numbers)`.
        name: Any = None
        fit: Any = None
    else:
        name: InitVar[str | None] = None
        fit: InitVar[Mapping[str, Any] | None] = None

    def _keep(self, prefix: str, name: object = None, fit: object = None) -> None:
        if name is not None:
            object.__setattr__(self, "_name", check_name(f"{prefix}name", name))
        if fit is not None:
            if not isinstance(fit, Mapping):
                raise InputError(f"{prefix}fit must be a fit's record, as calibration leaves it.")
            object.__setattr__(self, "_fit", fit)

    def __setstate__(self, state: dict[str, object] | tuple[dict[str, object], ...]) -> None:
        """Python would restore the slots by assignment, which a frozen class refuses."""
        for values in state if isinstance(state, tuple) else (state,):
            for name, value in values.items():
                object.__setattr__(self, name, value)


# Only now, or the dataclass would take these for the defaults.
Named.name = property(lambda self: getattr(self, "_name", None))
Named.fit = property(lambda self: getattr(self, "_fit", None))
