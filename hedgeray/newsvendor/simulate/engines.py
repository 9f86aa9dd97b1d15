"""The two engines. Each estimates the same probabilities, at knots that it is given."""

from typing import NamedTuple, Protocol

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.newsvendor.simulate import nested, paired
from hedgeray.newsvendor.simulate.knots import Knots
from hedgeray.newsvendor.simulate.paths import NODES
from hedgeray.newsvendor.simulate.resolution import LAST_LEVEL, Resolution
from hedgeray.numerics.points import MAX_CHUNKS, SCRAMBLES, Bank, shared_bank

# In each of the nested engine's groups.
_OUTER_PATHS_PER_CHUNK = 160


class Engine(Protocol):
    """Results are in the layout of `numerics/jackknife.py`."""

    last_level: int

    def sample_law(self, at: Resolution, law: Dynamics, knots: Knots) -> Floats:
        """The distribution of A_T under one measure."""

    def sample_pair(self, at: Resolution, hedged: bool, vpqs: Floats, depths: Floats) -> Floats:
        """ψ or χ, as a share of its limit. `depths` are the probits of A_T at the VPQs."""


def take_normals(bank: Bank, chunks: int, panels: int) -> Floats:
    """Enough for the paired estimator's longest forked path, and its noise."""
    return bank.take(min(paired.BLOCKS * chunks, MAX_CHUNKS), NODES * (2 * panels + 1) + 1)


class Paired:
    """The paired estimator on scrambled Sobol lines. Use it for everything but cross-checks.

    Level n takes 128 · 4ⁿ samples for each knot and time node. Level 0 costs a fraction of a
    millisecond, and meets the default tolerance in ordinary markets.
    """

    last_level = LAST_LEVEL

    def __init__(self, seed: int, rules: Floats) -> None:
        self._bank = shared_bank(seed)
        self._rules = rules

    def _draw(self, at: Resolution) -> Floats:
        return take_normals(self._bank, at.chunks, at.process.panels)

    def sample_law(self, at: Resolution, law: Dynamics, knots: Knots) -> Floats:
        return paired.sample_law(at.process, law, knots, at.chunks, self._draw(at))

    def sample_pair(self, at: Resolution, hedged: bool, vpqs: Floats, depths: Floats) -> Floats:
        normals = self._draw(at)
        return paired.sample_pair(
            at.process, hedged, vpqs, depths, at.least_time_nodes, at.chunks, normals, self._rules
        )


class _NestedNormals(NamedTuple):
    outer: Floats
    inner: Floats


class Nested:
    """The paper's procedure, as a cross-check: 21 steps and 100 inner paths.

    Level n takes 2,560 · 4ⁿ outer paths, up to 40,960. That costs seconds for a market, reaches
    about 1% near the maximum profit, and does worse in the tails.
    """

    last_level = 2

    def __init__(self, seed: int, rules: Floats) -> None:
        self._seed = seed

    def _draw(self, at: Resolution) -> _NestedNormals:
        random = np.random.default_rng([self._seed, at.level])
        inner = random.standard_normal((SCRAMBLES, nested.INNER_PATHS, nested.STEPS))
        paths = _OUTER_PATHS_PER_CHUNK * at.chunks
        outer = random.standard_normal((SCRAMBLES, paths, nested.SOURCES, nested.STEPS))
        return _NestedNormals(outer, inner)

    def sample_law(self, at: Resolution, law: Dynamics, knots: Knots) -> Floats:
        return nested.sample_law(at.process, law, knots.vpqs, self._draw(at).outer)

    def sample_pair(self, at: Resolution, hedged: bool, vpqs: Floats, depths: Floats) -> Floats:
        outer, inner = self._draw(at)
        return nested.sample_pair(at.process, hedged, vpqs, outer, inner)
