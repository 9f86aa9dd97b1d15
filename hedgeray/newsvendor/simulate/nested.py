"""The paper's nested procedure ("Numerical Procedure"), with plain pseudo-random paths.

Outer paths run under the real-world measure. At each of their steps, inner paths give the
conditional chance that A_T ends below the level. Time integrals use the trapezoidal rule.
Sixteen independent groups of paths stand in for the scrambles. Two things differ from the paper:
the inner paths are shared within a group, and the noise is integrated out at t = T.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics, weight_exponent
from hedgeray.newsvendor.simulate.paths import Process, level_of, log_mean_weight
from hedgeray.numerics.jackknife import DENSITY, PROBABILITY, new_estimates, set_scale
from hedgeray.numerics.jit import helper, kernel, lean
from hedgeray.numerics.log_price import decayed_time
from hedgeray.numerics.special import exp, log_cdf

STEPS = 21
INNER_PATHS = 100
# The outer normals are `[group, path, source, step]`, and the inner ones `[group, path, step]`.
_ASSET, _NOISE, SOURCES = range(3)
# Rows of a walk, at each step: the log return, and the asset's part of the market size so far.
_LOG_RETURN, _PART = range(2)
# The trapezoidal rule's weight at t = 0 and at t = T.
_END_WEIGHT = 0.5


class _Chance(NamedTuple):
    """The chance of ending below the level, and its derivative in the level."""

    value: float
    slope: float


@helper
def _walk(process: Process, law: Dynamics, normals: Floats) -> Floats:
    """One path of the asset, as `[row, step]`."""
    step = process.horizon / STEPS
    decay = math.exp(-law.kappa * step)
    push = law.drift * decayed_time(law.kappa, step)
    spread = law.sigma * math.sqrt(decayed_time(2 * law.kappa, step))
    walk = np.zeros((2, STEPS + 1))
    previous = 1.0
    for k in range(STEPS):
        walk[_LOG_RETURN, k + 1] = decay * walk[_LOG_RETURN, k] + push + spread * normals[k]
        price = exp(walk[_LOG_RETURN, k + 1])
        walk[_PART, k + 1] = walk[_PART, k] + process.exposure * (previous + price) / (2 * STEPS)
        previous = price
    return walk


@kernel
def financial_parts(process: Process, law: Dynamics, normals: Floats) -> Floats:
    """The asset's part of the market size at T, for each row of normals."""
    parts = np.empty(len(normals))
    for path in range(len(normals)):
        parts[path] = _walk(process, law, normals[path])[_PART, STEPS]
    return parts


@kernel
def sample_law(process: Process, law: Dynamics, vpqs: Floats, outer: Floats) -> Floats:
    """Average the noise's distribution function over the outer paths."""
    groups, paths, _, _ = outer.shape
    normals = outer[:, :, _ASSET].copy().reshape(-1, STEPS)
    endings = financial_parts(process, law, normals).reshape(groups, paths)
    estimates = new_estimates(len(vpqs))
    for knot, vpq in enumerate(vpqs):
        level = level_of(process, vpq)
        side = 1.0 if level < endings.mean() else -1.0
        log_scale = log_cdf((side * (level - endings)).max()).value
        set_scale(estimates[knot], log_scale, side)
        for group in range(groups):
            for ending in endings[group]:
                log_tail, hazard = log_cdf(side * (level - ending))
                tail = math.exp(log_tail - log_scale) / paths
                estimates[knot, PROBABILITY, group] += tail
                estimates[knot, DENSITY, group] += tail * hazard
    return estimates


@lean
def _standard_chance(height: float) -> _Chance:
    """Φ and φ, from the library: a cross-check should not share `special.normal`."""
    below = 0.5 * math.erfc(-height / math.sqrt(2))
    return _Chance(below, math.exp(-height * height / 2) / math.sqrt(2 * math.pi))


@lean
def _average_inner(room: float, price: float, rests: Floats, spread: float) -> _Chance:
    """The chance that what is still to come fits in `room`, over the inner paths."""
    value = slope = 0.0
    for rest in rests:
        chance = _standard_chance((room - price * rest) / spread)
        value += chance.value
        slope += chance.slope
    return _Chance(value / len(rests), slope / len(rests) / spread)


@lean
def _weigh(process: Process, log_return: float, left: float) -> float:
    """w_t, with a share `left` of the horizon to go."""
    drift, kappa, sigma = process.real_world
    g0, g1, g2 = weight_exponent(kappa, sigma, process.horizon * left)
    eta = (drift - kappa * log_return) / sigma + sigma / 2
    return math.exp(-g0 - eta * (g1 + eta * g2))


@lean
def _add_outer_path(
    process: Process,
    hedged: bool,
    vpqs: Floats,
    walk: Floats,
    shocks: Floats,
    rests: Floats,
    sums: Floats,
) -> None:
    """Add one outer path's time integral, at each VPQ, to its group's `sums[knot, row]`."""
    ending = walk[_PART, STEPS]
    for knot, vpq in enumerate(vpqs):
        at_end = _standard_chance(level_of(process, vpq) - ending)
        sums[knot, PROBABILITY] += _END_WEIGHT * at_end.value
        sums[knot, DENSITY] += _END_WEIGHT * at_end.slope
    noise = 0.0
    for k in range(STEPS):
        left = 1 - k / STEPS
        weight = _END_WEIGHT if k == 0 else 1.0
        if hedged:
            weight *= _weigh(process, walk[_LOG_RETURN, k], left)
        price = exp(walk[_LOG_RETURN, k])
        spread = math.sqrt(left)
        for knot, vpq in enumerate(vpqs):
            level = level_of(process, vpq)
            one = _average_inner(level - walk[_PART, k] - noise, price, rests[k], spread)
            if hedged:
                two = one
            else:
                own = _standard_chance((level - ending - noise) / spread)
                two = _Chance(own.value, own.slope / spread)
            sums[knot, PROBABILITY] += weight * one.value * two.value
            sums[knot, DENSITY] += weight * (one.value * two.slope + one.slope * two.value)
        noise += shocks[k] / math.sqrt(STEPS)


@kernel
def sample_pair(
    process: Process, hedged: bool, vpqs: Floats, outer: Floats, inner: Floats
) -> Floats:
    """Estimate ψ (if `hedged`) or χ as a share of its limit, and its slope, at each VPQ.

    For χ, the outer path itself is the real-world continuation.
    """
    groups, paths, _, _ = outer.shape
    # The limit is the same rule's integral of E[w_t], which is 1 at T.
    limit = _END_WEIGHT
    for k in range(STEPS):
        mean_weight = math.exp(log_mean_weight(process, 1 - k / STEPS)) if hedged else 1.0
        limit += (_END_WEIGHT if k == 0 else 1.0) * mean_weight
    estimates = new_estimates(len(vpqs))
    for estimate in estimates:
        set_scale(estimate, -math.log(limit * paths), 1.0)

    # What each inner path adds to the market size from step k on, per unit of the price there.
    rests = np.empty((STEPS + 1, INNER_PATHS))
    for group in range(groups):
        for path in range(INNER_PATHS):
            walk = _walk(process, process.risk_neutral, inner[group, path])
            for k in range(STEPS + 1):
                rests[k, path] = walk[_PART, STEPS - k]
        for path in range(paths):
            walk = _walk(process, process.real_world, outer[group, path, _ASSET])
            shocks = outer[group, path, _NOISE]
            _add_outer_path(process, hedged, vpqs, walk, shocks, rests, estimates[:, :, group])
    return estimates
