"""Curves in the VPQ, as the solvers read them.

A curve is the logarithm of a positive function, kept as a quintic on each interval between nodes.
`curve[interval, :, replicate]` is its value, slope and curvature at the left end, then the right.
From the probit of the distribution function F of A_T come

    the shortfall  L(R) = E[(R − A_T)⁺] = ∫ F,   and   Var[(R − A_T)⁺] = 2 ∫ L − L².
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.numerics.jackknife import POOLED, REPLICATES, to_probits
from hedgeray.numerics.jit import fused, inlined, kernel, lean
from hedgeray.numerics.special import exp, log_cdf, log_near_one, normal

Six = tuple[float, float, float, float, float, float]
Place = tuple[int, Six, Six]
"""An interval, with the weights that give a curve's value and slope somewhere in it."""


@lean
def interval_of(nodes: Floats, vpq: float) -> int:
    """The interval that holds a VPQ, or the nearest one. A node belongs to the one on its right."""
    low, high = 0, len(nodes) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle] <= vpq else (low, middle)
    return low


@inlined
def place_in(nodes: Floats, interval: int, vpq: float) -> Place:
    """Quintic Hermite weights. A curve goes on straight to the left, and flat to the right."""
    width = nodes[interval + 1] - nodes[interval]
    offset = (vpq - nodes[interval]) * (1 / width)
    t = min(max(offset, 0.0), 1.0)
    s = 1.0 - t
    rise, rate = t**3 * (1 + 3 * s + 6 * s * s), 30 * (s * t) ** 2 * (1 / width)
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
    return float(curve[-1, 3, POOLED])


@inlined
def read(curve: Floats, place: Place, replicate: int) -> tuple[float, float]:
    """A curve's logarithm and its slope."""
    interval, values, slopes = place
    value = slope = 0.0
    for k in range(6):
        value = fused(values[k], curve[interval, k, replicate], value)
        slope = fused(slopes[k], curve[interval, k, replicate], slope)
    return value, slope


@inlined
def read_shortfall(
    nodes: Floats, shortfall: Floats, place: Place, vpq: float, replicate: int
) -> tuple[float, float]:
    """L(R) and F(R). Past the last node every further unit goes unsold."""
    log_value, log_slope = read(shortfall, place, replicate)
    value, excess = exp(log_value), vpq - nodes[-1]
    below = min(max(value * log_slope, 0.0), 1.0)
    return value + max(excess, 0.0), (1.0 if excess > 0.0 else below)


@inlined
def cubic(
    probits: Floats, knot: int, width: float, t: float, replicate: int
) -> tuple[float, float, float]:
    """The probit, its slope and its curvature, a share t of the way to the next knot."""
    start, first, last = (
        probits[knot, 0, replicate],
        probits[knot, 1, replicate],
        probits[knot + 1, 1, replicate],
    )
    secant = (probits[knot + 1, 0, replicate] - start) * (1 / width)
    square, cube = 3 * secant - 2 * first - last, first + last - 2 * secant
    return (
        start + width * t * (first + t * (square + t * cube)),
        first + t * (2 * square + 3 * t * cube),
        (2 * square + 6 * t * cube) / width,
    )


@lean
def _store(curve: Floats, node: int, jets: Floats, log_scale: float) -> None:
    """Put a function's logarithm on both sides of a node, from its value and two derivatives."""
    log_pooled, per_pooled = math.log(jets[0, 0]) - log_scale, 1 / jets[0, 0]
    for replicate in range(REPLICATES):
        per_value = 1 / jets[0, replicate]
        first = jets[1, replicate] * per_value
        jets[0, replicate] = log_pooled + log_near_one(jets[0, replicate] * per_pooled)
        jets[1, replicate], jets[2, replicate] = (
            first,
            jets[2, replicate] * per_value - first * first,
        )
    for interval, row in ((node, 0), (node - 1, 3)):
        if 0 <= interval < len(curve):
            for k in range(3):
                for replicate in range(REPLICATES):
                    curve[interval, row + k, replicate] = jets[k, replicate]


