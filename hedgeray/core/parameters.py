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

    def check(self, key: str, value: Any) -> float:
        """Return the value as a float (an int if `whole`), or refuse it by its config key."""
        if value is None and self.nullable:
            return math.nan
        plain = type(value) is float and not self.whole and self.above < value < math.inf
        if plain and self.at_least <= value <= self.at_most:
            return float(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"{key}={value!r}: must be a number.")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        for holds, rule in (
            (math.isfinite(number), "a finite number"),
            (number > self.above, f"above {self.above:.15g}"),
            (number >= self.at_least, f"at least {self.at_least:.15g}"),
            (number <= self.at_most, f"at most {self.at_most:.15g}"),
            (number.is_integer() or not self.whole, "a whole number"),
        ):
            if not holds:
                raise InputError(f"{key}={number:.15g}: must be {rule}.")
        return int(number) if self.whole else number


ANY_NUMBER = Parameter("Any finite number.", nullable=True)


def parameter(meaning: str, unit: str = "", default: Any = MISSING, **bounds: Any) -> Any:
    """Declare a numeric parameter. The bounds are `above`, `at_least` and `at_most`."""
    return field(default=default, metadata={"parameter": Parameter(meaning, unit, **bounds)})


def optional(meaning: str, unit: str = "", **bounds: Any) -> Any:
    """Declare a numeric field that is None unless it is given."""
    return parameter(meaning, unit, None, nullable=True, **bounds)


@dataclass(frozen=True)
class Parameters:
    """A group of parameters, checked when it is made."""

    prefix: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            if value is not None or self.field(name).default is not None:
                object.__setattr__(self, name, declared.check(self.prefix + name, value))

    @classmethod
    @cache
    def declared(cls) -> dict[str, Parameter]:
        """The numeric fields, by name."""
        return {f.name: f.metadata["parameter"] for f in fields(cls) if "parameter" in f.metadata}

    @classmethod
    def field(cls, name: str) -> Field[Any]:
        return cls.__dataclass_fields__[name]
