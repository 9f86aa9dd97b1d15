"""Records: results that are declared once, as the typed attributes of a class.

    class Profit(Record):
        best: float | None = result("The maximum expected profit.", "money")
        best_se: float | None = standard_error()

The class gives its `columns` to tables and its fields to the public results. Solvers fill `Rows`
of the columns' dtype by name, and NumPy and Numba both refuse a name that is not declared. In rows
a null number is NaN, and a null flag or code is `NULL`.
"""

import inspect
import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, NamedTuple, TypeVar, cast, dataclass_transform, get_args

import numpy as np
from numpy.typing import NDArray

from hedgeray.core.codes import Coded, words_of
from hedgeray.core.columns import Column, Role, with_error

Row = np.record
Rows = NDArray[np.record]
Value = float | bool | str | None
NULL = -1


class _Declaration(NamedTuple):
    """A column that is yet to get its name, and its type, from the attribute that holds it."""

    meaning: str
    unit: str
    codes: type[Coded] | None
    role: Role


_STANDARD_ERROR = object()


def result(
    meaning: str, unit: str = "", *, codes: type[Coded] | None = None, role: Role = Role.RESULT
) -> Any:
    """Declare an attribute of a `Record`. Text must say which `codes` are its words."""
    return _Declaration(meaning, unit, codes, role)


def standard_error() -> Any:
    """Declare the attribute `NAME_se`, after `NAME`."""
    return _STANDARD_ERROR


def _column(name: str, annotation: Any, declared: Any, earlier: dict[str, Column]) -> Column:
    if isinstance(declared, Column):
        return declared._replace(name=name)
    if declared is _STANDARD_ERROR:
        return with_error(earlier[name.removesuffix("_se")])[1]
    # The first of `float | None`.
    value_type, *_ = get_args(annotation) or (annotation,)
    return Column(
        name, declared.meaning, declared.unit, declared.codes or value_type, declared.role
    )


@dataclass_transform(
    frozen_default=True, kw_only_default=True, field_specifiers=(result, standard_error)
)
class Record:
    """An attribute is a `result`, a `standard_error`, or another record's attribute."""

    columns: ClassVar[tuple[Column, ...]] = ()
    """Those of the bases from left to right, and then its own."""

    def __init_subclass__(cls) -> None:
        bases = [base for base in cls.__bases__ if issubclass(base, Record)]
        columns = {column.name: column for base in bases for column in base.columns}
        for name, annotation in inspect.get_annotations(cls).items():
            columns[name] = _column(name, annotation, vars(cls)[name], columns)
            setattr(cls, name, columns[name])
        cls.columns = tuple(columns.values())


Declared = TypeVar("Declared", bound=type[Record])


def as_dataclass(record: Declared) -> Declared:
    """Let a record have instances: frozen ones, with a field for each column in order."""
    annotations = {}
    for column in record.columns:
        value_type = str if issubclass(column.type, Coded) else column.type
        annotations[column.name] = value_type | None
        setattr(record, column.name, field())
    record.__annotations__ = annotations
    dataclass(record, frozen=True, kw_only=True)
    return record


def record_dtype(fields: list[tuple[Any, ...]]) -> np.dtype[np.record]:
    """A dtype whose rows have their fields as attributes, in Python as in a kernel."""
    return cast("np.dtype[np.record]", np.dtype((np.record, np.dtype(fields, align=True))))


@cache
def _null_row(columns: tuple[Column, ...]) -> Rows:
    """Cached, as Numba finds a kernel's signature quickly only for the very same dtype."""
    fields = [(column.name, float if column.type is float else np.int8) for column in columns]
    nulls = tuple(math.nan if column.type is float else NULL for column in columns)
    return np.array([nulls], record_dtype(fields))


def null_rows(columns: tuple[Column, ...], count: int) -> Rows:
    """Rows for a solver to fill."""
    return _null_row(columns).repeat(count)


class ResultColumns:
    """Room for so many `null_rows`, kept a column at a time. What was never put is arbitrary.

    Rows are turned as they come, while the processor's cache still has them.
    """

    def __init__(self, columns: tuple[Column, ...], count: int) -> None:
        self._row = _null_row(columns).dtype
        self._word = math.gcd(self._row.itemsize, np.dtype(float).itemsize)
        """The bytes that are moved as one. Several flags may share a word."""
        self._words = np.empty((self._row.itemsize // self._word, count), f"u{self._word}")

    def put(self, start: int, rows: Rows) -> None:
        words = rows.view(self._words.dtype).reshape(len(rows), len(self._words))
        self._words[:, start : start + len(rows)] = words.T

    def by_name(self) -> dict[str, NDArray[Any]]:
        columns = {}
        for name, (kind, offset, *_) in (self._row.fields or {}).items():
            word, byte = divmod(offset, self._word)
            field_of_each = self._words[word].view(kind)[byte :: self._word // kind.itemsize]
            columns[name] = np.ascontiguousarray(field_of_each)
        return columns


def _flag_or_word(column: Column, stored: int) -> Value:
    if stored == NULL:
        return None
    return words_of(column.type)[stored] if issubclass(column.type, Coded) else bool(stored)


def values_of(columns: tuple[Column, ...], row: Row) -> dict[str, Value]:
    """A row as plain Python values, by name. What is undefined is None."""
    values: dict[str, Value] = {}
    for column, stored in zip(columns, row.item(), strict=True):
        if type(stored) is float:
            values[column.name] = stored if math.isfinite(stored) else None
        else:
            values[column.name] = _flag_or_word(column, stored)
    return values
