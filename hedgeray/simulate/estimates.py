"""From each scramble's estimate of a probability to its probit, with jackknife lanes.

A probit is nearly linear in the VPQ, so a cubic through a few knots follows it closely.
Every curve has 17 lanes. Lane 0 pools the scrambles, and lane i leaves out the i-th. Solving a
problem on each lane then gives the standard error of anything, decisions included.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.simulate.jit import Floats, kernel, lean
from hedgeray.simulate.points import SCRAMBLES
from hedgeray.simulate.special import LOG_ROOT_2PI, probit

LANES = SCRAMBLES + 1
# Student's 97.5% point for 15 degrees of freedom over the normal's: ±1.96 errors then cover 95%.
_STUDENT = 2.131450 / 1.959964


class Estimates(NamedTuple):
    """What an engine finds at some knots."""

    sums: Floats
    """`[knot, 0, scramble]` is a probability, and `[knot, 1, scramble]` its density."""
    log_scale: Floats
    """The sums are in units of exp(log_scale)."""
    side: Floats
    """1 where the probability is of ending below the knot, −1 where above."""


def new_estimates(knots: int) -> Estimates:
    return Estimates(np.empty((knots, 2, SCRAMBLES)), np.empty(knots), np.empty(knots))


@kernel
def to_probits(estimates: Estimates, unit: float) -> Floats:
    """`[knot, 0, lane]` is the probit, and `[knot, 1, lane]` its slope; a level is `unit`."""
    sums, log_scale, side = estimates
    probits = np.empty((len(sums), 2, LANES))
    for knot in range(len(sums)):
        probability = density = 0.0
        for scramble in range(SCRAMBLES):
            probability += sums[knot, 0, scramble] / SCRAMBLES
            density += sums[knot, 1, scramble] / SCRAMBLES
        # A wild sample can make a corrected sum negative. Its lanes then show a huge error.
        size = max(abs(probability), 1e-300)
        q = probit(min(math.log(size) + log_scale[knot], -1e-9))
        per_sum = math.exp(min(log_scale[knot] + q * q / 2 + LOG_ROOT_2PI, 700.0))
        slope = max(abs(density), 1e-300) * per_sum
        probits[knot, 0, 0], probits[knot, 1, 0] = side[knot] * q, slope / unit
        for scramble in range(SCRAMBLES):
            moved = (probability - sums[knot, 0, scramble]) * per_sum / (SCRAMBLES - 1)
            bent = (density - sums[knot, 1, scramble]) * per_sum / (SCRAMBLES - 1)
            probits[knot, 0, scramble + 1] = side[knot] * (q + moved)
            probits[knot, 1, scramble + 1] = (slope * (1 + q * moved) + bent) / unit
    return probits


@lean
def standard_error(lanes: Floats, allowance: float) -> float:
    """The jackknife error of `lanes[0]`, with a relative allowance for discretisation."""
    unit = abs(lanes[0]) if lanes[0] != 0.0 else 1.0
    total = 0.0
    for lane in range(1, LANES):
        total += ((lanes[lane] - lanes[0]) / unit) ** 2
    total *= _STUDENT**2 * (SCRAMBLES - 1) / SCRAMBLES
    return math.hypot(unit * math.sqrt(total), allowance * lanes[0])
