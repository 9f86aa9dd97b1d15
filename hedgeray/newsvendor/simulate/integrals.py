"""From an engine's estimates to curves.

From the probit of the distribution function F of A_T come

    the shortfall  L(R) = E[(R − A_T)⁺] = ∫ F,   and   Var[(R − A_T)⁺] = 2 ∫ L − L².

Each interval between knots, where F was simulated, is split into pieces. Their ends are the nodes.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.newsvendor.simulate.curves import (
    CURVATURE,
    CURVE_ROWS,
    DERIVATIVES,
    LEFT,
    RIGHT,
    SLOPE,
    VALUE,
    Probit,
    cubic,
    log_limit,
)
from hedgeray.numerics.gauss import GAUSS_NODE, GAUSS_WEIGHT
from hedgeray.numerics.jackknife import POOLED, REPLICATES, fill_probits
from hedgeray.numerics.jit import inlined, kernel, lean
from hedgeray.numerics.special import exp, log_cdf, log_near_one, normal


class Law(NamedTuple):
    """The distribution of A_T under one measure."""

    knots: Floats
    probits: Floats
    """`[knot, row, replicate]`, in the layout of `numerics/jackknife.py`."""
    nodes: Floats
    depths: Floats
    """The pooled probit at each node."""
    shortfall: Floats
    variance: Floats
    """The curve of the shortfall's variance."""


@lean
def is_finite(law: Law) -> bool:
    """Whether floating point could hold it, from one end to the other."""
    return math.isfinite(law.variance[0, LEFT + VALUE, POOLED] + log_limit(law.variance))


class _Node(NamedTuple):
    """A node, a share t of the way from a knot to the next, which lies `width` further on."""

    knot: int
    width: float
    t: float
    probit: Probit
    """The pooled one."""
    scale: float
    """F and its integrals here are multiplied by this, lest they underflow."""
    log_scale: float


@inlined
def _add_piece(
    probits: Floats, at: _Node, step: float, first: bool, rules: Floats, once: Floats, twice: Floats
) -> None:
    """Add to ∫ F and 2 ∫ L what arises over the `step` up to a node.

    The `first` node takes the whole tail instead, where the probit goes on straight.
    """
    knot, width, t, pooled, scale, log_scale = at
    # F falls at least this fast to the left, so little lies beyond 24 / decay.
    decay = max(pooled.slope * log_cdf(min(pooled.value, 0.0)).slope, 1e-3 / width)
    if first:
        span = min(24 / decay, 7 / abs(pooled.slope))
        order = 16
    else:
        span = min(step, 24 / decay)
        order = min(4 + int(span * decay / 2), 20)
    for k in range(order):
        back = span * rules[order, GAUSS_NODE, k]
        weight = span * rules[order, GAUSS_WEIGHT, k]
        inside = 0.0 if first else t - back / width
        outside = back if first else 0.0
        for replicate in range(REPLICATES):
            q, slope, _ = cubic(probits, knot, width, inside, replicate)
            below = weight * normal(q - outside * slope, log_scale, scale).cdf
            once[replicate] += below
            twice[replicate] += 2 * back * below


@inlined
def _differentiate(
    probits: Floats, at: _Node, once: Floats, twice: Floats, shortfall: Floats, variance: Floats
) -> None:
    """Write the shortfall and its variance at a node, as `[derivative, replicate]`."""
    knot, width, t, _, scale, log_scale = at
    unscale = math.exp(-log_scale)
    for replicate in range(REPLICATES):
        q, slope, _ = cubic(probits, knot, width, t, replicate)
        below, density = normal(q, log_scale, scale)
        shortfall[VALUE, replicate] = once[replicate]
        shortfall[SLOPE, replicate] = below
        shortfall[CURVATURE, replicate] = density * slope
    for replicate in range(REPLICATES):
        mean = shortfall[VALUE, replicate]
        below = shortfall[SLOPE, replicate]
        density = shortfall[CURVATURE, replicate]
        above = 1 - below * unscale
        square = twice[replicate]
        variance[VALUE, replicate] = max(square - mean * mean * unscale, 1e-12 * square)
        variance[SLOPE, replicate] = 2 * mean * above
        variance[CURVATURE, replicate] = 2 * (below * above - mean * unscale * density)


