"""Line sampling: integrate the first axis exactly, and sample only the others.

Both endings rise along z₀. Given the other coordinates, the larger one meets the level at one
point a, so the chance of ending below the level is Φ(a) and the density there is φ(a) / slope.
That is smooth in the sample however small the demand noise is, and however far out the level.
Every loop over samples here compiles to SIMD.
"""

from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.simulate.paths import Endings
from hedgeray.numerics.jit import fused, helper, inlined, lean
from hedgeray.numerics.points import CHUNK
from hedgeray.numerics.special import exp

ROOT, SLOPE, FIRST_GAP, FIRST_SLOPE = range(4)


class Lines(NamedTuple):
    """One chunk of lines, and room to work on it."""

    base: Floats
    """Each row of the load, applied to the samples at z₀ = 0."""
    sums: Floats
    """The shared nodes and each continuation: value, slope and curvature in z₀."""
    found: Floats
    """Rows ROOT and SLOPE; then the gap to the level and the slope at the first guess."""
    moved: Floats
    """The latest step and the other rows of `found`, end to end."""


@helper
def new_lines(endings: Endings) -> Lines:
    base, sums = np.empty((len(endings.load), CHUNK)), np.empty((9, CHUNK))
    return Lines(base, sums, np.empty((4, CHUNK)), np.empty(4 * CHUNK))


@lean
def draw(endings: Endings, normals: Floats, chunk: int, offset: float, lines: Lines) -> None:
    """Put a chunk of samples on the axes from z₁ on, with z₁ moved by `offset`."""
    load, base, nodes = endings.load, lines.base, len(endings.mean)
    dimensions = load.shape[1] - 1
    for row in range(nodes + 2):
        start = offset * load[row, 1] + (endings.mean[row] if row < nodes else 0.0)
        first = load[row, 1] if dimensions % 3 else 0.0
        for i in range(CHUNK):
            base[row, i] = start + first * normals[chunk, 0, i]
        # Three nodes to a panel, so three dimensions to a pass.
        for j in range(dimensions % 3, dimensions, 3):
            a, b, c = load[row, j + 1], load[row, j + 2], load[row, j + 3]
            for i in range(CHUNK):
                total = fused(a, normals[chunk, j, i], base[row, i])
                total = fused(b, normals[chunk, j + 1, i], total)
                base[row, i] = fused(c, normals[chunk, j + 2, i], total)


@lean
def _add_terms(endings: Endings, lines: Lines, first: int, last: int, row: int) -> None:
    base, sums, found, _ = lines
    for i in range(CHUNK):
        sums[row, i] = sums[row + 1, i] = sums[row + 2, i] = 0.0
    for node in range(first, last):
        size, rate = endings.size[node], endings.load[node, 0]
        for i in range(CHUNK):
            term = size * exp(fused(rate, found[ROOT, i], base[node, i]))
            sums[row, i] += term
            sums[row + 1, i] += term * rate
            sums[row + 2, i] += term * (rate * rate)


@inlined
def _halley(gap: float, slope: float, curvature: float) -> tuple[float, float]:
    """A step that closes the gap, and the slope after it."""
    slope = slope if slope > 1e-30 else 1e-30
    per_slope = 1.0 / slope
    step = gap * per_slope
    bend = step * curvature * per_slope
    bend = bend if bend < 1.0 else 1.0
    bend = bend if bend > -0.5 else -0.5
    shrink = 1.0 / (1.0 + 0.5 * bend)
    return step * shrink, slope * (1.0 + bend * shrink)


@lean
def _step(endings: Endings, level: float, lines: Lines, rate: float) -> None:
    """Find each line's step toward the level."""
    base, sums, found, moved = lines
    nodes = len(endings.size)
    rise_one, rise_two = endings.load[nodes, 0], endings.load[nodes + 1, 0]
    longest = 2.0 / rate
    for i in range(CHUNK):
        root, rest = found[ROOT, i], level - sums[0, i]
        gap_one = rest - sums[3, i] - base[nodes, i] - rise_one * root
        gap_two = rest - sums[6, i] - base[nodes + 1, i] - rise_two * root
        slope_one, slope_two = (
            sums[1, i] + sums[4, i] + rise_one,
            sums[1, i] + sums[7, i] + rise_two,
        )
        bend_one, bend_two = sums[2, i] + sums[5, i], sums[2, i] + sums[8, i]
        first = gap_one * slope_two < gap_two * slope_one
        gap, slope = gap_one if first else gap_two, slope_one if first else slope_two
        step, new_slope = _halley(gap, slope, bend_one if first else bend_two)
        step = step if step * rate < 2.0 else longest
        moved[i], moved[CHUNK + i] = step, new_slope
        moved[2 * CHUNK + i], moved[3 * CHUNK + i] = gap, slope


@lean
def cross(endings: Endings, level: float, lines: Lines, tolerance: float) -> None:
    """Move each line's ROOT from its first guess to the level.

    It stops once no step changes a log price by more than `tolerance`; Halley's error is its cube.
    """
    load, nodes, found, moved = endings.load, len(endings.size), lines.found, lines.moved
    rate = 0.0
    for node in range(nodes):
        rate = load[node, 0] if abs(load[node, 0]) > abs(rate) else rate
    for attempt in range(60):
        _add_terms(endings, lines, 0, endings.fork, 0)
        _add_terms(endings, lines, endings.fork, endings.second, 3)
        _add_terms(endings, lines, endings.second, nodes, 6)
        _step(endings, level, lines, rate)
        unsettled = 0
        for i in range(CHUNK):
            found[ROOT, i] += moved[i]
            unsettled += 1 if abs(moved[i] * rate) > tolerance else 0
        for row in range(1, 2 if attempt else 4):
            for i in range(CHUNK):
                found[row, i] = moved[row * CHUNK + i]
        if not unsettled:
            return
