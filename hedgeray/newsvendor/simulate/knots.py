"""Where to simulate the law of A_T: few knots where its probit is straight, more where it bends.

The knots come from design points alone, so they hold no randomness.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.asset import Dynamics
from hedgeray.newsvendor.simulate.aim import dot, new_frame, seek
from hedgeray.newsvendor.simulate.paths import Endings, Process, level_of, single_path
from hedgeray.numerics.jit import helper, kernel
from hedgeray.numerics.special import exp

_HIGHEST = 5.5
# Any risk from below this probit is smaller than the least float.
_DEEPEST = -60.0
_MOST = 400


@helper
def _survey(
    endings: Endings, level: float, frame: Floats, error: float
) -> tuple[float, float, float]:
    """The probit at a level, the level per unit of probit, and a safe step in the probit."""
    linear, terms = seek(endings, level, frame)
    depth, spread = linear.heights[0], linear.spreads[0]
    # The cubic's error grows as the cube of how far a step moves the log price.
    rate = total = 0.0
    for node in range(len(terms)):
        rate += terms[node] * dot(endings.load, node, frame, 0, 0) ** 2
        total += terms[node] * dot(endings.load, node, frame, 0, 0)
    share = total / spread
    rate = abs(rate) / max(abs(total), 1e-300)
    step = (40 * error / max(rate**3 * share * max(1.0, -depth), 1e-300)) ** 0.25
    return depth, spread, min(step, max(3.0, -depth))


@kernel
def place_knots(
    process: Process, law: Dynamics, least_vpq: float, error: float, spacing: float
) -> tuple[Floats, Ints]:
    """March both ways from the centre, until past the least VPQ and all that it depends on.

    `error` is the cubic's allowed error. Returns the knots, and into how many pieces of about
    `spacing` in the probit each interval should be split. Pieces grow in the tails, beyond the
    separation of the two measures.
    """
    endings, floor = single_path(process, law), level_of(process, least_vpq)
    levels, depths = np.empty(2 * _MOST + 1), np.empty(2 * _MOST + 1)
    centre = 0.0
    for node in range(len(endings.size)):
        centre += endings.size[node] * exp(endings.mean[node])
    low = high = _MOST
    for way in (1, -1):
        at, level, frame = _MOST, centre, new_frame(endings)
        peak, slack = -np.inf, 1.0
        while True:
            depth, spread, step = _survey(endings, level, frame, error * slack)
            levels[at], depths[at] = level, depth
            low, high = min(low, at), max(high, at)
            # Roughly the log of what this stretch adds to the variance of a shortfall.
            weight = 2 * math.log(spread) - depth * depth / 2
            if level > floor or at == _MOST:
                peak = weight
            peak = max(peak, weight)
            slack = math.exp(min(peak - weight, 12.0) * 0.75) if way < 0 else 1.0
            done = depth > _HIGHEST if way > 0 else weight < peak - 12 or depth < _DEEPEST
            if (done and at != _MOST) or at % (2 * _MOST) == 0:
                break
            at, level = at + way, level + way * step * spread
    splits = np.empty(high - low, np.int64)
    for k in range(low, high):
        nearest = max(min(abs(depths[k]), abs(depths[k + 1])) - process.separation, 0.0)
        width = spacing * max(1.0, nearest / 2.5)
        splits[k - low] = min(max(math.ceil((depths[k + 1] - depths[k]) / width - 0.1), 1), 64)
    return process.intercept + process.unit * levels[low : high + 1], splits
