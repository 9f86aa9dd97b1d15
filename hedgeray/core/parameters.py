"""Numeric fields that carry their own meaning, unit and bounds."""

import math
import numbers
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cache
from typing import Any, ClassVar

from hedgeray.core.errors import InputError


@dataclass(frozen=True)
class Parameter:
    """What a numeric field means, and which values it may take."""

    meaning: str
    unit: str = ""
    above: float = -math.inf
    at_least: float = -math.inf
    at_most: float = math.inf
    whole: bool = False
    nullable: bool = False
    """Whether a cell may leave it unset."""
    is_input: bool = True
    """False for a record of where the others came from. That has no column, and is in no id."""

    def check(self, key: str, value: object) -> float:
        """Return the value as a float (an int if `whole`), or refuse it by its config key."""
        if value is None and self.nullable:
            return math.nan
        number = value if type(value) is float else _as_float(key, value)
        need = self._unmet_need(number)
        if need:
            raise InputError(f"{key}={number:.15g}: must be {need}.", key=key)
        return int(number) if self.whole else number

    def _unmet_need(self, number: float) -> str | None:
        if not math.isfinite(number):
            return "a finite number"
        if number <= self.above:
            return f"above {self.above:.15g}"
        if number < self.at_least:
            return f"at least {self.at_least:.15g}"
        if number > self.at_most:
            return f"at most {self.at_most:.15g}"
        if self.whole and not number.is_integer():
            return "a whole number"
        return None


def _as_float(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{key}={value!r}: must be a number.", key=key)
    try:
        return float(value)
    except OverflowError:
        return math.inf


ANY_NUMBER = Parameter("Any finite number.", nullable=True)


def parameter(meaning: str, unit: str = "", default: Any = MISSING, **bounds: Any) -> Any:
    """Declare a numeric field of a payoff, which is checked for every cell.

    Args:
        meaning: What the number is. It documents the field's column.
        unit: Such as "money" or "units/year".
        default: Its value where no config gives one. Without it, a value is required.
        **bounds: Any of `above`, `at_least` and `at_most`.

    Returns:
        A dataclass field.

    Example:
        >>> from hedgeray import Newsvendor, parameter
        >>> class Rented(Newsvendor):
        ...     rent: float = parameter("Rent for the period.", "money", 500.0, at_least=0)
        >>> Rented(intercept=900, asset_slope=-2, noise=99, price_slope=20, cost=20, salvage=0).rent
        500.0
    """
    return field(default=default, metadata={"parameter": Parameter(meaning, unit, **bounds)})


def optional(meaning: str, unit: str = "", **bounds: Any) -> Any:
    """Declare a numeric field that is None unless it is given."""
    return parameter(meaning, unit, None, nullable=True, **bounds)


def recorded(meaning: str, unit: str = "", **bounds: Any) -> Any:
    """Declare an optional number that no result depends on, and that does not count in `==`."""
    rule = Parameter(meaning, unit, nullable=True, is_input=False, **bounds)
    return field(default=None, compare=False, repr=False, metadata={"parameter": rule})


@dataclass(frozen=True)
class Parameters:
    """A group of parameters, checked when it is made."""

    prefix: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            left_unset = value is None and self.field(name).default is None
            if not left_unset:
                object.__setattr__(self, name, declared.check(self.prefix + name, value))

    @classmethod
    @cache
    def declared(cls) -> dict[str, Parameter]:
        """The numeric fields, by name."""
        return {f.name: f.metadata["parameter"] for f in fields(cls) if "parameter" in f.metadata}

    @classmethod
    def field(cls, name: str) -> Field[Any]:
        return cls.__dataclass_fields__[name]
