"""The simulator: a market in, its curves out.

    L(R)   the expected shortfall E[(R − A_T)⁺], and its variance, under each measure
    ψ(R)   σ̃²(P − s)² ψ is the squared unhedgeable risk with hedging
    χ(R)   σ̃²(P − s)² χ is the squared unhedgeable risk without

None depends on the target or the price. ψ and χ are costly, so they are simulated only at the
nodes that are asked for. A node's value never depends on which other nodes were.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeray.model.asset import Dynamics
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.simulate.curves import fill_curve, integrate
from hedgeray.simulate.engines import Engine, Nested, Paired
from hedgeray.simulate.estimates import LANES, to_probits
from hedgeray.simulate.gauss import gauss_rules
from hedgeray.simulate.jit import Floats
from hedgeray.simulate.knots import place_knots
from hedgeray.simulate.paired import mean_weight
from hedgeray.simulate.resolution import resolve

_ENGINES = {"paired": Paired, "nested": Nested}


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

    def __init__(self, market: Market, level: int, engine: Engine, rules: Floats) -> None:
        self.market, self.engine, self.rules = market, engine, rules
        self.resolution = resolve(market, level)
        self.last = self.resolution.last or level == engine.last_level
        self.sharpe = market.asset.sharpe(market.horizon)
        process = self.resolution.process
        self.real_world = self._law(process.real_world)
        self.trendless = process.exposure == 0 or process.real_world == process.risk_neutral
        self.risk_neutral = self.real_world if self.trendless else self._law(process.risk_neutral)

    def _law(self, law: Dynamics) -> Law:
        at, origin, unit = self.resolution, self.market.car.intercept, self.market.noise_scale
        floor = (self.market.least_vpq - origin) / unit
        levels, splits = place_knots(
            at.process, law, floor, at.knot_error, at.node_spacing, at.separation
        )
        knots, probits = origin + unit * levels, to_probits(self.engine.law(at, law, levels), unit)
        return Law(knots, probits, *integrate(knots, probits, splits, self.rules))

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
        self._at, self._engine, self._hedged = curves.resolution, curves.engine, hedged
        self._law = law = curves.risk_neutral if hedged else curves.real_world
        self._unit = curves.market.noise_scale
        self._levels = (law.nodes - curves.market.car.intercept) / self._unit
        self._log_limit = 2 * math.log(self._unit)
        log_decay = 0.0
        if hedged:
            self._log_limit += math.log(mean_weight(self._at.process, curves.rules))
            log_decay = math.log1p((curves.sharpe or 0.0) ** 2)
        self._orders = self._at.time_nodes(law.depths, log_decay)
        self._probits = np.empty((len(law.nodes), 2, LANES))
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
        levels, orders = self._levels[low:high], self._orders[low:high]
        estimates = self._engine.pair(self._at, self._hedged, levels, orders)
        self._probits[low:high] = to_probits(estimates, self._unit)
        fill_curve(self.curve, self._law.nodes, self._probits, first, last, self._log_limit)


class Simulator:
    """Holds the random numbers, so that every market it simulates shares them."""

    def __init__(self) -> None:
        self._rules = gauss_rules()
        self._engines: dict[tuple[str, int], Engine] = {}

    def curves(self, market: Market, sim: Sim, level: int) -> Curves:
        key = sim.engine, sim.seed
        if key not in self._engines:
            # A seed's numbers can take much memory, and are quick to make again.
            self._engines = {key: _ENGINES[sim.engine](sim.seed, self._rules)}
        return Curves(market, level, self._engines[key], self._rules)
