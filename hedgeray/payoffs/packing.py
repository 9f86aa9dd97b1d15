"""Named numbers, lists and matrices as one flat row, and back again."""

import keyword
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.core.errors import InputError

Shape = tuple[int, ...]
Shapes = tuple[tuple[str, Shape], ...]
"""Names, each with the shape of its numbers."""
Nested = float | tuple["Nested", ...]


class Packed(NamedTuple):
    shapes: Shapes
    values: Floats
    """Every entry, in the order of `names_of(shapes)`."""


def numbered(name: str, shape: Shape) -> list[str]:
    """The names of an array's entries, such as `cost_2` or `price_slope_1_2`."""
    return [name + "".join(f"_{i + 1}" for i in index) for index in np.ndindex(shape)]


def names_of(shapes: Shapes) -> list[str]:
    return [entry for name, shape in shapes for entry in numbered(name, shape)]


@cache
def record_type(shapes: Shapes) -> Callable[..., Any]:
    """A named tuple with a field for each name."""
    return namedtuple("Record", [name for name, _ in shapes])


def _is_name(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name) and not name.startswith("_")


def _as_array(name: object, value: object, what: str) -> Floats:
    if not isinstance(name, str) or not _is_name(name):
        raise InputError(f"{name!r} cannot name a {what}: use a plain Python name.")
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} {name} must be numbers, not {value!r}.") from None
    if array.size == 0:
        raise InputError(f"The {what} {name} is empty.")
    return array


def pack(values: Mapping[str, object], what: str) -> Packed:
    """`what` is the word for one of them in a refusal, such as "decision"."""
    arrays = {name: _as_array(name, value, what) for name, value in values.items()}
    shapes = tuple((name, array.shape) for name, array in arrays.items())
    entries = [entry for array in arrays.values() for entry in array.flat]
    return Packed(shapes, np.array(entries, dtype=float))


def _take(entries: Iterator[float], shape: Shape) -> Nested:
    if not shape:
        return next(entries)
    length, *inner = shape
    return tuple(_take(entries, tuple(inner)) for _ in range(length))


def unpack(shapes: Shapes, values: Floats) -> Any:
    """A flat row as a named tuple of numbers and tuples, which is how a payoff sees it."""
    entries = iter(values.tolist())
    return record_type(shapes)(*(_take(entries, shape) for _, shape in shapes))
