"""The functions `range` and `linspace` of the override grammar.

They are worked out in whole numbers and divided once, so `range(0,1,0.1)` holds the same 0.3
that a user would type, and `range(1/12,1,1/12)` the same 5/12.
"""

import math
from fractions import Fraction

import numpy as np

from hedgeray.config.numbers import read_fraction
from hedgeray.core.aliases import Floats
from hedgeray.design.factors import MAX_AXIS

_LARGEST_EXACT_FLOAT = 2**53
Number = int | float | str
"""A fraction is text."""


def _exact(number: Number) -> Fraction:
    """The decimal or fraction that was typed, and not the float nearest to it."""
    if isinstance(number, str):
        fraction = read_fraction(number)
        if fraction is None:
            raise TypeError(f"{number} is not a number")
        return fraction
    if not math.isfinite(number):
        raise ValueError("its arguments must be finite")
    return Fraction(repr(number))


def _progression(start: Fraction, step: Fraction, count: int) -> Floats:
    if count < 1:
        raise ValueError("it is empty")
    if count > MAX_AXIS:
        raise ValueError(f"it has {count:,} values, and an axis may have {MAX_AXIS:,}")
    denominator = math.lcm(start.denominator, step.denominator)
    first = int(start * denominator)
    stride = int(step * denominator)
    largest = max(denominator, abs(first) + abs(stride) * count)
    # Python's integers are slower, but stay exact.
    steps = np.arange(count, dtype=np.int64 if largest < _LARGEST_EXACT_FLOAT else object)
    return np.asarray((first + stride * steps) / denominator, dtype=float)


def exact_range(start: Number, stop: Number, step: Number) -> Floats:
    """Leaves out its end."""
    first, last, stride = map(_exact, (start, stop, step))
    if stride == 0:
        raise ValueError("its step is zero")
    return _progression(first, stride, math.ceil((last - first) / stride))


def exact_linspace(start: Number, stop: Number, count: Number) -> Floats:
    """Includes its end."""
    first, last, points = map(_exact, (start, stop, count))
    if points.denominator != 1:
        raise ValueError("its count must be a whole number")
    gaps = max(int(points) - 1, 1)
    return _progression(first, (last - first) / gaps, int(points))
