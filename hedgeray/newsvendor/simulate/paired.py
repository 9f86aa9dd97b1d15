"""The paired estimator's kernels: the law of A_T, and the time integrals behind the risks.

    ψ(R) = ∫ E[w_t · 1{A¹ ≤ R, A² ≤ R}] dt,   both continuations risk-neutral
    χ(R) = ∫ E[1{A¹ ≤ R, A² ≤ R}] dt,         one real-world, one risk-neutral

Each probability is exact for the linearised endings, plus a sampled correction. Kernels write one
estimate per scramble, in the layout of `estimates.py`.
"""

import math

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.newsvendor.simulate.aim import Linear, aim, crossing, dot
from hedgeray.newsvendor.simulate.lines import (
    FIRST_GAP,
    FIRST_SLOPE,
    ROOT,
    SLOPE,
    cross,
    draw,
    new_lines,
)
from hedgeray.newsvendor.simulate.paths import (
    Endings,
    Process,
    forked_path,
    level_of,
    single_path,
    tilt,
)
from hedgeray.numerics.gauss import MAX_ORDER
from hedgeray.numerics.jackknife import new_estimates, set_scale
from hedgeray.numerics.jit import helper, inlined, kernel, lean
from hedgeray.numerics.points import CHUNK, MAX_CHUNKS, SCRAMBLES
from hedgeray.numerics.special import exp, log_cdf, normal

BLOCKS = 8
"""Time nodes take successive blocks of the sequence, and start again after this many."""
# Sampling the most curved axis this much wider tames the correction's tails.
_WIDTH = 1.5


@lean
def _widen(endings: Endings, axis: int) -> None:
    for row in range(len(endings.load)):
        endings.load[row, axis] *= _WIDTH


@inlined
def _log_weight(sample: float) -> float:
    """The log likelihood ratio of a sample on the widened axis."""
    return math.log(_WIDTH) + (1 - _WIDTH**2) / 2 * sample * sample


@lean
def _rescale(sums: Floats, factor: float) -> None:
    for row in range(2):
        for scramble in range(SCRAMBLES):
            sums[row, scramble] *= factor


