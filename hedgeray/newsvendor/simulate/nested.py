"""The paper's nested procedure ("Numerical Procedure"), with plain pseudo-random paths.

Outer paths run under the real-world measure. At each of their steps, inner paths give the
conditional chance that A_T ends below the level. Time integrals use the trapezoidal rule.
Sixteen independent groups of paths stand in for the scrambles. Two things differ from the paper:
the inner paths are shared within a group, and the noise is integrated out at t = T.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics, weight_exponent
from hedgeray.newsvendor.simulate.paths import Process, tilt
from hedgeray.numerics.jackknife import new_estimates, set_scale
from hedgeray.numerics.jit import helper, kernel, lean
from hedgeray.numerics.log_price import decayed_time
from hedgeray.numerics.special import exp, log_cdf

STEPS = 21
INNER_PATHS = 100


@helper
def _walk(process: Process, law: Dynamics, normals: Floats) -> Floats:
    """Rows: the log return at each step, and the asset's part of the market size so far."""
    step = process.horizon / STEPS
    decay, push = math.exp(-law.kappa * step), law.drift * decayed_time(law.kappa, step)
    spread = law.sigma * math.sqrt(decayed_time(2 * law.kappa, step))
    path = np.zeros((2, STEPS + 1))
    price = 1.0
    for k in range(STEPS):
        path[0, k + 1] = decay * path[0, k] + push + spread * normals[k]
        previous, price = price, exp(path[0, k + 1])
        path[1, k + 1] = path[1, k] + process.exposure * (previous + price) / (2 * STEPS)
    return path


@lean
def _cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


@lean
def _pdf(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi)


@kernel
def financial_parts(process: Process, law: Dynamics, normals: Floats) -> Floats:
    """The asset's part of the market size at T, for each row of normals."""
    parts = np.empty(len(normals))
    for path in range(len(normals)):
        parts[path] = _walk(process, law, normals[path])[1, STEPS]
    return parts


@kernel
def sample_law(process: Process, law: Dynamics, vpqs: Floats, outer: Floats) -> Floats:
    """Average the noise's distribution function over the outer paths."""
    groups, paths = outer.shape[:2]
    endings = financial_parts(process, law, outer[:, :, 0].copy().reshape(-1, STEPS)).reshape(
        groups, paths
    )
    sums = new_estimates(len(vpqs))
    for knot, level in enumerate((vpqs - process.intercept) / process.unit):
        side = 1.0 if level < endings.mean() else -1.0
        log_scale = log_cdf((side * (level - endings)).max())[0]
        set_scale(sums[knot], log_scale, side)
        for group in range(groups):
            for ending in endings[group]:
                log_tail, hazard = log_cdf(side * (level - ending))
                tail = math.exp(log_tail - log_scale) / paths
                sums[knot, 0, group] += tail
                sums[knot, 1, group] += tail * hazard
    return sums


@lean
def _conditional(room: float, price: float, rests: Floats, spread: float) -> tuple[float, float]:
    """The chance that what is still to come fits in `room`, and its derivative."""
    chance = slope = 0.0
    for rest in rests:
        height = (room - price * rest) / spread
        chance, slope = chance + _cdf(height), slope + _pdf(height)
    return chance / len(rests), slope / len(rests) / spread


@kernel
def sample_pair(
    process: Process, hedged: bool, vpqs: Floats, outer: Floats, inner: Floats
) -> Floats:
    """Estimate ψ (if `hedged`) or χ as a share of its limit, and its slope, at each VPQ.

    For χ, the outer path itself is the real-world continuation.
    """
    groups, paths = outer.shape[:2]
    drift, kappa, sigma = process.real_world
    sums, levels = new_estimates(len(vpqs)), (vpqs - process.intercept) / process.unit
    mass, rests = 0.5, np.empty((STEPS + 1, INNER_PATHS))
    for k in range(STEPS):
        mass += (1.0 if k else 0.5) * (math.exp(tilt(process, 1 - k / STEPS)[0]) if hedged else 1.0)
    for estimate in sums:
        set_scale(estimate, -math.log(mass * paths), 1.0)
    for group in range(groups):
        for path in range(INNER_PATHS):
            walked = _walk(process, process.risk_neutral, inner[group, path])
            for k in range(STEPS + 1):
                rests[k, path] = walked[1, STEPS - k]
        for path in range(paths):
            walked, noise = _walk(process, process.real_world, outer[group, path, 0]), 0.0
            for knot, level in enumerate(levels):
                sums[knot, 0, group] += 0.5 * _cdf(level - walked[1, STEPS])
                sums[knot, 1, group] += 0.5 * _pdf(level - walked[1, STEPS])
            for k in range(STEPS):
                left, weight = 1 - k / STEPS, 1.0 if k else 0.5
                if hedged:
                    g0, g1, g2 = weight_exponent(kappa, sigma, process.horizon * left)
                    eta = (drift - kappa * walked[0, k]) / sigma + sigma / 2
                    weight *= math.exp(-g0 - eta * (g1 + eta * g2))
                price, spread = exp(walked[0, k]), math.sqrt(left)
                for knot, level in enumerate(levels):
                    one, rise = _conditional(level - walked[1, k] - noise, price, rests[k], spread)
                    height = (level - walked[1, STEPS] - noise) / spread
                    two, other = (one, rise) if hedged else (_cdf(height), _pdf(height) / spread)
                    sums[knot, 0, group] += weight * one * two
                    sums[knot, 1, group] += weight * (one * other + rise * two)
                noise += outer[group, path, 1, k] / math.sqrt(STEPS)
    return sums
