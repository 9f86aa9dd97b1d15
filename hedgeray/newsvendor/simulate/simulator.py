"""The simulator: a market in, its curves out.

    L(R)   the expected shortfall E[(R − A_T)⁺], and its variance, under each measure
    ψ(R)   σ̃²(P − s)² ψ is the squared unhedgeable risk with hedging
    χ(R)   σ̃²(P − s)² χ is the squared unhedgeable risk without

None depends on the target or the price. ψ and χ are costly, so they are simulated only at the
nodes that are asked for. A node's value never depends on which other nodes were.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.model.market import Market
from hedgeray.model.sim import Sim
from hedgeray.newsvendor.simulate.engines import Engine, Nested, Paired
from hedgeray.newsvendor.simulate.integrals import Law, extend, integrate, is_finite
from hedgeray.newsvendor.simulate.knots import Floors, place_knots
from hedgeray.newsvendor.simulate.paired import log_exposure_limit
from hedgeray.newsvendor.simulate.paths import is_trendless
from hedgeray.newsvendor.simulate.resolution import Resolution, resolve
from hedgeray.numerics.gauss import shared_rules
from hedgeray.numerics.jackknife import REPLICATES

__all__ = ["Curves", "Exposure", "Law", "Simulator"]

_ENGINES: dict[str, Callable[[int, Floats], Engine]] = {"paired": Paired, "nested": Nested}


class Curves:
    """One market's curves at one level. They fill in as they are asked for, so suit one thread."""

    def __init__(self, market: Market, at: Resolution, sampler: "_Sampler") -> None:
        self.market = market
        self.resolution = at
        self.sampler = sampler
        self.last = at.last or at.level == sampler.engine.last_level
        self.sharpe = market.asset.sharpe(market.horizon)
        floors = Floors(market.least_vpq, market.car.price_slope * market.car.salvage)
        self.risk_neutral = sampler.neutral_law(at, floors)
        if is_trendless(at.process):
            self.real_world = self.risk_neutral
        else:
            self.real_world = sampler.simulate_law(at, at.process.real_world, floors)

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
        self._at = curves.resolution
        self._engine = curves.sampler.engine
        self._hedged = hedged
        self._law = curves.risk_neutral if hedged else curves.real_world
        self._log_limit = log_exposure_limit(self._at.process, hedged, curves.sampler.rules)
        self._probits = np.empty((len(self._law.nodes), 2, REPLICATES))
        self.curve = np.empty_like(self._law.shortfall)
        self.first = self.last = 0

    def cover(self, first: int, last: int) -> None:
        """Make the intervals from `first` up to `last` valid, and any between them and the rest."""
        if self.first == self.last:
            self._fill(first, last, new_nodes=slice(first, last + 1))
            self.first = first
            self.last = last
        if first < self.first:
            self._fill(first, self.first, new_nodes=slice(first, self.first))
            self.first = first
        if last > self.last:
            self._fill(self.last, last, new_nodes=slice(self.last + 1, last + 1))
            self.last = last

    def _fill(self, first: int, last: int, new_nodes: slice) -> None:
        """Fill the intervals from `first` up to `last`, by simulating the nodes that they lack."""
        nodes = self._law.nodes
        depths = self._law.depths
        estimates = self._engine.sample_pair(
            self._at, self._hedged, nodes[new_nodes], depths[new_nodes]
        )
        start = new_nodes.start
        unit = self._at.process.unit
        extend(
            self.curve, nodes, self._probits, estimates, start, first, last, unit, self._log_limit
        )


class _Sampler:
    """An engine with one seed's random numbers."""

    def __init__(self, engine: Engine, rules: Floats) -> None:
        self.engine = engine
        self.rules = rules
        # Each level's latest risk-neutral law, after the inputs that gave it.
        self._latest: dict[int, tuple[object, Law]] = {}

    def simulate_law(self, at: Resolution, dynamics: Dynamics, floors: Floors) -> Law:
        knots = place_knots(at.process, dynamics, floors, at.knot_error, at.node_spacing)
        estimates = self.engine.sample_law(at, dynamics, knots)
        law = integrate(knots.vpqs, estimates, at.process.unit, knots.splits, self.rules)
        if not is_finite(law):
            raise ArithmeticError("the market size is too extreme to simulate in floating point")
        return law

    def neutral_law(self, at: Resolution, floors: Floors) -> Law:
        """The risk-neutral law. It knows nothing of the trend, so the latest is often reusable."""
        neutral = at.process.risk_neutral
        without_trend = at.process._replace(real_world=neutral)
        inputs = (without_trend, at.knot_error, at.node_spacing, floors)
        # Read once, as another thread may replace the entry at any moment.
        latest_inputs, law = self._latest.get(at.level, (None, None))
        if law is None or latest_inputs != inputs:
            law = self.simulate_law(at, neutral, floors)
            self._latest[at.level] = (inputs, law)
        return law


class Simulator:
    """Holds the random numbers, so that every market it simulates shares them.

    Threads may share a simulator: what it keeps is only ever replaced whole, and never edited.
    """

    def __init__(self) -> None:
        self._rules = shared_rules()
        self._samplers: dict[tuple[str, int], _Sampler] = {}

    def curves(self, market: Market, sim: Sim, level: int) -> Curves:
        """A market's curves at a level of refinement, with the engine and seed of `sim`."""
        key = (sim.engine, sim.seed)
        sampler = self._samplers.get(key)
        if sampler is None:
            engine = _ENGINES[sim.engine](sim.seed, self._rules)
            sampler = _Sampler(engine, self._rules)
            # Only the latest is kept: a seed's numbers can take much memory, and are quick to make.
            self._samplers = {key: sampler}
        return Curves(market, resolve(market, level), sampler)
