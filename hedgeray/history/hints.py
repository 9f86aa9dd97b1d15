"""What the user says about one file. Each hint is obeyed or refused."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Literal, Self, get_args

from hedgeray.core.calls import wrong_type
from hedgeray.core.errors import InputError, unknown

DateOrder = Literal["mdy", "dmy", "ymd"]
DecimalMark = Literal["point", "comma"]
Only = Mapping[str, str | Sequence[str]]
"""The rows to keep: for a column's heading, the value or values that they have in it."""

_SINGLE = ("sheet", "date_column", "date_order", "decimal", "version_column")


class Misfit(InputError):
    """A hint cannot hold for this file. `hint` is one of `Hints.given()`."""

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


def heading_of(keyword: str, given: object) -> str | None:
    """A heading as text. A whole number is a column's, from 1."""
    if not isinstance(given, str | Integral | None):
        raise wrong_type(keyword, given, "text or a number", f'{keyword}="NAME"')
    return None if given is None else str(given)


@dataclass(frozen=True, kw_only=True)
class Hints:
    """`prefix` starts the names of this file's flags, as in --asset-sheet."""

    sheet: str | None = None
    date_column: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    version_column: str | None = None
    only: Only = field(default_factory=dict)
    prefix: str = "--"

    def __post_init__(self) -> None:
        if self.date_order not in (None, *get_args(DateOrder)):
            raise unknown("date order", self.date_order, get_args(DateOrder))
        if self.decimal not in (None, *get_args(DecimalMark)):
            raise unknown("decimal mark", self.decimal, get_args(DecimalMark))
        for hint in ("sheet", "date_column", "version_column"):
            object.__setattr__(self, hint, heading_of(hint, getattr(self, hint)))
        if not isinstance(self.only, Mapping):
            raise InputError(f'only={self.only!r}: give a mapping, such as {{"ticker": "CL=F"}}.')

    def flag(self, hint: str) -> str:
        return self.prefix + hint.replace("_", "-")

    def kept_values(self, heading: str) -> list[str]:
        values = self.only[heading]
        if isinstance(values, str) or not isinstance(values, Iterable):
            return [str(values)]
        return list(map(str, values))

    def given(self) -> set[str]:
        single = {hint for hint in _SINGLE if getattr(self, hint) is not None}
        return single | set(map(only_hint, self.only))

    def without(self, hint: str) -> Self:
        if hint in _SINGLE:
            return replace(self, **{hint: None})  # type: ignore[arg-type]
        only = {heading: kept for heading, kept in self.only.items() if only_hint(heading) != hint}
        return replace(self, only=only)

    def completed_by(self, shared: "Hints") -> Self:
        """These hints, with the shared ones where these say nothing."""
        lacking = {hint: getattr(shared, hint) for hint in _SINGLE if getattr(self, hint) is None}
        return replace(self, only={**shared.only, **self.only}, **lacking)


def only_hint(heading: str) -> str:
    """Each column of `only` is a hint of its own, as a file may have some and lack others."""
    return f"only {heading}"
