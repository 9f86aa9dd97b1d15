"""The simulator: a market in, its curves out.

    L(R)   the expected shortfall E[(R − A_T)⁺], and its variance, under each measure
    ψ(R)   σ̃²(P − s)² ψ is the squared unhedgeable risk with hedging
    χ(R)   σ̃²(P − s)² χ is the squared unhedgeable risk without

None depends on the target or the price. ψ and χ are costly, so they are simulated only at the
nodes that are asked for. A node's value never depends on which other nodes were.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.newsvendor.simulate.curves import extend, integrate
from hedgeray.newsvendor.simulate.engines import Engine, Nested, Paired
from hedgeray.newsvendor.simulate.knots import place_knots
from hedgeray.newsvendor.simulate.paired import mean_weight
from hedgeray.newsvendor.simulate.resolution import Resolution, resolve
from hedgeray.numerics.gauss import gauss_rules
from hedgeray.numerics.jackknife import REPLICATES

_ENGINES: dict[str, Callable[[int, Floats], Engine]] = {"paired": Paired, "nested": Nested}


class Law(NamedTuple):
    """The distribution of A_T under one measure."""

    knots: Floats
    probits: Floats
    nodes: Floats
    depths: Floats
    """The probit at each node."""
    shortfall: Floats
    variance: Floats


class Curves:
    """One market's curves at one level."""

    def __init__(self, market: Market, at: Resolution, sampler: "_Sampler") -> None:
        self.market, self.resolution, self.sampler = market, at, sampler
        self.last = at.last or at.level == sampler.engine.last_level
        self.sharpe = market.asset.sharpe(market.horizon)
        process, least_vpq = at.process, market.least_vpq
        self.real_world = self.risk_neutral = sampler.neutral_law(at, least_vpq)
        if not process.trendless:
            self.real_world = sampler.law(at, process.real_world, least_vpq)

    @cached_property
    def psi(self) -> "Exposure":
        """σ̃²ψ, on the risk-neutral law's nodes. Only where the hedge is defined."""
        return Exposure(self, hedged=True)

    @cached_property
    def chi(self) -> "Exposure":
        """σ̃²χ, on the real-world law's nodes."""
        return Exposure(self, hedged=False)


class Exposure:
    """σ̃²ψ or σ̃²χ. `curve` is valid on the intervals from `first` to `last` − 1."""

    def __init__(self, curves: Curves, hedged: bool) -> None:
        self._at, self._engine, self._hedged = curves.resolution, curves.sampler.engine, hedged
        self._law = law = curves.risk_neutral if hedged else curves.real_world
        process = self._at.process
        weight = mean_weight(process, curves.sampler.rules) if hedged else 1.0
        self._log_limit = 2 * math.log(process.unit) + math.log(weight)
        self._probits = np.empty((len(law.nodes), 2, REPLICATES))
        self.curve = np.empty_like(law.shortfall)
        self.first = self.last = 0

    def cover(self, first: int, last: int) -> None:
        """Make the intervals from `first` up to `last` valid, and any between them and the rest."""
        if self.first == self.last:
            self._simulate(first, last + 1, first, last)
            self.first, self.last = first, last
        if first < self.first:
            self._simulate(first, self.first, first, self.first)
            self.first = first
        if last > self.last:
            self._simulate(self.last + 1, last + 1, self.last, last)
            self.last = last

    def _simulate(self, low: int, high: int, first: int, last: int) -> None:
        nodes, depths = self._law.nodes, self._law.depths
        estimates = self._engine.pair(self._at, self._hedged, nodes[low:high], depths[low:high])
        unit, limit = self._at.process.unit, self._log_limit
        extend(self.curve, nodes, self._probits, estimates, low, first, last, unit, limit)


class _Sampler:
    """An engine with one seed's random numbers."""

    def __init__(self, engine: Engine, rules: Floats) -> None:
        self.engine, self.rules = engine, rules
        self._neutral: dict[int, tuple[object, Law]] = {}

    def law(self, at: Resolution, law: Dynamics, least_vpq: float) -> Law:
        knots, splits = place_knots(at.process, law, least_vpq, at.knot_error, at.node_spacing)
        estimates = self.engine.law(at, law, knots)
        found = Law(knots, *integrate(knots, estimates, at.process.unit, splits, self.rules))
        if not math.isfinite(found.variance[-1, 3, 0] + found.variance[0, 0, 0]):
            raise ArithmeticError("the market size is too extreme to simulate in floating point")
        return found

    def neutral_law(self, at: Resolution, least_vpq: float) -> Law:
        """The risk-neutral law. It knows nothing of the trend, so the latest is often reusable."""
        process = at.process
        inputs = process[1:], at.knot_error, at.node_spacing, least_vpq
        if self._neutral.get(at.level, (None,))[0] != inputs:
            self._neutral[at.level] = inputs, self.law(at, process.risk_neutral, least_vpq)
        return self._neutral[at.level][1]


class Simulator:
    """Holds the random numbers, so that every market it simulates shares them."""

    def __init__(self) -> None:
        self._rules = gauss_rules()
        self._samplers: dict[tuple[str, int], _Sampler] = {}

    def curves(self, market: Market, sim: Sim, level: int) -> Curves:
        key = sim.engine, sim.seed
        if key not in self._samplers:
            # A seed's numbers can take much memory, and are quick to make again.
            engine = _ENGINES[sim.engine](sim.seed, self._rules)
            self._samplers = {key: _Sampler(engine, self._rules)}
        return Curves(market, resolve(market, level), self._samplers[key])