@lean
def _collect(samples: Floats, weight: float, sums: Floats) -> None:
    """Add weighted samples of a probability and a density to their scrambles."""
    for row in range(2):
        for scramble in range(SCRAMBLES):
            total = 0.0
            for point in range(CHUNK // SCRAMBLES):
                total += samples[row, point * SCRAMBLES + scramble]
            sums[row, scramble] += weight * total


@lean
def _expected_at(endings: Endings, z0: float) -> tuple[float, float]:
    """A single ending's value and slope at z₀, averaged over the other axes."""
    size, mean, load, _, _ = endings
    slope = load[len(size), 0]
    value = slope * z0
    for node in range(len(size)):
        rate = load[node, 0]
        term = size[node] * exp(mean[node] + rate * z0 + dot(load, node, load, node, 1) / 2)
        value, slope = value + term, slope + term * rate
    return value, slope


@kernel
def sample_law(
    process: Process, law: Dynamics, vpqs: Floats, chunks: int, normals: Floats
) -> Floats:
    """Estimate the nearer tail of A_T, and its density, at each VPQ."""
    estimates, samples = new_estimates(len(vpqs)), np.zeros((2, CHUNK))
    for knot, vpq in enumerate(vpqs):
        level = level_of(process, vpq)
        endings = single_path(process, law)
        guess = aim(endings, level, process.ordered).heights[0]
        side = 1.0 if guess < 0.0 else -1.0
        value, slope = _expected_at(endings, guess)
        mean_gap, slope = level - value, max(slope, 1e-30)
        log_scale = guess * guess / 2
        scale = exp(log_scale)
        tail, density = normal(side * guess, log_scale, scale)
        _widen(endings, 1)
        lines = new_lines(endings)
        found = lines.found
        for i in range(CHUNK):
            samples[0, i] = samples[1, i] = 0.0
        for chunk in range(chunks):
            draw(endings, normals, chunk, 0.0, lines)
            for i in range(CHUNK):
                found[ROOT, i] = guess
            cross(endings, level, lines, 0.01 / math.sqrt(chunks))
            for i in range(CHUNK):
                weight = exp(_log_weight(normals[chunk, 0, i]))
                beyond, peak = normal(side * found[ROOT, i], log_scale, scale)
                # The gap and the slope at the guess have known means: they are the controls.
                shift = (found[FIRST_GAP, i] - mean_gap) * (1 / slope)
                control = 2 - guess * shift - found[FIRST_SLOPE, i] * (1 / slope)
                samples[0, i] += weight * (beyond - tail - side * density * shift)
                samples[1, i] += weight * (peak / found[SLOPE, i] - density / slope * control)
        sums = estimates[knot]
        for scramble in range(SCRAMBLES):
            sums[0, scramble], sums[1, scramble] = tail, density / slope
        _collect(samples, SCRAMBLES / (CHUNK * chunks), sums)
        set_scale(sums, -log_scale, side)
    return estimates


@helper
def _wedge(height: float, kink: float, linear: Linear, log_scale: float, rules: Floats) -> float:
    """The scaled chance that z₁ is past the kink, and the ending that is then larger is below."""
    mode = -linear.sin * log_cdf(height)[1]
    low = max(kink, mode - 6.5)
    high = mode + math.sqrt(max(low - mode, 0.0) ** 2 + 42.0)
    total, pieces = 0.0, 1 if low > mode - 1.5 else 2
    width, terms = (high - low) / pieces, np.empty(16)
    for piece in range(pieces):
        for k in range(16):
            z1 = low + width * (piece + rules[16, 0, k])
            log_weight = log_scale - z1 * z1 / 2
            below, _ = normal((height - linear.sin * z1) / linear.cos, log_weight, exp(log_weight))
            terms[k] = rules[16, 1, k] * below
        # Adding apart from the loop above lets that one vectorise.
        for term in terms:
            total += term
    return total * width / math.sqrt(2 * math.pi)


@helper
def linear_pair(linear: Linear, log_scale: float, rules: Floats) -> tuple[float, float]:
    """Φ₂ of the linear endings and its derivative in the level, times exp(log_scale)."""
    kink = (linear.heights[0] - linear.heights[1]) / (2 * linear.sin)
    probability = density = 0.0
    for leg in range(2):
        height, edge = linear.heights[leg], -kink if leg else kink
        probability += _wedge(height, edge, linear, log_scale, rules)
        log_larger = log_cdf((linear.sin * height - edge) / linear.cos)[0]
        density += exp(log_scale + log_larger - height**2 / 2) / linear.spreads[leg]
    return probability, density / math.sqrt(2 * math.pi)


@helper
def _correct_pair(
    endings: Endings, level: float, linear: Linear, log_scale: float, blocks: range, normals: Floats
) -> Floats:
    """Sum, over a range of chunks, the true less the linear probability and density."""
    lines, samples, scale = new_lines(endings), np.zeros((2, CHUNK)), exp(log_scale)
    found, offset = lines.found, linear.offset
    _widen(endings, 2)
    for chunk in blocks:
        draw(endings, normals, chunk, offset, lines)
        for i in range(CHUNK):
            found[ROOT, i] = crossing(linear, offset + normals[chunk, 0, i])[0]
        cross(endings, level, lines, 0.03 / math.sqrt(len(blocks)))
        for i in range(CHUNK):
            z1 = normals[chunk, 0, i]
            weight = exp(_log_weight(normals[chunk, 1, i]) - offset * (z1 + offset / 2))
            guess, slope = crossing(linear, offset + z1)
            below, peak = normal(found[ROOT, i], log_scale, scale)
            linear_below, linear_peak = normal(guess, log_scale, scale)
            samples[0, i] += weight * (below - linear_below)
            samples[1, i] += weight * (peak / found[SLOPE, i] - linear_peak / slope)
    return samples


@kernel
def mean_weight(process: Process, rules: Floats) -> float:
    """The mean of E[w_t] over the horizon: the limit of ψ / T."""
    total = 0.0
    gentle = tilt(process, 1.0)[0] > -4.0 and process.real_world.kappa * process.horizon < 0.5
    order = 16 if gentle else MAX_ORDER
    for k in range(order):
        u = rules[order, 0, k]
        total += 2 * u * rules[order, 1, k] * math.exp(tilt(process, u * u)[0])
    return total


@kernel
def sample_pair(
    process: Process,
    hedged: bool,
    vpqs: Floats,
    depths: Floats,
    least_order: float,
    chunks: int,
    normals: Floats,
    rules: Floats,
) -> Floats:
    """Estimate ψ (if `hedged`) or χ as a share of its limit, and its slope, at each VPQ.

    Time runs as t = T(1 − u²), which removes a square-root singularity at T. The Gauss rule in u
    grows with how steeply the integrand falls: through w_t, and through the probits `depths`.
    """
    estimates, log_fall = new_estimates(len(vpqs)), -tilt(process, 1.0)[0] if hedged else 0.0
    for knot, vpq in enumerate(vpqs):
        sums, level = estimates[knot], level_of(process, vpq)
        fall = (process.separation - min(depths[knot], 0.0)) ** 2 / 4 + max(log_fall, 0.0)
        order = min(math.ceil(least_order + process.separation + 1.5 * math.sqrt(fall)), MAX_ORDER)
        mass, log_unit = 0.0, -np.inf
        for k in range(order):
            u = rules[order, 0, k]
            log_weight = math.log(2 * u * rules[order, 1, k])
            log_weight += tilt(process, u * u)[0] if hedged else 0.0
            mass += math.exp(log_weight)
            endings = forked_path(process, u * u, hedged)
            linear = aim(endings, level, process.ordered)
            log_scale = (min(crossing(linear, linear.offset)[0], 0.0) ** 2 + linear.offset**2) / 2
            if log_weight - log_scale > log_unit:
                _rescale(sums, math.exp(log_unit - log_weight + log_scale))
                log_unit = log_weight - log_scale
            weight = math.exp(log_weight - log_scale - log_unit)
            probability, density = linear_pair(linear, log_scale, rules)
            for scramble in range(SCRAMBLES):
                sums[0, scramble] += weight * probability
                sums[1, scramble] += weight * density
            if weight * chunks > 1e-5:
                first = k % BLOCKS * chunks % MAX_CHUNKS
                blocks = range(first, first + chunks)
                samples = _correct_pair(endings, level, linear, log_scale, blocks, normals)
                _collect(samples, weight * SCRAMBLES / (CHUNK * chunks), sums)
        set_scale(sums, log_unit - math.log(mass), 1.0)
    return estimates
