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

REPLICATES = SCRAMBLES + 1
POOLED = 0
"""The replicate that leaves nothing out: the estimate itself."""
# Student's 97.5% point for 15 degrees of freedom over the normal's: ±1.96 errors then cover 95%.
_STUDENT = 2.131450 / 1.959964


# Rows of an engine's estimates, `[knot, row, scramble]`. The last two are alike for all scrambles:
# the others are in units of exp(LOG_SCALE), and SIDE is −1 for a chance of ending above the knot.
PROBABILITY, DENSITY, LOG_SCALE, SIDE = range(4)


@helper
def new_estimates(knots: int) -> Floats:
    return np.zeros((knots, 4, SCRAMBLES))


@lean
def set_scale(estimate: Floats, log_scale: float, side: float) -> None:
    for scramble in range(SCRAMBLES):
        estimate[LOG_SCALE, scramble], estimate[SIDE, scramble] = log_scale, side


@lean
def to_probits(estimates: Floats, unit: float, probits: Floats) -> None:
    """`probits[knot, 0, replicate]` gets the probit, and `[knot, 1, replicate]` its slope."""
    for knot in range(len(estimates)):
        log_scale, side = estimates[knot, LOG_SCALE, 0], estimates[knot, SIDE, 0]
        probability = density = 0.0
        for scramble in range(SCRAMBLES):
            probability += estimates[knot, PROBABILITY, scramble] / SCRAMBLES
            density += estimates[knot, DENSITY, scramble] / SCRAMBLES
        # A wild sample can make a corrected sum negative. Its replicates then show a huge error.
        q = probit(min(math.log(max(abs(probability), 1e-300)) + log_scale, -1e-9))
        per_sum = math.exp(min(log_scale + q * q / 2 + LOG_ROOT_2PI, 700.0))
        slope, per_replicate = max(abs(density), 1e-300) * per_sum, per_sum / (SCRAMBLES - 1)
        probits[knot, 0, 0], probits[knot, 1, 0] = side * q, slope / unit
        for scramble in range(SCRAMBLES):
            moved = (probability - estimates[knot, PROBABILITY, scramble]) * per_replicate
            bent = (density - estimates[knot, DENSITY, scramble]) * per_replicate
            probits[knot, 0, scramble + 1] = side * (q + moved)
            probits[knot, 1, scramble + 1] = (slope * (1 + q * moved) + bent) / unit


@lean
def standard_error(replicates: Floats, allowance: float) -> float:
    """The jackknife error of `replicates[0]`, with a relative allowance for discretisation."""
    # Relative deviations, since the square of a tiny risk would underflow.
    unit = max(abs(replicates[0]), 1e-300) if replicates[0] != 0.0 else 1.0
    total, per_unit = 0.0, 1 / unit
    for replicate in range(1, REPLICATES):
        total += ((replicates[replicate] - replicates[0]) * per_unit) ** 2
    total *= _STUDENT**2 * (SCRAMBLES - 1) / SCRAMBLES
    return unit * math.sqrt(total + (allowance * replicates[0] * per_unit) ** 2)
