"""Importance sampling by geometry: point the first axis at the likeliest way to end below a level.

Near that design point the endings are almost linear, so almost bivariate normal. After `aim`
has rotated the axes, the standardised linear endings are

    cos · z₀ + sin · z₁   and   cos · z₀ − sin · z₁,

and the next axis carries most of what is not linear. The sampler is unbiased whatever the
aim; a good one only lowers its variance.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.simulate.paths import Endings
from hedgeray.numerics.jit import fused, helper, inlined, lean
from hedgeray.numerics.special import exp, log_cdf


class Linear(NamedTuple):
    """The endings as a bivariate normal."""

    heights: tuple[float, float]
    """The level, in each ending's standard deviations above its mean."""
    spreads: tuple[float, float]
    cos: float
    sin: float
    offset: float
    """The design point's z₁."""


@inlined
def span(start: int, stop: int) -> range:
    """A range whose indices are known not to be negative, which spares a check at each use."""
    return range(max(start, 0), stop)


@inlined
def dot(matrix: Floats, row: int, other: Floats, other_row: int, start: int) -> float:
    total = 0.0
    for j in span(start, matrix.shape[1]):
        total = fused(matrix[row, j], other[other_row, j], total)
    return total


# Rows of the scratch array `frame`. The first three become the leading axes.
_BISECTOR, _DIFFERENCE, _NOISE, _POINT, _GRADIENTS, _, _MOVE, _LAST_MOVE = range(8)


@lean
def _linearise(endings: Endings, level: float, frame: Floats, terms: Floats) -> Linear:
    """Linearise at the frame's point; leave the bisector and difference of the gradients there."""
    size, mean, load, fork, second = endings
    nodes, dimensions = len(size), load.shape[1]
    for node in range(nodes):
        terms[node] = size[node] * exp(mean[node] + dot(load, node, frame, _POINT, 0))
    height = spread = other_height = other_spread = 0.0
    for leg in range(2):
        row, value = _GRADIENTS + leg, dot(load, nodes + leg, frame, _POINT, 0)
        for j in range(dimensions):
            frame[row, j] = load[nodes + leg, j]
        for node in range(nodes):
            if node < fork or (node >= second) == (leg == 1):
                value += terms[node]
                for j in range(dimensions):
                    frame[row, j] += terms[node] * load[node, j]
        other_height, other_spread = height, spread
        spread = math.sqrt(dot(frame, row, frame, row, 0))
        height = (level - value + dot(frame, row, frame, _POINT, 0)) / spread
    for j in range(dimensions):
        one, two = frame[_GRADIENTS, j] / other_spread, frame[_GRADIENTS + 1, j] / spread
        frame[_BISECTOR, j], frame[_DIFFERENCE, j] = (one + two) / 2, (one - two) / 2
    cos = math.sqrt(dot(frame, _BISECTOR, frame, _BISECTOR, 0))
    sin = max(math.sqrt(dot(frame, _DIFFERENCE, frame, _DIFFERENCE, 0)), 1e-100)
    # Go to where both endings meet the level, unless one of them alone is the obstacle.
    offset = (other_height - height) / (2 * sin)
    if offset != 0.0:
        pull = sin * log_cdf(min(other_height, height))[1]
        offset = max(-pull, min(offset, pull))
    return Linear((other_height, height), (other_spread, spread), cos, sin, offset)


@inlined
def crossing(linear: Linear, z1: float) -> tuple[float, float]:
    """The z₀ at which the larger linear ending meets the level, and its slope in z₀."""
    one, two = linear.heights[0] - linear.sin * z1, linear.heights[1] + linear.sin * z1
    spread = linear.spreads[0] if one < two else linear.spreads[1]
    return (one if one < two else two) * (1 / linear.cos), spread * linear.cos


@helper
def new_frame(endings: Endings) -> Floats:
    """Room for `seek`, which starts from the design point that it last left here."""
    return np.zeros((_LAST_MOVE + 1, endings.load.shape[1]))


