"""The paired estimator's kernels: the law of A_T, and the time integrals behind the risks.

    ψ(R) = ∫ E[w_t · 1{A¹ ≤ R, A² ≤ R}] dt,   both continuations risk-neutral
    χ(R) = ∫ E[1{A¹ ≤ R, A² ≤ R}] dt,         one real-world, one risk-neutral

Each probability is exact for the linearised endings, plus a sampled correction. Kernels write one
estimate per scramble, in the layout of `numerics/jackknife.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.newsvendor.simulate.aim import Linear, aim, cross_linear
from hedgeray.newsvendor.simulate.bivariate import integrate_pair
from hedgeray.newsvendor.simulate.knots import Knots
from hedgeray.newsvendor.simulate.lines import (
    GUESS_GAP,
    GUESS_SLOPE,
    ROOT,
    SLOPE,
    Z0,
    Z1,
    Z1_SAMPLES,
    Z2,
    Z2_SAMPLES,
    Lines,
    clear_samples,
    cross,
    draw,
    new_lines,
)
from hedgeray.newsvendor.simulate.paths import (
    NODES,
    Endings,
    Process,
    build_forked_path,
    build_single_path,
    level_of,
    log_mean_weight,
)
from hedgeray.numerics.gauss import GAUSS_NODE, GAUSS_WEIGHT, MAX_ORDER
from hedgeray.numerics.jackknife import DENSITY, PROBABILITY, new_estimates, set_scale
from hedgeray.numerics.jit import helper, inlined, kernel, lean
from hedgeray.numerics.points import CHUNK, MAX_CHUNKS, SCRAMBLES
from hedgeray.numerics.special import exp, normal
from hedgeray.numerics.vectors import inner

BLOCKS = 8
"""Time nodes take successive blocks of the sequence, and start again after this many."""
# Sampling the most curved axis this much wider tames the correction's tails.
_WIDTH = 1.5
# A time node whose weight, times the chunks, is below this is left uncorrected.
_NEGLIGIBLE = 1e-5


class _Guess(NamedTuple):
    """A single ending's first guess at the root, and what holds there on average."""

    z0: float
    gap: float
    """The level less the ending."""
    slope: float
    side: float
    """1 if the nearer tail is the lower one, and −1 if it is the upper."""
    log_scale: float
    """The next two are multiplied by exp(log_scale), lest they underflow."""
    tail: float
    density: float
    """In z₀."""


@lean
def _widen(endings: Endings, axis: int) -> None:
    for row in range(len(endings.load)):
        endings.load[row, axis] *= _WIDTH


@inlined
def _log_weight(sample: float) -> float:
    """The log likelihood ratio of a sample on the widened axis."""
    return math.log(_WIDTH) + (1 - _WIDTH**2) / 2 * sample * sample


