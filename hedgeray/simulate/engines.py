"""The two engines. Each estimates the same probabilities, at knots that it is given."""

from typing import Protocol

import numpy as np

from hedgeray.model.asset import Dynamics
from hedgeray.simulate import nested, paired
from hedgeray.simulate.estimates import Estimates, new_estimates
from hedgeray.simulate.jit import Floats
from hedgeray.simulate.paths import NODES
from hedgeray.simulate.points import MAX_CHUNKS, SCRAMBLES, Bank
from hedgeray.simulate.resolution import LAST_LEVEL, Resolution


class Engine(Protocol):
    """Levels are VPQs less the intercept, in units of σ̃√T."""

    last_level: int

    def law(self, at: Resolution, law: Dynamics, levels: Floats) -> Estimates:
        """The distribution of A_T under one measure."""

    def pair(self, at: Resolution, hedged: bool, levels: Floats, orders: Floats) -> Estimates:
        """ψ or χ, as a share of its limit. `orders` suggests how many time nodes to use."""


class Paired:
    """The paired estimator on scrambled Sobol lines. Use it for everything but cross-checks.

    Level n takes 128 · 4ⁿ samples for each knot and time node. Level 0 costs a fraction of a
    millisecond, and meets the default tolerance in ordinary markets.
    """

    last_level = LAST_LEVEL

    def __init__(self, seed: int, rules: Floats) -> None:
        self._bank, self._rules = Bank(seed), rules

    def _normals(self, at: Resolution) -> Floats:
        chunks = min(paired.BLOCKS * at.chunks, MAX_CHUNKS)
        return self._bank.take(chunks, NODES * (2 * at.process.panels + 1) + 1)

    def law(self, at: Resolution, law: Dynamics, levels: Floats) -> Estimates:
        out = new_estimates(len(levels))
        paired.sample_law(at.process, law, levels, at.chunks, self._normals(at), out)
        return out

    def pair(self, at: Resolution, hedged: bool, levels: Floats, orders: Floats) -> Estimates:
        out, normals = new_estimates(len(levels)), self._normals(at)
        paired.sample_pair(at.forked, hedged, levels, orders, at.chunks, normals, self._rules, out)
        return out


class Nested:
    """The paper's procedure, as a cross-check: 21 steps and 100 inner paths.

    Level n takes 2,560 · 4ⁿ outer paths, up to 40,960. That costs seconds for a market, reaches
    about 1% near the maximum profit, and does worse in the tails.
    """

    last_level = 2

    def __init__(self, seed: int, rules: Floats) -> None:
        self._seed = seed

    def _normals(self, at: Resolution) -> tuple[Floats, Floats]:
        random = np.random.default_rng([self._seed, at.level])
        inner = random.standard_normal((SCRAMBLES, nested.INNER_PATHS, nested.STEPS))
        return random.standard_normal((SCRAMBLES, 160 * at.chunks, 2, nested.STEPS)), inner

    def law(self, at: Resolution, law: Dynamics, levels: Floats) -> Estimates:
        out = new_estimates(len(levels))
        nested.sample_law(at.process, law, levels, self._normals(at)[0], out)
        return out

    def pair(self, at: Resolution, hedged: bool, levels: Floats, orders: Floats) -> Estimates:
        out = new_estimates(len(levels))
        nested.sample_pair(at.process, hedged, levels, *self._normals(at), out)
        return out
