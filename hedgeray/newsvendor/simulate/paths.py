"""Market sizes as explicit functions of a vector z of independent standard normals.

The asset's path is known at the three Gauss nodes of each of a few panels. One path runs to a
time t, where it may fork into two continuations. In units of σ̃√T, less the intercept, ending i is

    Aⁱ(z) = Σₖ sizeₖ · exp(meanₖ + loadₖ · z) + noiseⁱ · z,

summed over the shared nodes and those of continuation i. Gauss collocation gives the variance of
the path's integral almost exactly, and what variance a node lacks is added to its mean.
"""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.numerics.jit import helper, lean
from hedgeray.numerics.log_price import decayed_time, weighted_law

NODES = 3
_OFFSET = math.sqrt(15) / 10
_TIMES = np.array([0.5 - _OFFSET, 0.5, 0.5 + _OFFSET])
_WEIGHTS = np.array([5, 8, 5]) / 18
# Row k integrates, up to node k, the white noise whose scaled values at the nodes are z.
_INTEGRALS = np.array(
    [
        [5 / 36, 2 / 9 - _OFFSET * 2 / 3, 5 / 36 - _OFFSET / 3],
        [5 / 36 + _OFFSET * 5 / 12, 2 / 9, 5 / 36 - _OFFSET * 5 / 12],
        [5 / 36 + _OFFSET / 3, 2 / 9 + _OFFSET * 2 / 3, 5 / 36],
    ]
) / np.sqrt(_WEIGHTS)


class Process(NamedTuple):
    """What the kernels need to know of a market."""

    real_world: Dynamics
    risk_neutral: Dynamics
    horizon: float
    intercept: float
    unit: float
    """σ̃√T. A level is a VPQ less the intercept, in this unit."""
    exposure: float
    """B · X₀ over σ̃√T."""
    separation: float
    """About how many standard deviations lie between the means of A_T under the two measures."""
    panels: int
    """Panels over the horizon. Forked paths are noisier, so need fewer; a leg takes its share."""
    forked_panels: int
    ordered: bool
    """Whether to sample along principal components."""

    @property
    def trendless(self) -> bool:
        """Whether A_T has the same law under both measures."""
        return self.exposure == 0 or self.real_world == self.risk_neutral


class Endings(NamedTuple):
    """Two market sizes. `load` has a row per node, then one for each ending's noise."""

    size: Floats
    mean: Floats
    load: Floats
    fork: int
    """The first node of the first continuation."""
    second: int
    """The first node of the second continuation."""


@lean
def level_of(process: Process, vpq: float) -> float:
    return (vpq - process.intercept) / process.unit


@lean
def _panel_count(process: Process, share: float) -> int:
    return math.ceil(process.forked_panels * share)


@helper
def _blank(shared: int, continued: int, noises: int) -> Endings:
    nodes = shared + 2 * continued
    load = np.zeros((nodes + 2, nodes + noises))
    return Endings(np.empty(nodes), np.empty(nodes), load, shared, shared + continued)


@helper
def _add_leg(
    endings: Endings,
    first: int,
    panels: int,
    process: Process,
    law: Dynamics,
    share: float,
    state: Floats,
) -> None:
    """Fill a leg's nodes, and move `state` (loads, then the mean) to the leg's end."""
    size, mean, load = endings.size, endings.mean, endings.load
    drift, kappa, sigma = law
    step = process.horizon * share / panels
    spread = sigma * math.sqrt(step)
    rate = kappa * step
    decays = (math.exp(-rate * _TIMES[0]), math.exp(-rate * 0.5), math.exp(-rate * _TIMES[2]))
    for start in range(first, first + NODES * panels, NODES):
        for k in range(NODES):
            node, elapsed = start + k, decayed_time(kappa, step * _TIMES[k])
            lacking = sigma**2 * elapsed * (1 + decays[k]) / 2
            for j in range(start):
                load[node, j] = decays[k] * state[j]
            for j in range(NODES):
                load[node, start + j] = spread * _INTEGRALS[k, j] * decays[k] / decays[j]
                lacking -= load[node, start + j] ** 2
            mean[node] = decays[k] * state[-1] + drift * elapsed + lacking / 2
            size[node] = process.exposure * _WEIGHTS[k] * share / panels
        for j in range(start):
            state[j] *= decays[1] ** 2
        for j in range(NODES):
            state[start + j] = spread * math.sqrt(_WEIGHTS[j]) * decays[NODES - 1 - j]
        state[-1] = decays[1] ** 2 * state[-1] + drift * decayed_time(kappa, step)


@helper
def single_path(process: Process, law: Dynamics) -> Endings:
    """One path over the whole horizon: both endings are A_T."""
    nodes = NODES * process.panels
    endings = _blank(nodes, 0, 1)
    _add_leg(endings, 0, process.panels, process, law, 1.0, np.zeros(nodes + 1))
    endings.load[nodes, nodes] = endings.load[nodes + 1, nodes] = 1.0
    return endings


@lean
def mean_size(process: Process, law: Dynamics) -> float:
    """E[A_T], by quadrature of the lognormal mean."""
    drift, kappa, sigma = law
    panels, total = 4 * process.panels, 0.0
    for panel in range(panels):
        for k in range(NODES):
            time = process.horizon * (panel + _TIMES[k]) / panels
            growth = drift * decayed_time(kappa, time) + sigma**2 / 2 * decayed_time(
                2 * kappa, time
            )
            total += _WEIGHTS[k] * math.exp(growth) / panels
    return process.intercept + process.unit * process.exposure * total


@lean
def tilt(process: Process, left: float) -> tuple[float, float, float]:
    return weighted_law(process.real_world, process.horizon, left)


@helper
def forked_path(process: Process, left: float, hedged: bool) -> Endings:
    """A real-world path that forks with a share `left` of the horizon to go.

    If `hedged`, the path is tilted by w_t and both continuations are risk-neutral. Otherwise
    the first continuation stays real-world.
    """
    shared, continued = _panel_count(process, 1 - left), _panel_count(process, left)
    endings = _blank(NODES * shared, NODES * continued, 2)
    mean, load, nodes = endings.mean, endings.load, len(endings.mean)
    fork = np.zeros(nodes + 1)
    _add_leg(endings, 0, shared, process, process.real_world, 1 - left, fork)
    first_law = process.risk_neutral if hedged else process.real_world
    _add_leg(endings, endings.fork, continued, process, first_law, left, fork.copy())
    _add_leg(endings, endings.second, continued, process, process.risk_neutral, left, fork.copy())
    if hedged:
        _, centre, width = tilt(process, left)
        variance = 0.0
        for j in range(endings.fork):
            variance += fork[j] ** 2
        for node in range(nodes):
            covariance = 0.0
            for j in range(endings.fork):
                covariance += load[node, j] * fork[j]
            mean[node] += centre * covariance / math.sqrt(variance)
            for j in range(endings.fork):
                load[node, j] += (width - 1) * covariance / variance * fork[j]
    # The noises are a common part, plus and minus a part that arises after the fork.
    load[nodes, nodes], load[nodes + 1, nodes] = math.sqrt(left / 2), -math.sqrt(left / 2)
    load[nodes, nodes + 1] = load[nodes + 1, nodes + 1] = math.sqrt(1 - left / 2)
    return endings
