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
from typing import TypeVar

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.numerics.jackknife import POOLED
from hedgeray.numerics.points import CHUNK, MAX_CHUNKS, SCRAMBLES, Bank
from hedgeray.payoffs.base import defines
from hedgeray.payoffs.market import GeneralMarket
from hedgeray.payoffs.simulate.loops import Loops, payoff_loops, rate_loop
from hedgeray.payoffs.simulate.sizes import Sample, Sampler

LAST_LEVEL = 4
_MAX_ORDER = 24
Sums = TypeVar("Sums")


@dataclass(frozen=True)
class Average:
    """A function from rows of decisions to their estimates, `[row, replicate]`."""

    at: Callable[[Floats], Floats]
    roughness: float
    """0 if it is smooth. Otherwise a kink in the payoff leaves small kinks or steps in it, and
    this says how coarse they are: 1 at the first level, and less with more points."""

    def pooled(self, points: Floats) -> Floats:
        """The estimates themselves, at `points[..., decision]`."""
        *shape, decisions = points.shape
        return self.at(points.reshape(-1, decisions))[:, POOLED].reshape(shape)

    def value(self, point: Floats) -> float:
        value: float = self.at(point[None])[0, POOLED]
        return value


def replicates_of(sums: Floats) -> Floats:
    """From sums at each place in a chunk to the pooled estimate, and those that leave one out."""
    each = sums.reshape(*sums.shape[:-1], CHUNK // SCRAMBLES, SCRAMBLES).sum(axis=-2)
    total = each.sum(axis=-1, keepdims=True)
    return np.concatenate([total / SCRAMBLES, (total - each) / (SCRAMBLES - 1)], axis=-1)


def loops_of(market: GeneralMarket) -> Loops:
    kind = type(market.payoff)
    return payoff_loops(kind, market.parameters.shapes, market.decisions, len(market.covariance))


def first_level(market: GeneralMarket) -> int:
    """Sampled noise needs many points before differences of its steps mean anything."""
    return 0 if defines(type(market.payoff), "expected") else 2


def _over_sample(
    loop: Callable[..., Sums], market: GeneralMarket, sample: Sample
) -> Callable[[Floats], Sums]:
    """A loop as a function of the decisions alone."""
    parameters = market.parameters.values
    return lambda points: loop(parameters, np.ascontiguousarray(points), market.covariance, *sample)


class Averages:
    """Level n has 1,024 · 4ⁿ points for each time node, up to 131,072, and finer grids.

    No `Average` may refer back to this, as a cycle would keep large samples alive for too long.
    """

    def __init__(self, market: GeneralMarket, bank: Bank, level: int) -> None:
        self.market = market
        self.allowance = 1e-4 / 2.5**level
        """The relative bias of the grids, which is added in quadrature to a risk's error."""
        self.unseen = 1e-6 / 16**level
        """The variance that may lie in tails beyond every sample, over that at the maximum."""
        self._loops = loops_of(market)
        self._samples_noise = not defines(type(market.payoff), "expected")
        self._chunks = min(8 * 4**level, MAX_CHUNKS)
        self._roughness = 0.75 ** (level - first_level(market))

        drift, kappa, sigma = market.asset.real_world()
        pace = market.horizon * (kappa + sigma**2 + abs(drift))
        order = min(math.ceil((3 + level) * (1 + pace)), _MAX_ORDER)
        # w_t falls by the factor 1 + S² from the horizon's end to its start.
        log_fall = 2 * math.log(math.hypot(1, market.asset.sharpe(market.horizon) or 0.0))
        self._times = min(round(4 + level + pace + 1.5 * math.sqrt(log_fall)), _MAX_ORDER)
        rate_sums = partial(rate_loop(market.rate).sums, market.demands, market.rate_values)
        self.sampler = Sampler(market, rate_sums, bank, order)

    def _mean(self, neutral: bool, chunks: int) -> Average:
        asset = self.market.asset
        law = asset.risk_neutral() if neutral else asset.real_world()
        sample = self.sampler.whole(law, chunks, self._samples_noise)
        moments_at = _over_sample(self._loops.means, self.market, sample)

        def at(points: Floats) -> Floats:
            moments = moments_at(points)
            return moments.shift[:, None] + replicates_of(moments.first)

        # A mean has kinks at worst, which are milder than the steps of Ψ.
        return Average(at, self._roughness / 2 if self._samples_noise else 0.0)

    def _unhedgeable_variance(self, hedged: bool) -> Average:
        sample = self.sampler.forked(hedged, self._times, self._chunks, self._samples_noise)
        sums_at = _over_sample(self._loops.products, self.market, sample)
        roughness = self._roughness if self._samples_noise else 0.0
        return Average(lambda points: replicates_of(sums_at(points)), roughness)

    def mean(self, neutral: bool) -> Average:
        """V₀ if `neutral`, or else the expected profit."""
        return self.v0 if neutral else self.profit

    def pilot(self, neutral: bool) -> Average:
        """That mean from very few points, for searching far and wide."""
        return self._mean(neutral, chunks=4 if self._samples_noise else 1)

    @cached_property
    def profit(self) -> Average:
        return self._mean(neutral=False, chunks=self._chunks)

    @cached_property
    def v0(self) -> Average:
        return self._mean(neutral=True, chunks=self._chunks)

    @cached_property
    def variance(self) -> Average:
        # It is cheap beside Ψ, and has no `expected` to smooth it.
        chunks = min(4 * self._chunks, MAX_CHUNKS)
        sample = self.sampler.whole(self.market.asset.real_world(), chunks, noisy=True)
        moments_at = _over_sample(self._loops.moments, self.market, sample)

        def at(points: Floats) -> Floats:
            moments = moments_at(points)
            variance = replicates_of(moments.second) - replicates_of(moments.first) ** 2
            return np.maximum(variance, 0.0)

        return Average(at, self._roughness)

    @cached_property
    def psi(self) -> Average:
        return self._unhedgeable_variance(hedged=True)

    @cached_property
    def chi(self) -> Average:
        return self._unhedgeable_variance(hedged=False)
