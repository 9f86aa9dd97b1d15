"""Where to simulate the law of A_T: few knots where its probit is straight, more where it bends.

The knots come from design points alone, so they hold no randomness.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.model.asset import Dynamics
from hedgeray.newsvendor.simulate.aim import BISECTOR, LinearEnding, dot, new_frame, seek
from hedgeray.newsvendor.simulate.paths import Endings, Process, build_single_path, level_of
from hedgeray.numerics.jit import helper, kernel, lean
from hedgeray.numerics.special import exp, log_cdf

_HIGHEST = 5.5
# Any risk from below this probit is smaller than the least float.
_DEEPEST = -60.0
# A stretch whose log weight is this far below the greatest adds nothing to a risk.
_NEGLIGIBLE = 12.0
# The knots spread both ways from the middle of their arrays.
_MIDDLE = 400
_MAX_KNOTS = 2 * _MIDDLE + 1
_UP = 1
_DOWN = -1
_MAX_PIECES = 64
# A probit, for the error of a design point's.
_DOUBT = 0.5


class Floors(NamedTuple):
    """The demand that is lost at a price of the cost, bc, and of the salvage value, bs."""

    least_vpq: float
    salvage_vpq: float


class Knots(NamedTuple):
    vpqs: Floats
    splits: Ints
    """Into how many pieces each interval is split."""
    thinning: Ints
    """Each knot takes this many times fewer samples than its level's, if there are so many."""


@lean
def _choose_step(
    endings: Endings, tangent: LinearEnding, frame: Floats, terms: Floats, error: float
) -> float:
    """The longest step in the probit, from the frame's point, over which a cubic keeps `error`."""
    slope = curvature = 0.0
    for node in range(len(terms)):
        rate = dot(endings.load[node], frame[BISECTOR])
        slope += terms[node] * rate
        curvature += terms[node] * rate**2
    asset_share = slope / tangent.spread
    # The cubic's error grows as the cube of how far a step moves the log price.
    mean_rate = abs(curvature) / max(abs(slope), 1e-300)
    roughness = mean_rate**3 * asset_share * max(1.0, -tangent.height)
    step = (40 * error / max(roughness, 1e-300)) ** 0.25
    return float(min(step, max(3.0, -tangent.height)))


@helper
def _march(
    endings: Endings,
    way: int,
    floor: float,
    error: float,
    levels: Floats,
    depths: Floats,
    falls: Floats,
) -> int:
    """Lay knots up or down from the middle one, with their probits. Returns the last one's index.

    Downward they pass the level `floor`, and go on until what is left cannot matter there. `falls`
    gets the logarithm of how much less each one matters than the most.
    """
    frame = new_frame(endings)
    terms = np.empty(len(endings.size))
    knot = _MIDDLE
    peak = -np.inf
    slack = 1.0
    while True:
        tangent = seek(endings, levels[knot], frame, terms).first
        depth, spread = tangent
        depths[knot] = depth
        step = _choose_step(endings, tangent, frame, terms, error * slack)
        # Roughly the log of what this stretch adds to the variance of a shortfall.
        weight = 2 * math.log(spread) - depth * depth / 2
        if levels[knot] > floor or knot == _MIDDLE:
            peak = weight
        peak = max(peak, weight)
        falls[knot] = peak - weight if way == _DOWN else 0.0
        if way == _UP:
            done = depth > _HIGHEST
        else:
            done = weight < peak - _NEGLIGIBLE or depth < _DEEPEST
            # The less a stretch adds, the rougher it may be.
            slack = math.exp(min(peak - weight, _NEGLIGIBLE) * 0.75)
        if (done and knot != _MIDDLE) or not 0 <= knot + way < _MAX_KNOTS:
            return knot
        levels[knot + way] = levels[knot] + way * step * spread
        knot += way


@lean
def _thin(floors: Floors, vpq: float, depth: float, fall: float) -> int:
    """Knots matter less far below the least VPQ, and above any that a free decision could have."""
    if fall > 2.0:
        return 16 if fall > 4.0 else 4
    # No best price exceeds (R / b + c) / 2, and no best service level (P − c) / (P − s).
    room = vpq - floors.least_vpq
    most_service = room / (room + 2 * (floors.least_vpq - floors.salvage_vpq))
    return 4 if room > 0.0 and log_cdf(depth - _DOUBT).value > math.log(most_service) else 1


@kernel
def place_knots(
    process: Process, law: Dynamics, floors: Floors, error: float, spacing: float
) -> Knots:
    """March both ways from the centre, until past the least VPQ and all that it depends on.

    `error` is the cubic's allowed error. Intervals are split into pieces of about `spacing` in the
    probit, which grow in the tails, beyond the separation of the two measures.
    """
    endings = build_single_path(process, law)
    levels = np.empty(_MAX_KNOTS)
    depths = np.empty(_MAX_KNOTS)
    falls = np.empty(_MAX_KNOTS)
    centre = 0.0
    for node in range(len(endings.size)):
        centre += endings.size[node] * exp(endings.mean[node])
    levels[_MIDDLE] = centre
    floor = level_of(process, floors.least_vpq)
    high = _march(endings, _UP, floor, error, levels, depths, falls)
    low = _march(endings, _DOWN, floor, error, levels, depths, falls)

    vpqs = np.empty(high + 1 - low)
    thinning = np.empty(len(vpqs), np.int64)
    for knot in range(low, high + 1):
        vpqs[knot - low] = process.intercept + process.unit * levels[knot]
        thinning[knot - low] = _thin(floors, vpqs[knot - low], depths[knot], falls[knot])

    splits = np.empty(high - low, np.int64)
    for knot in range(low, high):
        nearest = min(abs(depths[knot]), abs(depths[knot + 1]))
        beyond = max(nearest - process.separation, 0.0)
        width = spacing * max(1.0, beyond / 2.5)
        pieces = math.ceil((depths[knot + 1] - depths[knot]) / width - 0.1)
        splits[knot - low] = min(max(pieces, 1), _MAX_PIECES)
    return Knots(vpqs, splits, thinning)
