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
    """`dataclasses.replace` keeps both of these, while `==` and `asdict` see only the numbers."""

    if TYPE_CHECKING:
        # A stricter type would refuse `Car(**numbers)`.
        name: Any = None
        fit: Any = None
    else:
        name: InitVar[str | None] = None
        fit: InitVar[Mapping[str, Any] | None] = None

    def _keep(self, prefix: str, name: object = None, fit: object = None) -> None:
        if name is not None:
            object.__setattr__(self, "name", check_name(f"{prefix}name", name))
        if fit is not None:
            if not isinstance(fit, Mapping):
                raise InputError(f"{prefix}fit must be a fit's record, as calibration leaves it.")
            object.__setattr__(self, "fit", fit)
