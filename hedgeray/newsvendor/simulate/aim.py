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
from hedgeray.newsvendor.simulate.paths import FIRST, SECOND, Endings, belongs_to
from hedgeray.numerics.jit import helper, inlined, lean
from hedgeray.numerics.special import exp, log_cdf
from hedgeray.numerics.vectors import inner, mix, scratch

# Rows of the scratch array `frame`, each a vector in z. The first three become the leading axes.
BISECTOR, _DIFFERENCE, _NOISE, _POINT, _FIRST_GRADIENT, _SECOND_GRADIENT = range(6)
_MOVE, _LAST_MOVE, _FRAME_ROWS = range(6, 9)
# The search for the design point ends once a step changes no log price by more than this.
_SETTLED = 0.03
_ROUNDING = 1e-12
_MAX_STEPS = 100
_ORDERED_AXES = 8


class LinearEnding(NamedTuple):
    """One ending as a normal variable."""

    height: float
    """The level, in standard deviations above the mean."""
    spread: float


class Linear(NamedTuple):
    """The endings as a bivariate normal."""

    first: LinearEnding
    second: LinearEnding
    cos: float
    sin: float
    offset: float
    """The design point's z₁."""


class Crossing(NamedTuple):
    """Where the larger ending meets the level along z₀, and its slope there."""

    z0: float
    slope: float


@inlined
def dot(x: Floats, y: Floats) -> float:
    return inner(x, y, 0)


@lean
def _linearise_ending(
    endings: Endings, ending: int, level: float, frame: Floats, terms: Floats
) -> LinearEnding:
    """One ending's tangent at the frame's point. Its gradient is left in the frame."""
    load = endings.load
    noise = load[len(terms) + ending]
    gradient = frame[_FIRST_GRADIENT + ending]
    value = dot(noise, frame[_POINT])
    mix(gradient, 1.0, noise, 0.0, noise)
    for node in range(len(terms)):
        if belongs_to(endings, node, ending):
            value += terms[node]
            mix(gradient, 1.0, gradient, terms[node], load[node])
    spread = math.sqrt(dot(gradient, gradient))
    height = (level - value + dot(gradient, frame[_POINT])) / spread
    return LinearEnding(height, spread)


@lean
def _join(first: LinearEnding, second: LinearEnding, frame: Floats) -> Linear:
    """The two tangents' joint law. Their gradients' bisector and difference stay in the frame."""
    one = frame[_FIRST_GRADIENT]
    two = frame[_SECOND_GRADIENT]
    # Each is rounded by itself, so that equal gradients differ by exactly nothing.
    mix(one, 0.5 / first.spread, one, 0.0, one)
    mix(two, 0.5 / second.spread, two, 0.0, two)
    mix(frame[BISECTOR], 1.0, one, 1.0, two)
    mix(frame[_DIFFERENCE], 1.0, one, -1.0, two)
    cos = math.sqrt(dot(frame[BISECTOR], frame[BISECTOR]))
    sin = max(math.sqrt(dot(frame[_DIFFERENCE], frame[_DIFFERENCE])), 1e-100)
    # Go to where both endings meet the level, unless one of them alone is the obstacle.
    offset = (first.height - second.height) / (2 * sin)
    if abs(offset) > _ROUNDING:
        pull = sin * log_cdf(min(first.height, second.height)).slope
        offset = max(-pull, min(offset, pull))
    return Linear(first, second, cos, sin, offset)


@inlined
def cross_linear(linear: Linear, z1: float) -> Crossing:
    """Where the larger linear ending meets the level, on the line through z₁."""
    first_room = linear.first.height - linear.sin * z1
    second_room = linear.second.height + linear.sin * z1
    room = first_room if first_room < second_room else second_room
    spread = linear.first.spread if first_room < second_room else linear.second.spread
    return Crossing(room * (1 / linear.cos), spread * linear.cos)


@helper
def new_frame(endings: Endings) -> Floats:
    """Room for `seek`, which starts from the design point that it last left here."""
    return np.zeros((_FRAME_ROWS, endings.load.shape[1]))


