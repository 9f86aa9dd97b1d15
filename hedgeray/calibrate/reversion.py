"""What a least-squares κ̂ says of the true κ, near a unit root too.

t = (κ̂ − κ) / se is far from normal where the sample spans few reversion times. Its law depends on
little but their number, κ × years, and is simulated on a grid of those. The confidence that the
truth is at most κ is the chance, under κ, of a larger t than the one seen. Its median is unbiased,
and its quantiles bound an interval. What it has at κ = 0 is the weight of no reversion at all.

This is the grid bootstrap of Hansen (1999), with normal shocks and a stationary start.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from hedgeray.core.aliases import Floats

_PATHS = 8000
_MOST_STEPS = 200
"""More steps than this hardly change the law of t."""
_NODES = 16
_SCORES = np.linspace(-3, 3, 25)
"""The law is tabulated at the quantiles that a normal has here."""


def _t_statistics(reversion: float, shocks: Floats) -> Floats:
    """Of paths that lose this share of their distance from the mean in a step. `[step, path]`"""
    kept = 1 - reversion
    start, steps = shocks[0], shocks[1:]
    levels = np.empty_like(steps)
    levels[0] = start / np.sqrt(1 - kept**2) if reversion else 0.0
    for step in range(1, len(levels)):
        levels[step] = kept * levels[step - 1] + steps[step - 1]
    levels -= levels.mean(axis=0)
    sum_of_squares = np.einsum("sp,sp->p", levels, levels)
    excess = -np.einsum("sp,sp->p", levels, steps) / sum_of_squares
    residual = len(steps) * steps.var(axis=0) - excess**2 * sum_of_squares
    return np.asarray(excess * np.sqrt(sum_of_squares * (len(steps) - 2) / residual))


@cache
def _law_of_t(steps: int) -> tuple[Floats, Floats]:
    """Some numbers of reversion times, and the quantiles of t under each. `[node, score]`"""
    shocks = np.random.default_rng(0).standard_normal((steps + 1, _PATHS))
    spans = np.geomspace(1, steps + 1, _NODES) - 1
    laws = [np.quantile(_t_statistics(span / steps, shocks), ndtr(_SCORES)) for span in spans]
    return spans, np.array(laws)


def kappa_quantiles(
    shares: Floats, *, estimate: float, error: float, years: float, steps: int
) -> Floats:
    """The values that the true κ is at most, with these confidences. None is below 0."""
    spans, laws = _law_of_t(min(steps, _MOST_STEPS))
    kappas = spans / years
    found = []
    for score in -ndtri(shares):
        tabulated = score.clip(_SCORES[0], _SCORES[-1])
        ts = np.array([np.interp(tabulated, _SCORES, law) for law in laws]) + score - tabulated
        # The estimate that has this share of its law above it, under each κ.
        estimates = np.maximum.accumulate(kappas + error * ts)
        beyond_grid = max(estimate - estimates[-1], 0.0)
        found.append(np.interp(estimate, estimates, kappas) + beyond_grid)
    return np.array(found)
