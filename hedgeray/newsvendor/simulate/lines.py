"""Line sampling: integrate the first axis exactly, and sample only the others.

Both endings rise along z₀. Given the other coordinates, the larger one meets the level at one
point a, so the chance of ending below the level is Φ(a) and the density there is φ(a) / slope.
That is smooth in the sample however small the demand noise is, and however far out the level.
Every loop over samples here compiles to SIMD.
"""

from typing import NamedTuple

from hedgeray.core.aliases import Floats
from hedgeray.newsvendor.simulate.paths import FIRST, SECOND, Endings
from hedgeray.numerics.jit import fused, helper, inlined, lean
from hedgeray.numerics.points import CHUNK, aligned
from hedgeray.numerics.simd import sum_lines
from hedgeray.numerics.special import exp

# z₀ is integrated, so the bank's dimensions go to the axes from z₁ on.
Z0, Z1, Z2 = range(3)
Z1_SAMPLES, Z2_SAMPLES = range(2)
# Rows of `Lines.found`: z₀ and the slope at the level; the gap to it and the slope at the guess.
ROOT, SLOPE, GUESS_GAP, GUESS_SLOPE, _FOUND_ROWS = range(5)
# A row of `Lines.sums` is a part of the path plus a derivative in z₀.
_SHARED, _FIRST_LEG, _SECOND_LEG, _SUM_ROWS = range(0, 12, 3)
_VALUE, _SLOPE, _CURVATURE = range(3)
# No step upward changes a log price by more than this.
_MAX_RISE = 2.0
_MAX_STEPS = 60


class Lines(NamedTuple):
    """One chunk of lines, and room to work on it. The last axis of each array is the line."""

    base: Floats
    """Each row of the load, applied to the samples at z₀ = 0."""
    sums: Floats
    """The terms of the shared nodes and of each continuation, added up at the ROOT."""
    found: Floats
    pending: Floats
    """The latest step's rows for `found`, with the step itself as the ROOT.

    They lie end to end, since a loop that writes four rows of a matrix does not vectorise.
    """
    samples: Floats
    """What each line adds to a probability and to a density."""


@helper
def new_lines(nodes: int) -> Lines:
    """Room for paths of up to so many nodes."""
    rows = nodes + 2
    return Lines(
        base=aligned(rows * CHUNK).reshape(rows, CHUNK),
        sums=aligned(_SUM_ROWS * CHUNK).reshape(_SUM_ROWS, CHUNK),
        found=aligned(_FOUND_ROWS * CHUNK).reshape(_FOUND_ROWS, CHUNK),
        pending=aligned(_FOUND_ROWS * CHUNK),
        samples=aligned(2 * CHUNK).reshape(2, CHUNK),
    )


@inlined
def clear_samples(lines: Lines) -> None:
    for row in range(2):
        for i in range(CHUNK):
            lines.samples[row, i] = 0.0


@lean
def draw(endings: Endings, normals: Floats, chunk: int, offset: float, lines: Lines) -> None:
    """Put a chunk of samples on the axes from z₁ on, with z₁ moved by `offset`."""
    load = endings.load
    nodes = len(endings.mean)
    samples = normals[chunk].reshape(-1)
    for row in range(len(load)):
        start = offset * load[row, Z1] + (endings.mean[row] if row < nodes else 0.0)
        sum_lines(lines.base[row], samples, load[row][Z1 : endings.axes], CHUNK, start)


@lean
def _sum_terms(endings: Endings, lines: Lines, start: int, stop: int, part: int) -> None:
    """Add up the nodes from `start` to `stop` − 1 at each line's ROOT, as one part of the sums."""
    base, sums, found, _, _ = lines
    size = endings.size
    load = endings.load
    for i in range(CHUNK):
        sums[part + _VALUE, i] = 0.0
        sums[part + _SLOPE, i] = 0.0
        sums[part + _CURVATURE, i] = 0.0
    # A panel's three nodes to a pass, so that their exponentials overlap.
    for node in range(start, stop, 3):
        sizes = size[node], size[node + 1], size[node + 2]
        a = load[node, Z0]
        b = load[node + 1, Z0]
        c = load[node + 2, Z0]
        for i in range(CHUNK):
            root = found[ROOT, i]
            early = sizes[0] * exp(fused(a, root, base[node, i]))
            middle = sizes[1] * exp(fused(b, root, base[node + 1, i]))
            late = sizes[2] * exp(fused(c, root, base[node + 2, i]))
            sums[part + _VALUE, i] += early + middle + late
            sums[part + _SLOPE, i] += fused(a, early, fused(b, middle, c * late))
            sums[part + _CURVATURE, i] += fused(a * a, early, fused(b * b, middle, c * c * late))