@kernel
def integrate(
    knots: Floats, estimates: Floats, unit: float, splits: Ints, rules: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Split each interval between knots, and integrate F from the far left.

    Returns the knots' probits, the nodes, the pooled probit at each node, and the curves of the
    shortfall and its variance.
    """
    count, probits = 0, np.empty((len(knots), 2, REPLICATES))
    for pieces in splits:  # Numba's own sum would import SciPy as the kernel loads.
        count += pieces
    to_probits(estimates, unit, probits)
    nodes, depths = np.empty(count + 1), np.empty(count + 1)
    shortfall, variance = np.empty((count, 6, REPLICATES)), np.empty((count, 6, REPLICATES))
    # Both integrals are kept in units of exp(−log_scale), which follows F up from the tail.
    once, twice, log_scale = np.zeros(REPLICATES), np.zeros(REPLICATES), 0.0
    means, spreads = np.empty((3, REPLICATES)), np.empty((3, REPLICATES))
    knot = piece = 0
    for node in range(count + 1):
        if piece > splits[knot]:
            knot, piece = knot + 1, 1
        width, t = knots[knot + 1] - knots[knot], piece / splits[knot]
        nodes[node] = knots[knot] + width * t
        depths[node], rise, _ = cubic(probits, knot, width, t, 0)
        previous, log_scale = log_scale, min(depths[node], 0.0) ** 2 / 2
        scale, carried = exp(log_scale), exp(min(log_scale - previous, 600.0))
        step = nodes[node] - nodes[node - 1] if node else 0.0
        for replicate in range(REPLICATES):
            twice[replicate] = (twice[replicate] + 2 * step * once[replicate]) * carried
            once[replicate] *= carried
        # F falls at least this fast to the left, so little lies beyond 24 / decay.
        decay = max(rise * log_cdf(min(depths[node], 0.0))[1], 1e-3 / width)
        span = min(step, 24 / decay) if node else min(24 / decay, 7 / abs(rise))
        order = min(4 + int(span * decay / 2), 20) if node else 16
        for k in range(order):
            back, weight = span * rules[order, 0, k], span * rules[order, 1, k]
            inside, outside = (t - back / width, 0.0) if node else (0.0, back)
            for replicate in range(REPLICATES):
                q, slope, _ = cubic(probits, knot, width, inside, replicate)
                below = weight * normal(q - outside * slope, log_scale, scale)[0]
                once[replicate] += below
                twice[replicate] += 2 * back * below
        unscale = math.exp(-log_scale)
        for replicate in range(REPLICATES):
            q, slope, _ = cubic(probits, knot, width, t, replicate)
            below, density = normal(q, log_scale, scale)
            means[0, replicate], means[1, replicate], means[2, replicate] = (
                once[replicate],
                below,
                density * slope,
            )
        for replicate in range(REPLICATES):
            mean, below, density = means[0, replicate], means[1, replicate], means[2, replicate]
            above = 1 - below * unscale
            spreads[0, replicate] = max(
                twice[replicate] - mean * mean * unscale, 1e-12 * twice[replicate]
            )
            spreads[1, replicate] = 2 * mean * above
            spreads[2, replicate] = 2 * (below * above - mean * unscale * density)
        _store(shortfall, node, means, log_scale)
        _store(variance, node, spreads, log_scale)
        piece += 1
    return probits, nodes, depths, shortfall, variance


@kernel
def extend(
    curve: Floats,
    nodes: Floats,
    probits: Floats,
    estimates: Floats,
    start: int,
    first: int,
    last: int,
    unit: float,
    log_limit: float,
) -> None:
    """Take the nodes' estimates from `start` on, then fill intervals `first` to `last` − 1.

    The curve is log(limit · Φ(probit)).
    """
    to_probits(estimates, unit, probits[start:])
    for interval in range(first, last):
        width = nodes[interval + 1] - nodes[interval]
        for end in range(2):
            pooled = cubic(probits, interval, width, float(end), 0)[0]
            value, pooled_hazard = log_cdf(pooled)
            for replicate in range(REPLICATES):
                q, slope, curvature = cubic(probits, interval, width, float(end), replicate)
                # Replicates lie close to the pooled one, so first order is enough for them.
                hazard = pooled_hazard * (1 - (pooled + pooled_hazard) * (q - pooled))
                curve[interval, 3 * end, replicate] = (
                    log_limit + value + pooled_hazard * (q - pooled)
                )
                curve[interval, 3 * end + 1, replicate] = hazard * slope
                curve[interval, 3 * end + 2, replicate] = hazard * (
                    curvature - (q + hazard) * slope**2
                )
