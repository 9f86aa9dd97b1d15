"""The functions `range` and `linspace` of the override grammar.

They are worked out in whole numbers and divided once, so `range(0,1,0.1)` holds the same 0.3
that a user would type.
"""

import math
from fractions import Fraction

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.design.factors import MAX_AXIS

_LARGEST_EXACT_FLOAT = 2**53


def _exact(number: float) -> Fraction:
    """The decimal that was typed, and not the float nearest to it."""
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


def exact_range(start: float, stop: float, step: float) -> Floats:
    """Leaves out its end."""
    first, last, stride = map(_exact, (start, stop, step))
    if stride == 0:
        raise ValueError("its step is zero")
    return _progression(first, stride, math.ceil((last - first) / stride))


def exact_linspace(start: float, stop: float, count: float) -> Floats:
    """Includes its end."""
    first, last, points = map(_exact, (start, stop, count))
    if points.denominator != 1:
        raise ValueError("its count must be a whole number")
    gaps = max(int(points) - 1, 1)
    return _progression(first, (last - first) / gaps, int(points))
