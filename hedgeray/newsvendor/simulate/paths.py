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
from hedgeray.numerics.jit import helper, inlined, lean
from hedgeray.numerics.log_price import decayed_time, weighted_law
from hedgeray.numerics.vectors import inner, mix, padded, scratch

# The two endings. Their noises' rows of `Endings.load` follow the nodes' in this order.
FIRST, SECOND = range(2)

# A panel's Gauss rule on [0, 1].
NODES = 3
_OFFSET = math.sqrt(15) / 10
_EARLY = 0.5 - _OFFSET
_LATE = 0.5 + _OFFSET
_TIMES = np.array([_EARLY, 0.5, _LATE])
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


class Endings(NamedTuple):
    """Two market sizes. `load` has a row per node, then one for each ending's noise."""

    size: Floats
    mean: Floats
    load: Floats
    fork: int
    """The first node of the first continuation."""
    second: int
    """The first node of the second continuation."""
    axes: int
    """How many there are. Each row of the load is a padded vector over them."""


class _Leg(NamedTuple):
    """A stretch of a path under one law."""

    law: Dynamics
    share: float
    """Its length, as a share of the horizon."""
    panels: int
    first_node: int


@lean
def is_trendless(process: Process) -> bool:
    """Whether A_T has the same law under both measures."""
    return process.exposure == 0 or process.real_world == process.risk_neutral


@inlined
def level_of(process: Process, vpq: float) -> float:
    return (vpq - process.intercept) / process.unit


@inlined
def belongs_to(endings: Endings, node: int, ending: int) -> bool:
    """Whether a node is a term of the FIRST or the SECOND ending."""
    if ending == FIRST:
        return node < endings.second
    return node < endings.fork or node >= endings.second


@helper
def _allocate(shared: int, continued: int, noises: int) -> Endings:
    """Room for `shared` nodes, `continued` more in each continuation, and `noises` more axes."""
    nodes = shared + 2 * continued
    axes = nodes + noises
    load = np.zeros((nodes + 2, padded(axes)))
    return Endings(np.empty(nodes), np.empty(nodes), load, shared, shared + continued, axes)


@lean
def _add_leg(
    endings: Endings, process: Process, leg: _Leg, tip_mean: float, tip_load: Floats
) -> float:
    """Fill a leg's nodes, from the path's tip, where the log return is `tip_mean + tip_load · z`.

    Moves `tip_load` to the leg's end, and returns the mean there.
    """
    size, mean, load, _, _, _ = endings
    drift, kappa, sigma = leg.law
    step = process.horizon * leg.share / leg.panels
    spread = sigma * math.sqrt(step)
    # What is left of a deviation at each node of a panel, and at its end.
    rate = kappa * step
    half_decay = math.exp(-rate * 0.5)
    decays = (math.exp(-rate * _EARLY), half_decay, math.exp(-rate * _LATE))
    panel_decay = half_decay**2

    for start in range(leg.first_node, leg.first_node + NODES * leg.panels, NODES):
        for k in range(NODES):
            node = start + k
            elapsed = decayed_time(kappa, step * _TIMES[k])
            lacking_variance = sigma**2 * elapsed * (1 + decays[k]) / 2
            for j in range(start):
                load[node, j] = decays[k] * tip_load[j]
            for j in range(NODES):
                load[node, start + j] = spread * _INTEGRALS[k, j] * decays[k] / decays[j]
                lacking_variance -= load[node, start + j] ** 2
            mean[node] = decays[k] * tip_mean + drift * elapsed + lacking_variance / 2
            size[node] = process.exposure * _WEIGHTS[k] * leg.share / leg.panels
        for j in range(start):
            tip_load[j] *= panel_decay
        for j in range(NODES):
            mirrored = NODES - 1 - j
            tip_load[start + j] = spread * math.sqrt(_WEIGHTS[j]) * decays[mirrored]
        tip_mean = panel_decay * tip_mean + drift * decayed_time(kappa, step)
    return tip_mean


