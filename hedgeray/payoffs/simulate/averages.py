"""What a general market's decisions are judged by, each estimated from one level's samples.

    profit(q) = E[H]        variance(q) = Var H        v0(q) = E^M[H]
    Ψ(q) = ∫₀ᵀ E[ w_t · ∇H(A¹)ᵀ Σ̃Σ̃ᵀ ∇H(A²) ] dt,    both continuations risk-neutral
    χ(q), the same with no weight and one real-world continuation

Ψ and χ are the squared unhedgeable risks with hedging and without.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.numerics.points import CHUNK, MAX_CHUNKS, SCRAMBLES, Bank
from hedgeray.payoffs.base import defines
from hedgeray.payoffs.market import GeneralMarket
from hedgeray.payoffs.simulate.loops import Loops, payoff_loops, rate_loop
from hedgeray.payoffs.simulate.sizes import Sample, Sampler

LAST_LEVEL = 4
_MAX_ORDER = 24


@dataclass(frozen=True)
class Average:
    """A function from rows of decisions to their estimates, `[row, replicate]`."""

    at: Callable[[Floats], Floats]
    grain: float
    """0 if it is smooth. Otherwise a kink in the payoff leaves small kinks or steps in it, and
    this says how coarse they are: 1 at the first level, and less with more points."""


def replicates_of(sums: Floats) -> Floats:
    """From sums at each place in a chunk to the pooled estimate, and those that leave one out."""
    each = sums.reshape(*sums.shape[:-1], CHUNK // SCRAMBLES, SCRAMBLES).sum(axis=-2)
    total = each.sum(axis=-1, keepdims=True)
    return np.concatenate([total / SCRAMBLES, (total - each) / (SCRAMBLES - 1)], axis=-1)


def loops_of(market: GeneralMarket) -> Loops:
    kind, count = type(market.payoff), len(market.covariance)
    return payoff_loops(kind, market.parameters[0], market.decisions, count)


def first_level(market: GeneralMarket) -> int:
    """Sampled noise needs many points before differences of its steps mean anything."""
    return 0 if defines(type(market.payoff), "expected") else 2


class Averages:
    """Level n has 1,024 · 4ⁿ points for each time node, up to 131,072, and finer grids."""

    def __init__(self, market: GeneralMarket, bank: Bank, level: int) -> None:
        self.market, self.level, self._loops = market, level, loops_of(market)
        self._noisy = not defines(type(market.payoff), "expected")
        self._chunks = min(8 * 4**level, MAX_CHUNKS)
        self._grain = 0.75 ** (level - first_level(market))
        asset, horizon = market.asset, market.horizon
        drift, kappa, sigma = asset.real_world()
        pace = horizon * (kappa + sigma**2 + abs(drift))
        order = min(math.ceil((3 + level) * (1 + pace)), _MAX_ORDER)
        # w_t falls by the factor 1 + S² from the horizon's end to its start.
        fall = 2 * math.log(math.hypot(1, asset.sharpe(horizon) or 0.0))
        self._times = min(round(4 + level + pace + 1.5 * math.sqrt(fall)), _MAX_ORDER)
        self.allowance = 1e-4 / 2.5**level
        """The relative bias of those grids, which is added in quadrature to a risk's error."""
        self.unseen = 1e-6 / 16**level
        """The variance that may lie in tails beyond every sample, over that at the maximum."""
        sums = partial(rate_loop(market.rate)[1], market.demands, market.rate_values)
        self.sampler = Sampler(market, sums, bank, order)

    def _over(self, loop: Callable[..., Floats], sample: Sample) -> Callable[[Floats], Floats]:
        """It must not refer to `self`: a cycle would keep large samples alive for too long."""
        parameters, covariance = self.market.parameters[1], self.market.covariance
        return lambda points: loop(parameters, np.ascontiguousarray(points), covariance, *sample)

    def _mean(self, law: Dynamics, chunks: int) -> Average:
        run = self._over(self._loops.means, self.sampler.whole(law, chunks, self._noisy))

        def at(points: Floats) -> Floats:
            sums = run(points)
            return sums[:, 0, :1] + replicates_of(sums[:, 1])

        # A mean has kinks at worst, which are milder than the steps of Ψ.
        return Average(at, self._grain * self._noisy / 2)

    def _exposure(self, hedged: bool) -> Average:
        sample = self.sampler.forked(hedged, self._times, self._chunks, self._noisy)
        at = self._over(self._loops.products, sample)
        return Average(lambda points: replicates_of(at(points)), self._grain * self._noisy)

    def sketch(self, law: Dynamics) -> Average:
        """The mean payoff from very few points, for searching far and wide."""
        return self._mean(law, 4 if self._noisy else 1)

    @cached_property
    def profit(self) -> Average:
        return self._mean(self.market.asset.real_world(), self._chunks)

    @cached_property
    def v0(self) -> Average:
        return self._mean(self.market.asset.risk_neutral(), self._chunks)

    @cached_property
    def variance(self) -> Average:
        # It is cheap beside Ψ, and has no `expected` to smooth it.
        chunks = min(4 * self._chunks, MAX_CHUNKS)
        sample = self.sampler.whole(self.market.asset.real_world(), chunks, noisy=True)
        run = self._over(self._loops.moments, sample)

        def at(points: Floats) -> Floats:
            replicates = replicates_of(run(points)[:, 1:])
            return np.maximum(replicates[:, 1] - replicates[:, 0] ** 2, 0.0)

        return Average(at, self._grain)

    @cached_property
    def psi(self) -> Average:
        return self._exposure(hedged=True)

    @cached_property
    def chi(self) -> Average:
        return self._exposure(hedged=False)