@inlined
def _close_gap(gap: float, slope: float, curvature: float) -> tuple[float, float]:
    """Halley's step to close the gap, and the slope after it."""
    slope = slope if slope > 1e-30 else 1e-30
    per_slope = 1.0 / slope
    step = gap * per_slope
    bend = step * curvature * per_slope
    bend = bend if bend < 1.0 else 1.0
    bend = bend if bend > -0.5 else -0.5
    shrink = 1.0 / (1.0 + 0.5 * bend)
    return step * shrink, slope * (1.0 + bend * shrink)


@lean
def _find_steps(endings: Endings, level: float, lines: Lines, rate: float) -> None:
    """Find each line's step toward the level, for whichever ending would meet it sooner."""
    base, sums, found, pending, _ = lines
    noise_one = len(endings.size) + FIRST
    noise_two = len(endings.size) + SECOND
    rise_one = endings.load[noise_one, Z0]
    rise_two = endings.load[noise_two, Z0]
    longest = _MAX_RISE / rate
    for i in range(CHUNK):
        root = found[ROOT, i]
        room = level - sums[_SHARED + _VALUE, i]
        gap_one = room - sums[_FIRST_LEG + _VALUE, i] - base[noise_one, i] - rise_one * root
        gap_two = room - sums[_SECOND_LEG + _VALUE, i] - base[noise_two, i] - rise_two * root
        slope_one = sums[_SHARED + _SLOPE, i] + sums[_FIRST_LEG + _SLOPE, i] + rise_one
        slope_two = sums[_SHARED + _SLOPE, i] + sums[_SECOND_LEG + _SLOPE, i] + rise_two
        bend_one = sums[_SHARED + _CURVATURE, i] + sums[_FIRST_LEG + _CURVATURE, i]
        bend_two = sums[_SHARED + _CURVATURE, i] + sums[_SECOND_LEG + _CURVATURE, i]

        one_is_sooner = gap_one * slope_two < gap_two * slope_one
        gap = gap_one if one_is_sooner else gap_two
        slope = slope_one if one_is_sooner else slope_two
        bend = bend_one if one_is_sooner else bend_two
        step, new_slope = _close_gap(gap, slope, bend)
        pending[ROOT * CHUNK + i] = step if step * rate < _MAX_RISE else longest
        pending[SLOPE * CHUNK + i] = new_slope
        pending[GUESS_GAP * CHUNK + i] = gap
        pending[GUESS_SLOPE * CHUNK + i] = slope


@lean
def cross(endings: Endings, level: float, lines: Lines, tolerance: float) -> None:
    """Move each line's ROOT from its first guess to the level.

    It stops once no step changes a log price by more than `tolerance`; Halley's error is its cube.
    """
    _, _, found, pending, _ = lines
    nodes = len(endings.size)
    # How fast the most sensitive log price moves with z₀.
    rate = 0.0
    for node in range(nodes):
        if abs(endings.load[node, Z0]) > abs(rate):
            rate = endings.load[node, Z0]
    for attempt in range(_MAX_STEPS):
        _sum_terms(endings, lines, 0, endings.fork, _SHARED)
        _sum_terms(endings, lines, endings.fork, endings.second, _FIRST_LEG)
        _sum_terms(endings, lines, endings.second, nodes, _SECOND_LEG)
        _find_steps(endings, level, lines, rate)
        unsettled = 0
        for i in range(CHUNK):
            step = pending[ROOT * CHUNK + i]
            found[ROOT, i] += step
            unsettled += 1 if abs(step * rate) > tolerance else 0
        # Only the first step starts from the guess.
        last_row = GUESS_SLOPE if attempt == 0 else SLOPE
        for row in range(SLOPE, last_row + 1):
            for i in range(CHUNK):
                found[row, i] = pending[row * CHUNK + i]
        if not unsettled:
            return