@lean
def _store(curve: Floats, node: int, derivatives: Floats, log_scale: float) -> None:
    """Turn a function's derivatives into its logarithm's, and put them on both sides of a node."""
    log_pooled = math.log(derivatives[VALUE, POOLED]) - log_scale
    per_pooled = 1 / derivatives[VALUE, POOLED]
    for replicate in range(REPLICATES):
        value = derivatives[VALUE, replicate]
        per_value = 1 / value
        log_slope = derivatives[SLOPE, replicate] * per_value
        log_curvature = derivatives[CURVATURE, replicate] * per_value - log_slope * log_slope
        derivatives[VALUE, replicate] = log_pooled + log_near_one(value * per_pooled)
        derivatives[SLOPE, replicate] = log_slope
        derivatives[CURVATURE, replicate] = log_curvature
    for interval, end in ((node, LEFT), (node - 1, RIGHT)):
        if 0 <= interval < len(curve):
            for derivative in range(DERIVATIVES):
                for replicate in range(REPLICATES):
                    curve[interval, end + derivative, replicate] = derivatives[
                        derivative, replicate
                    ]


@kernel
def integrate(knots: Floats, estimates: Floats, unit: float, splits: Ints, rules: Floats) -> Law:
    """Split each interval between knots into `splits` pieces, and integrate F from the far left."""
    probits = np.empty((len(knots), 2, REPLICATES))
    fill_probits(estimates, unit, probits)
    intervals = 0
    for pieces in splits:  # Numba's own sum would import SciPy as the kernel loads.
        intervals += pieces
    nodes = np.empty(intervals + 1)
    depths = np.empty(intervals + 1)
    shortfall = np.empty((intervals, CURVE_ROWS, REPLICATES))
    variance = np.empty((intervals, CURVE_ROWS, REPLICATES))
    shortfall_here = np.empty((DERIVATIVES, REPLICATES))
    variance_here = np.empty((DERIVATIVES, REPLICATES))

    # ∫ F and 2 ∫ L so far, times exp(log_scale), which follows F up from the tail.
    once = np.zeros(REPLICATES)
    twice = np.zeros(REPLICATES)
    log_scale = 0.0
    knot = piece = 0
    for node in range(len(nodes)):
        if piece > splits[knot]:
            knot += 1
            piece = 1
        width = knots[knot + 1] - knots[knot]
        t = piece / splits[knot]
        nodes[node] = knots[knot] + width * t
        pooled = cubic(probits, knot, width, t, POOLED)
        depths[node] = pooled.value
        last_log_scale = log_scale
        log_scale = min(pooled.value, 0.0) ** 2 / 2
        at = _Node(knot, width, t, pooled, exp(log_scale), log_scale)

        # Carry the integrals over to this node, and to its scale.
        step = nodes[node] - nodes[node - 1] if node > 0 else 0.0
        rescale = exp(min(log_scale - last_log_scale, 600.0))
        for replicate in range(REPLICATES):
            twice[replicate] = (twice[replicate] + 2 * step * once[replicate]) * rescale
            once[replicate] *= rescale

        _add_piece(probits, at, step, node == 0, rules, once, twice)
        _differentiate(probits, at, once, twice, shortfall_here, variance_here)
        _store(shortfall, node, shortfall_here, log_scale)
        _store(variance, node, variance_here, log_scale)
        piece += 1
    return Law(knots, probits, nodes, depths, shortfall, variance)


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
    log_ceiling: float,
) -> None:
    """Take the nodes' estimates from `start` on, then fill intervals `first` to `last` − 1.

    The curve is log(ceiling · Φ(probit)), as for ψ and χ.
    """
    fill_probits(estimates, unit, probits[start:])
    for interval in range(first, last):
        width = nodes[interval + 1] - nodes[interval]
        for end, t in ((LEFT, 0.0), (RIGHT, 1.0)):
            pooled = cubic(probits, interval, width, t, POOLED).value
            log_share, pooled_hazard = log_cdf(pooled)
            for replicate in range(REPLICATES):
                q, slope, curvature = cubic(probits, interval, width, t, replicate)
                # Replicates lie close to the pooled one, so first order is enough for them.
                moved = q - pooled
                value = log_ceiling + log_share + pooled_hazard * moved
                hazard = pooled_hazard * (1 - (pooled + pooled_hazard) * moved)
                bend = curvature - (q + hazard) * slope**2
                curve[interval, end + VALUE, replicate] = value
                curve[interval, end + SLOPE, replicate] = hazard * slope
                curve[interval, end + CURVATURE, replicate] = hazard * bend
