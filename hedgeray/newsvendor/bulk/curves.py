"""What `simulate/simulator.py` does for the paired engine, in compiled code."""

from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.newsvendor.simulate.integrals import Law, extend, integrate
from hedgeray.newsvendor.simulate.knots import Floors, place_knots
from hedgeray.newsvendor.simulate.paired import log_exposure_limit, sample_law, sample_pair
from hedgeray.newsvendor.simulate.resolution import Resolution
from hedgeray.numerics.jackknife import REPLICATES
from hedgeray.numerics.jit import helper, lean


class Sampler(NamedTuple):
    normals: Floats
    rules: Floats


class Exposure(NamedTuple):
    """σ̃²ψ or σ̃²χ, on a law's nodes."""

    hedged: bool
    log_limit: float
    nodes: Floats
    depths: Floats
    probits: Floats
    curve: Floats


@helper
def no_law() -> Law:
    line = np.empty(0)
    block = np.empty((0, 0, 0))
    return Law(line, block, line, line, block, block)


@helper
def simulate_law(sampler: Sampler, at: Resolution, dynamics: Dynamics, floors: Floors) -> Law:
    knots = place_knots(at.process, dynamics, floors, at.knot_error, at.node_spacing)
    estimates = sample_law(at.process, dynamics, knots, at.chunks, sampler.normals)
    return integrate(knots.vpqs, estimates, at.process.unit, knots.splits, sampler.rules)


@lean
def share_neutral_law(one: Resolution, other: Resolution) -> bool:
    """Whether two markets with the same `Floors` differ only in their trends."""
    return (
        one.process[1:] == other.process[1:]
        and one.knot_error == other.knot_error
        and one.node_spacing == other.node_spacing
    )


@helper
def new_exposure(sampler: Sampler, at: Resolution, law: Law, hedged: bool) -> Exposure:
    probits = np.empty((len(law.nodes), 2, REPLICATES))
    log_limit = log_exposure_limit(at.process, hedged, sampler.rules)
    curve = np.empty(law.shortfall.shape)
    return Exposure(hedged, log_limit, law.nodes, law.depths, probits, curve)


@helper
def fill(
    sampler: Sampler, at: Resolution, exposure: Exposure, first: int, last: int, stop: int
) -> None:
    """Fill the intervals from `first` up to `last`. The nodes from `stop` on are there already."""
    hedged, log_limit, nodes, depths, probits, curve = exposure
    estimates = sample_pair(
        at.process,
        hedged,
        nodes[first:stop],
        depths[first:stop],
        at.least_time_nodes,
        at.chunks,
        sampler.normals,
        sampler.rules,
    )
    extend(curve, nodes, probits, estimates, first, first, last, at.process.unit, log_limit)
