"""Curves in the VPQ, as the solvers read them.

A curve is the logarithm of a positive function, kept as a quintic on each interval between nodes.
`curve[interval, end + derivative, replicate]` is its VALUE, SLOPE or CURVATURE at the LEFT or the
RIGHT end. A distribution function is kept as its probit instead, a cubic between knots.
"""

from typing import NamedTuple

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jackknife import POOLED, PROBIT, PROBIT_SLOPE
from hedgeray.numerics.jit import fused, inlined, lean
from hedgeray.numerics.special import exp

VALUE, SLOPE, CURVATURE, DERIVATIVES = range(4)
LEFT = 0
RIGHT = DERIVATIVES
CURVE_ROWS = 2 * DERIVATIVES

Weights = tuple[float, float, float, float, float, float]
"""One for each row of a curve."""
Place = tuple[int, Weights, Weights]
"""An interval, with the weights that give a curve's value and slope somewhere in it."""


class Probit(NamedTuple):
    """A probit, and its derivatives in the VPQ."""

    value: float
    slope: float
    curvature: float


@lean
def interval_of(nodes: Floats, vpq: float) -> int:
    """The interval that holds a VPQ, or the nearest one. A node belongs to the one on its right."""
    low = 0
    high = len(nodes) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if nodes[middle] <= vpq:
            low = middle
        else:
            high = middle
    return low


@inlined
def place_in(nodes: Floats, interval: int, vpq: float) -> Place:
    """Quintic Hermite weights. A curve goes on straight to the left, and flat to the right."""
    width = nodes[interval + 1] - nodes[interval]
    offset = (vpq - nodes[interval]) * (1 / width)
    t = min(max(offset, 0.0), 1.0)
    s = 1.0 - t
    rise = t**3 * (1 + 3 * s + 6 * s * s)
    rate = 30 * (s * t) ** 2 * (1 / width)
    values = (
        1 - rise,
        width * (t * s**3 * (1 + 3 * t) + min(offset, 0.0)),
        width**2 * t * t * s**3 / 2,
        rise,
        -width * s * t**3 * (1 + 3 * s),
        width**2 * s * s * t**3 / 2,
    )
    slopes = (
        -rate,
        s * s * (1 + t * (2 - 15 * t)),
        width * t * s * s * (1 - 2.5 * t),
        rate,
        t * t * (1 + s * (2 - 15 * s)),
        -width * s * t * t * (1 - 2.5 * s),
    )
    return interval, values, slopes


@lean
def locate(nodes: Floats, vpq: float) -> Place:
    return place_in(nodes, interval_of(nodes, vpq), vpq)


@inlined
def log_limit(curve: Floats) -> float:
    """The pooled logarithm at the last node, which the curve keeps beyond it."""
    return float(curve[-1, RIGHT + VALUE, POOLED])


@inlined
def read(curve: Floats, place: Place, replicate: int) -> tuple[float, float]:
    """A curve's logarithm and its slope."""
    interval, values, slopes = place
    value = slope = 0.0
    for row in range(CURVE_ROWS):
        value = fused(values[row], curve[interval, row, replicate], value)
        slope = fused(slopes[row], curve[interval, row, replicate], slope)
    return value, slope


@inlined
def read_shortfall(
    nodes: Floats, shortfall: Floats, place: Place, vpq: float, replicate: int
) -> tuple[float, float]:
    """L(R) and F(R). Past the last node every further unit goes unsold."""
    log_value, log_slope = read(shortfall, place, replicate)
    value = exp(log_value)
    excess = vpq - nodes[-1]
    below = min(max(value * log_slope, 0.0), 1.0)
    return value + max(excess, 0.0), (1.0 if excess > 0.0 else below)


@inlined
def cubic(probits: Floats, knot: int, width: float, t: float, replicate: int) -> Probit:
    """The probit a share t of the way to the next knot, which lies `width` further on."""
    start = probits[knot, PROBIT, replicate]
    secant = (probits[knot + 1, PROBIT, replicate] - start) * (1 / width)
    left_slope = probits[knot, PROBIT_SLOPE, replicate]
    right_slope = probits[knot + 1, PROBIT_SLOPE, replicate]
    square = 3 * secant - 2 * left_slope - right_slope
    cube = left_slope + right_slope - 2 * secant
    return Probit(
        start + width * t * (left_slope + t * (square + t * cube)),
        left_slope + t * (2 * square + 3 * t * cube),
        (2 * square + 6 * t * cube) / width,
    )