@helper
def build_single_path(process: Process, law: Dynamics) -> Endings:
    """One path over the whole horizon: both endings are A_T."""
    nodes = NODES * process.panels
    endings = _allocate(nodes, 0, 1)
    _add_leg(endings, process, _Leg(law, 1.0, process.panels, 0), 0.0, scratch(1, nodes)[0])
    noise_axis = nodes
    endings.load[nodes + FIRST, noise_axis] = 1.0
    endings.load[nodes + SECOND, noise_axis] = 1.0
    return endings


@lean
def _tilt(endings: Endings, fork_load: Floats, centre: float, width: float) -> None:
    """Give the standardised log price at the fork a new mean and standard deviation."""
    load = endings.load
    variance = inner(fork_load, fork_load, 0)
    for node in range(len(endings.mean)):
        covariance = inner(load[node], fork_load, 0)
        endings.mean[node] += centre * covariance / math.sqrt(variance)
        mix(load[node], 1.0, load[node], (width - 1) * covariance / variance, fork_load)


@lean
def _fill_forked_path(endings: Endings, process: Process, left: float, hedged: bool) -> None:
    nodes = len(endings.size)
    panels_before = endings.fork // NODES
    panels_after = (nodes - endings.second) // NODES
    first_law = process.risk_neutral if hedged else process.real_world
    trunk = _Leg(process.real_world, 1 - left, panels_before, 0)
    first = _Leg(first_law, left, panels_after, endings.fork)
    second = _Leg(process.risk_neutral, left, panels_after, endings.second)
    tips = scratch(2, padded(endings.axes))
    fork_load = tips[0]
    tip_load = tips[1]
    fork_load[:] = 0.0
    fork_mean = _add_leg(endings, process, trunk, 0.0, fork_load)
    for leg in (first, second):
        mix(tip_load, 1.0, fork_load, 0.0, fork_load)
        _add_leg(endings, process, leg, fork_mean, tip_load)
    if hedged:
        weighted = weighted_law(process.real_world, process.horizon, left)
        _tilt(endings, fork_load, weighted.centre, weighted.width)

    # The noises are a common part, plus and minus a part that arises after the fork.
    apart_axis = nodes
    common_axis = nodes + 1
    endings.load[nodes + FIRST, apart_axis] = math.sqrt(left / 2)
    endings.load[nodes + SECOND, apart_axis] = -math.sqrt(left / 2)
    endings.load[nodes + FIRST, common_axis] = math.sqrt(1 - left / 2)
    endings.load[nodes + SECOND, common_axis] = math.sqrt(1 - left / 2)


@helper
def build_forked_path(process: Process, left: float, hedged: bool) -> Endings:
    """A real-world path that forks with a share `left` of the horizon to go.

    If `hedged`, the path is tilted by w_t and both continuations are risk-neutral. Otherwise
    the first continuation stays real-world.
    """
    panels_before = math.ceil(process.forked_panels * (1 - left))
    panels_after = math.ceil(process.forked_panels * left)
    endings = _allocate(NODES * panels_before, NODES * panels_after, 2)
    _fill_forked_path(endings, process, left, hedged)
    return endings


@lean
def log_mean_weight(process: Process, left: float) -> float:
    """log E[w_t], with a share `left` of the horizon to go."""
    return weighted_law(process.real_world, process.horizon, left).log_mass


@lean
def mean_size(process: Process, law: Dynamics) -> float:
    """E[A_T], by quadrature of the lognormal mean."""
    drift, kappa, sigma = law
    panels = 4 * process.panels
    total = 0.0
    for panel in range(panels):
        for k in range(NODES):
            time = process.horizon * (panel + _TIMES[k]) / panels
            log_mean = drift * decayed_time(kappa, time)
            half_variance = sigma**2 / 2 * decayed_time(2 * kappa, time)
            total += _WEIGHTS[k] * math.exp(log_mean + half_variance) / panels
    return process.intercept + process.unit * process.exposure * total
