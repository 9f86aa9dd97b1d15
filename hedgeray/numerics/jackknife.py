"""From each scramble's estimate of a probability to its probit, with jackknife replicates.

A probit is nearly linear in the VPQ, so a cubic through a few knots follows it closely.
Every curve has 17 replicates. Replicate 0 pools the scrambles, and replicate i leaves out the i-th.
Solving a problem on each replicate then gives the standard error of anything, decisions included.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jit import helper, lean
from hedgeray.numerics.points import SCRAMBLES
from hedgeray.numerics.special import LOG_ROOT_2PI, probit
from hedgeray.numerics.vectors import inner, scratch

REPLICATES = SCRAMBLES + 1
POOLED = 0
"""The replicate that leaves nothing out: the estimate itself."""
# Student's 97.5% point for 15 degrees of freedom over the normal's: ±1.96 errors then cover 95%.
_STUDENT = 2.131450 / 1.959964

# Rows of an engine's estimates, `[knot, row, scramble]`. The last two are alike for all scrambles:
# the others are in units of exp(LOG_SCALE), and SIDE is −1 for a chance of ending above the knot.
PROBABILITY, DENSITY, LOG_SCALE, SIDE = range(4)
_ANY_SCRAMBLE = 0
# Rows of the probits, `[knot, row, replicate]`. The slope is in the VPQ.
PROBIT, PROBIT_SLOPE = range(2)


@helper
def new_estimates(knots: int) -> Floats:
    return np.zeros((knots, 4, SCRAMBLES))


@lean
def set_scale(estimate: Floats, log_scale: float, side: float) -> None:
    """Say in which unit, and for which tail, one knot's estimates are."""
    for scramble in range(SCRAMBLES):
        estimate[LOG_SCALE, scramble] = log_scale
        estimate[SIDE, scramble] = side


@lean
def fill_probits(estimates: Floats, unit: float, probits: Floats) -> None:
    """Write each knot's probit and its slope. The estimated densities are per `unit` of the VPQ.

    A replicate lies so close to the pooled estimate that its probit is taken to first order.
    """
    for knot in range(len(estimates)):
        log_scale = estimates[knot, LOG_SCALE, _ANY_SCRAMBLE]
        side = estimates[knot, SIDE, _ANY_SCRAMBLE]
        probability = density = 0.0
        for scramble in range(SCRAMBLES):
            probability += estimates[knot, PROBABILITY, scramble] / SCRAMBLES
            density += estimates[knot, DENSITY, scramble] / SCRAMBLES

        # A wild sample can make a corrected sum negative. Its replicates then show a huge error.
        log_probability = math.log(max(abs(probability), 1e-300)) + log_scale
        q = probit(min(log_probability, -1e-9))
        # 1 / φ(q) is how far the probit moves with the probability.
        sensitivity = math.exp(min(log_scale + q * q / 2 + LOG_ROOT_2PI, 700.0))
        slope = max(abs(density), 1e-300) * sensitivity
        probits[knot, PROBIT, POOLED] = side * q
        probits[knot, PROBIT_SLOPE, POOLED] = slope / unit

        influence = sensitivity / (SCRAMBLES - 1)
        for left_out in range(SCRAMBLES):
            replicate = left_out + 1
            moved = (probability - estimates[knot, PROBABILITY, left_out]) * influence
            bent = (density - estimates[knot, DENSITY, left_out]) * influence
            probits[knot, PROBIT, replicate] = side * (q + moved)
            probits[knot, PROBIT_SLOPE, replicate] = (slope * (1 + q * moved) + bent) / unit


@lean
def standard_error(replicates: Floats, allowance: float) -> float:
    """The jackknife error of the pooled replicate, with a relative allowance for discretisation."""
    pooled = replicates[POOLED]
    # Relative deviations, since the square of a tiny risk would underflow.
    unit = max(abs(pooled), 1e-300) if pooled != 0.0 else 1.0
    per_unit = 1 / unit
    deviations = scratch(1, SCRAMBLES)[0]
    for left_out in range(SCRAMBLES):
        deviations[left_out] = (replicates[left_out + 1] - pooled) * per_unit
    variance = inner(deviations, deviations, 0) * (_STUDENT**2 * (SCRAMBLES - 1) / SCRAMBLES)
    return unit * math.sqrt(variance + (allowance * pooled * per_unit) ** 2)
