"""A column's one declaration, from which come its dtype, its Arrow field and its docs."""

from enum import StrEnum
from typing import NamedTuple


class Role(StrEnum):
    """What a column is for."""

    KEY = "key"
    """A hash of inputs, which joins tables."""
    INPUT = "input"
    """Something that a sweep can vary."""
    RESULT = "result"


class Column(NamedTuple):
    name: str
    meaning: str
    unit: str = ""
    type: type = float
    """`float`, `int`, `bool`, `str`, or the `Code` whose words it holds."""
    role: Role = Role.RESULT
    default: float | None = None
    """An input's value in the rows that were stored before it had a column."""
    asset_models: tuple[str, ...] = ()
    """The only asset models that have this input, unless all do."""


def with_error(column: Column) -> tuple[Column, Column]:
    """A simulated result, and the column of its standard error."""
    meaning = f"Standard error of `{column.name}`."
    return column, Column(f"{column.name}_se", meaning, column.unit)