@lean
def seek(endings: Endings, level: float, frame: Floats, terms: Floats) -> Linear:
    """Find the design point by Hasofer-Lind steps. `terms` gets each node's term there."""
    size, mean, load, _, _, _ = endings
    point = frame[_POINT]
    move = frame[_MOVE]
    last_move = frame[_LAST_MOVE]
    damping = 1.0
    for step in range(_MAX_STEPS):
        for node in range(len(terms)):
            terms[node] = size[node] * exp(mean[node] + dot(load[node], point))
        first = _linearise_ending(endings, FIRST, level, frame, terms)
        second = _linearise_ending(endings, SECOND, level, frame, terms)
        linear = _join(first, second, frame)

        # The move is to the design point of the linear endings.
        along = cross_linear(linear, linear.offset).z0 / linear.cos
        across = linear.offset / linear.sin
        move, last_move = last_move, move
        mix(move, along, frame[BISECTOR], across, frame[_DIFFERENCE])
        mix(move, 1.0, move, -1.0, point)
        change = 0.0
        for node in range(len(terms)):
            change = max(change, abs(dot(load[node], move)))
        if not change > _SETTLED or step == _MAX_STEPS - 1:
            break

        turned_back = step > 0 and dot(move, last_move) < 0.0
        if turned_back:
            damping *= 0.6
        mix(point, 1.0, point, damping * min(1.0, 1.0 / change), move)
    return linear


@lean
def _reflect(load: Floats, frame: Floats, row: int, axis: int) -> None:
    """Turn a row of the frame into an axis by a Householder reflection that keeps earlier axes."""
    mirror = frame[row]
    length = math.sqrt(inner(mirror, mirror, axis))
    if length < 1e-12:
        return
    # Reflecting onto the far side of the axis is stable; a flip then restores the sign.
    # An entry that is zero but for rounding must not pick the side, as that changes the sample.
    side = -1.0 if mirror[axis] < -1e-6 * length else 1.0
    mirror[:axis] = 0.0
    mirror[axis] += side * length
    scale = 1 / (length * side * mirror[axis])
    # All of the load turns, and so do the rows of the frame that have yet to become axes.
    for matrix, start, stop in ((load, 0, len(load)), (frame, row + 1, _POINT)):
        for other in range(start, stop):
            turned = matrix[other]
            mix(turned, 1.0, turned, -scale * dot(turned, mirror), mirror)
            turned[axis] *= -side


@lean
def _find_component(load: Floats, terms: Floats, frame: Floats, axis: int) -> None:
    """Put in the frame's point the path's largest movement that the axes before `axis` miss."""
    most = -1.0
    chosen = 0
    for node in range(len(terms)):
        unexplained = abs(terms[node]) * inner(load[node], load[node], axis)
        # The margin keeps rounding from breaking a tie.
        if unexplained > most * 1.000001:
            most = unexplained
            chosen = node
    # One step of the power method, from that node toward a principal component.
    point = frame[_POINT]
    point[:] = 0.0
    for node in range(len(terms)):
        along = abs(terms[node]) * inner(load[node], load[chosen], axis) / max(most, 1e-300)
        mix(point, 1.0, point, along, load[node])


@lean
def aim(endings: Endings, level: float, ordered: bool) -> Linear:
    """Rotate the endings' axes in place, and return their best linear stand-in.

    If `ordered`, the next axes, where Sobol points are most even, follow principal components.
    That pays unless the path is nearly linear and the sample small.
    """
    load = endings.load
    nodes = len(endings.size)
    axes = endings.axes
    frame = scratch(_FRAME_ROWS, load.shape[1])
    frame[_NOISE] = frame[_POINT] = 0.0
    terms = scratch(1, nodes)[0]
    first, second, cos, sin, offset = seek(endings, level, frame, terms)

    common_noise = axes - 1
    frame[_NOISE, common_noise] = 1.0
    _reflect(load, frame, BISECTOR, 0)
    free_axis = 1
    if endings.fork < nodes:
        _reflect(load, frame, _DIFFERENCE, 1)
        free_axis = 2
    if ordered:
        for axis in range(free_axis, min(free_axis + _ORDERED_AXES, axes)):
            _find_component(load, terms, frame, axis)
            _reflect(load, frame, _POINT, axis)
    else:
        _reflect(load, frame, _NOISE, free_axis)

    # The free axes raise each exponential on average, which leaves less room below the level.
    first_height = first.height
    second_height = second.height
    for node in range(nodes):
        rise = terms[node] * inner(load[node], load[node], free_axis) / 2
        if belongs_to(endings, node, FIRST):
            first_height -= rise / first.spread
        if belongs_to(endings, node, SECOND):
            second_height -= rise / second.spread
    first = LinearEnding(first_height, first.spread)
    second = LinearEnding(second_height, second.spread)
    return Linear(first, second, cos, sin, offset)