@helper
def seek(endings: Endings, level: float, frame: Floats) -> tuple[Linear, Floats]:
    """Find the design point by Hasofer-Lind steps. Returns also each node's term there."""
    load, terms = endings.load, np.empty(len(endings.size))
    damping, remaining = 1.0, 100
    while True:
        linear = _linearise(endings, level, frame, terms)
        along, across = crossing(linear, linear.offset)[0] / linear.cos, linear.offset / linear.sin
        for j in range(load.shape[1]):
            frame[_LAST_MOVE, j] = frame[_MOVE, j] if remaining < 100 else 0.0
            frame[_MOVE, j] = along * frame[_BISECTOR, j] + across * frame[_DIFFERENCE, j]
            frame[_MOVE, j] -= frame[_POINT, j]
        change = 0.0
        for node in range(len(terms)):
            change = max(change, abs(dot(load, node, frame, _MOVE, 0)))
        remaining -= 1
        if not change > 0.03 or remaining == 0:
            return linear, terms
        if dot(frame, _MOVE, frame, _LAST_MOVE, 0) < 0.0:
            damping *= 0.6
        for j in range(load.shape[1]):
            frame[_POINT, j] += damping * min(1.0, 1.0 / change) * frame[_MOVE, j]


@lean
def _reflect(load: Floats, frame: Floats, row: int, axis: int) -> None:
    """Turn a row of the frame into an axis by a Householder reflection that keeps earlier axes."""
    length = math.sqrt(dot(frame, row, frame, row, axis))
    if length < 1e-12:
        return
    # Reflecting onto the far side of the axis is stable; a flip then restores the sign.
    # An entry that is zero but for rounding must not pick the side, as that changes the sample.
    side = -1.0 if frame[row, axis] < -1e-6 * length else 1.0
    frame[row, axis] += side * length
    scale = 1 / (length * side * frame[row, axis])
    for matrix, first, last in ((load, 0, len(load)), (frame, row + 1, _POINT)):
        for other in range(first, last):
            along = scale * dot(matrix, other, frame, row, axis)
            for j in span(axis, matrix.shape[1]):
                matrix[other, j] -= along * frame[row, j]
            matrix[other, axis] *= -side


@lean
def _order_axes(load: Floats, terms: Floats, frame: Floats, first: int, last: int) -> None:
    """Give the next axes, where Sobol points are most even, to the path's largest movements."""
    for axis in range(first, last):
        most, chosen = -1.0, 0
        for node in range(len(terms)):
            unexplained = abs(terms[node]) * dot(load, node, load, node, axis)
            most, chosen = (unexplained, node) if unexplained > most * 1.000001 else (most, chosen)
        # One step of the power method, from that node toward a principal component.
        for j in range(axis, load.shape[1]):
            frame[_POINT, j] = 0.0
        for node in range(len(terms)):
            along = abs(terms[node]) * dot(load, node, load, chosen, axis) / max(most, 1e-300)
            for j in range(axis, load.shape[1]):
                frame[_POINT, j] += along * load[node, j]
        _reflect(load, frame, _POINT, axis)


@helper
def aim(endings: Endings, level: float, ordered: bool) -> Linear:
    """Rotate the endings' axes in place, and return their best linear stand-in.

    If `ordered`, further axes follow principal components. That pays unless the path is nearly
    linear and the sample small.
    """
    frame = new_frame(endings)
    linear, terms = seek(endings, level, frame)
    load, nodes = endings.load, len(terms)
    forks = endings.fork < nodes
    frame[_NOISE, -1] = 1.0
    _reflect(load, frame, _BISECTOR, 0)
    if forks:
        _reflect(load, frame, _DIFFERENCE, 1)
    free = 2 if forks else 1
    if ordered:
        _order_axes(load, terms, frame, free, min(free + 8, load.shape[1]))
    else:
        _reflect(load, frame, _NOISE, free)
    # The other axes raise each exponential on average.
    one, two = linear.heights
    for node in range(nodes):
        rise = terms[node] * dot(load, node, load, node, free) / 2
        if node < endings.second:
            one -= rise / linear.spreads[0]
        if node < endings.fork or node >= endings.second:
            two -= rise / linear.spreads[1]
    return Linear((one, two), linear.spreads, linear.cos, linear.sin, linear.offset)