@lean
def _collect(samples: Floats, weight: float, sums: Floats) -> None:
    """Add weighted samples of a probability and a density to their scrambles."""
    for row in range(len(samples)):
        for scramble in range(SCRAMBLES):
            total = 0.0
            for point in range(CHUNK // SCRAMBLES):
                total += samples[row, point * SCRAMBLES + scramble]
            sums[row, scramble] += weight * total


@lean
def _assess_guess(endings: Endings, level: float, z0: float) -> _Guess:
    """Average a single ending and its slope at z₀ over the other axes."""
    size, mean, load, _, _, _ = endings
    noise = len(size)
    slope = load[noise, Z0]
    value = slope * z0
    for node in range(len(size)):
        rate = load[node, Z0]
        term = size[node] * exp(mean[node] + rate * z0 + inner(load[node], load[node], Z1) / 2)
        value += term
        slope += term * rate
    side = 1.0 if z0 < 0.0 else -1.0
    log_scale = z0 * z0 / 2
    tail, density = normal(side * z0, log_scale, exp(log_scale))
    return _Guess(z0, level - value, max(slope, 1e-30), side, log_scale, tail, density)


@lean
def _add_law_corrections(
    guess: _Guess, found: Floats, normals: Floats, chunk: int, samples: Floats
) -> None:
    """Add each line's true tail and density, less their first-order values about the guess."""
    z0, mean_gap, slope, side, log_scale, tail, density = guess
    scale = exp(log_scale)
    for i in range(CHUNK):
        weight = exp(_log_weight(normals[chunk, Z1_SAMPLES, i]))
        true = normal(side * found[ROOT, i], log_scale, scale)
        # The gap and the slope at the guess have known means: they are the controls.
        shift = (found[GUESS_GAP, i] - mean_gap) * (1 / slope)
        control = 2 - z0 * shift - found[GUESS_SLOPE, i] * (1 / slope)
        samples[PROBABILITY, i] += weight * (true.cdf - tail - side * density * shift)
        samples[DENSITY, i] += weight * (true.pdf / found[SLOPE, i] - density / slope * control)


@kernel
def sample_law(
    process: Process, law: Dynamics, knots: Knots, most_chunks: int, normals: Floats
) -> Floats:
    """Estimate the nearer tail of A_T, and its density, at each knot."""
    estimates = new_estimates(len(knots.vpqs))
    lines = new_lines(NODES * process.panels)
    _, _, found, _, samples = lines
    for knot, vpq in enumerate(knots.vpqs):
        chunks = max(most_chunks // knots.thinning[knot], 1)
        level = level_of(process, vpq)
        endings = build_single_path(process, law)
        linear = aim(endings, level, process.ordered)
        guess = _assess_guess(endings, level, linear.first.height)

        _widen(endings, Z1)
        clear_samples(lines)
        for chunk in range(chunks):
            draw(endings, normals, chunk, 0.0, lines)
            for i in range(CHUNK):
                found[ROOT, i] = guess.z0
            cross(endings, level, lines, 0.01 / math.sqrt(chunks))
            _add_law_corrections(guess, found, normals, chunk, samples)

        sums = estimates[knot]
        for scramble in range(SCRAMBLES):
            sums[PROBABILITY, scramble] = guess.tail
            sums[DENSITY, scramble] = guess.density / guess.slope
        _collect(samples, SCRAMBLES / (CHUNK * chunks), sums)
        set_scale(sums, -guess.log_scale, guess.side)
    return estimates


@lean
def _correct_pair(
    endings: Endings,
    level: float,
    linear: Linear,
    log_scale: float,
    block: range,
    normals: Floats,
    lines: Lines,
) -> None:
    """Sum, over a block of chunks, the true less the linear probability and density."""
    _widen(endings, Z2)
    _, _, found, _, samples = lines
    clear_samples(lines)
    scale = exp(log_scale)
    offset = linear.offset
    for chunk in block:
        draw(endings, normals, chunk, offset, lines)
        for i in range(CHUNK):
            found[ROOT, i] = cross_linear(linear, offset + normals[chunk, Z1_SAMPLES, i]).z0
        cross(endings, level, lines, 0.03 / math.sqrt(len(block)))
        for i in range(CHUNK):
            z1 = normals[chunk, Z1_SAMPLES, i]
            weight = exp(_log_weight(normals[chunk, Z2_SAMPLES, i]) - offset * (z1 + offset / 2))
            guess = cross_linear(linear, offset + z1)
            true = normal(found[ROOT, i], log_scale, scale)
            control = normal(guess.z0, log_scale, scale)
            samples[PROBABILITY, i] += weight * (true.cdf - control.cdf)
            samples[DENSITY, i] += weight * (true.pdf / found[SLOPE, i] - control.pdf / guess.slope)


@kernel
def average_weight(process: Process, rules: Floats) -> float:
    """The mean of E[w_t] over the horizon: the limit of ψ / T."""
    reversion = process.real_world.kappa * process.horizon
    gentle = log_mean_weight(process, 1.0) > -4.0 and reversion < 0.5
    order = 16 if gentle else MAX_ORDER
    total = 0.0
    for k in range(order):
        u = rules[order, GAUSS_NODE, k]
        total += 2 * u * rules[order, GAUSS_WEIGHT, k] * math.exp(log_mean_weight(process, u * u))
    return total


@helper
def log_exposure_limit(process: Process, hedged: bool, rules: Floats) -> float:
    """The logarithm of σ̃²ψ, or of σ̃²χ, at a vast VPQ."""
    weight = average_weight(process, rules) if hedged else 1.0
    return 2 * math.log(process.unit) + math.log(weight)


@lean
def _count_time_nodes(process: Process, hedged: bool, depth: float, least: float) -> int:
    """More where the integrand falls steeply: through w_t, or at a probit `depth` in the tail."""
    weight_fall = -log_mean_weight(process, 1.0) if hedged else 0.0
    tail_fall = (process.separation - min(depth, 0.0)) ** 2 / 4
    fall = tail_fall + max(weight_fall, 0.0)
    return min(math.ceil(least + process.separation + 1.5 * math.sqrt(fall)), MAX_ORDER)


@lean
def _rescale(sums: Floats, factor: float) -> None:
    for scramble in range(SCRAMBLES):
        sums[PROBABILITY, scramble] *= factor
        sums[DENSITY, scramble] *= factor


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

    Time runs as t = T(1 − u²), which removes a square-root singularity at T, and a Gauss rule
    integrates over u. `depths` are the probits of A_T at the VPQs.
    """
    estimates = new_estimates(len(vpqs))
    lines = new_lines(NODES * (2 * process.forked_panels + 1))
    for knot, vpq in enumerate(vpqs):
        sums = estimates[knot]
        level = level_of(process, vpq)
        order = _count_time_nodes(process, hedged, depths[knot], least_order)
        mass = 0.0
        # The sums are in units of exp(log_unit), which follows the greatest term so far.
        log_unit = -np.inf
        for k in range(order):
            u = rules[order, GAUSS_NODE, k]
            left = u * u
            log_weight = math.log(2 * u * rules[order, GAUSS_WEIGHT, k])
            if hedged:
                log_weight += log_mean_weight(process, left)
            mass += math.exp(log_weight)

            endings = build_forked_path(process, left, hedged)
            linear = aim(endings, level, process.ordered)
            # The chance at this time is about exp(−log_scale), the density at the design point.
            z0 = min(cross_linear(linear, linear.offset).z0, 0.0)
            log_scale = (z0**2 + linear.offset**2) / 2
            if log_weight - log_scale > log_unit:
                _rescale(sums, math.exp(log_unit - log_weight + log_scale))
                log_unit = log_weight - log_scale
            weight = math.exp(log_weight - log_scale - log_unit)

            probability, density = integrate_pair(linear, log_scale, rules)
            for scramble in range(SCRAMBLES):
                sums[PROBABILITY, scramble] += weight * probability
                sums[DENSITY, scramble] += weight * density
            if weight * chunks > _NEGLIGIBLE:
                first_chunk = (k % BLOCKS) * chunks % MAX_CHUNKS
                block = range(first_chunk, first_chunk + chunks)
                _correct_pair(endings, level, linear, log_scale, block, normals, lines)
                _collect(lines.samples, weight * SCRAMBLES / (CHUNK * chunks), sums)
        set_scale(sums, log_unit - math.log(mass), 1.0)
    return estimates
