"""Samples of a general market's sizes, for any demand rate.

The log price at a leg's Gauss nodes, and the noises, are linear in independent normals z. The axes
of z are turned so that the first few carry nearly all of the linearised sizes, where Sobol points
are at their best. Those axes are sampled wider, and reweighted, for the tails' sake.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats
from hedgeray.model.asset import Dynamics
from hedgeray.numerics.jit import kernel
from hedgeray.numerics.log_price import weighted_law
from hedgeray.numerics.points import CHUNK, MAX_CHUNKS, SCRAMBLES, Bank
from hedgeray.numerics.special import exp
from hedgeray.payoffs.market import GeneralMarket

RateSums = Callable[[Floats, Floats, Floats], Floats]
"""From prices `[chunk, node, sample]`, and nodes' spreads and shares, to `[chunk, size, sample]`.

The rate is averaged over each price times its node's spread, and divided by it.
"""
_UNWEIGHTED = (0.0, 0.0, 1.0)
"""What `weighted_law` would give for a weight of 1."""


class Sample(NamedTuple):
    sizes: Floats
    """`[chunk, ending, size, sample]`, with one ending or two."""
    weights: Floats
    """`[chunk, sample]`. Each scramble's add up to the same total."""
    unsampled: Floats
    """For each chunk, the share of the noise's variance that is not in its sizes."""


class _Leg(NamedTuple):
    """A stretch of the log price that starts from y: y · decay + mean + load · z."""

    decay: Floats
    mean: Floats
    load: Floats
    """It has a row for each node, and a last one for the leg's end."""
    shares: Floats
    residual: Floats
    """The part of each node's deviation that is averaged over, and not sampled."""


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss-Legendre on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def _decayed(kappa: float, times: Floats) -> Floats:
    """The integral of exp(−κs) up to each time."""
    return -np.expm1(-kappa * times) / kappa if kappa else times


def _leg(law: Dynamics, horizon: float, share: float, order: int) -> _Leg:
    drift, kappa, sigma = law
    nodes, weights = _gauss(order)
    times = np.append(nodes, 1.0) * share * horizon
    apart = np.abs(times - times[:, None])
    earlier = np.minimum(times, times[:, None])
    covariance = np.exp(-kappa * apart) * _decayed(2 * kappa, earlier)
    # Gauss's rule overstates the variance of a Brownian integral by Σw³/12. This takes it back.
    excess = np.minimum(weights * share * horizon, 3 / kappa if kappa else np.inf) / 12
    load = sigma * np.linalg.cholesky(covariance - np.diag(np.append(excess, 0.0)))
    mean = drift * _decayed(kappa, times)
    return _Leg(np.exp(-kappa * times), mean, load, weights * share, sigma * np.sqrt(excess))


@kernel
def _combine(normals: Floats, mean: Floats, load: Floats, exponentiate: bool) -> Floats:
    """mean + load · z as `[chunk, row, sample]`, in an order of sums that no BLAS can change."""
    out = np.empty((len(normals), len(mean), CHUNK))
    for chunk in range(len(normals)):
        for row in range(len(mean)):
            for i in range(CHUNK):
                out[chunk, row, i] = mean[row]
            for axis in range(load.shape[1]):
                factor = load[row, axis]
                for i in range(CHUNK):
                    out[chunk, row, i] += factor * normals[chunk, axis, i]
            if exponentiate:
                for i in range(CHUNK):
                    out[chunk, row, i] = exp(out[chunk, row, i])
    return out


class _Paths(NamedTuple):
    """The nodes of a path, or of a forked one. `shares[ending]` weighs them for one ending."""

    mean: Floats
    load: Floats
    residual: Floats
    shares: Floats


def _single_path(leg: _Leg) -> _Paths:
    return _Paths(leg.mean[:-1], leg.load[:-1, :-1], leg.residual, leg.shares[None])


def _forked_path(stem: _Leg, first: _Leg, second: _Leg, centre: float, width: float) -> _Paths:
    """`centre` and `width` are the law of the standardised log price at the fork."""
    direction = stem.load[-1] / np.linalg.norm(stem.load[-1])
    along = stem.load @ direction
    mean = stem.mean + centre * along
    load = stem.load + (width - 1) * np.outer(along, direction)
    fork_mean = mean[-1]
    fork_load = load[-1]
    branch_means = [(leg.decay * fork_mean + leg.mean)[:-1] for leg in (first, second)]
    nodes = len(first.shares)
    no_load = np.zeros((nodes, nodes))
    no_shares = np.zeros(nodes)
    return _Paths(
        mean=np.concatenate([mean[:-1], *branch_means]),
        load=np.block(
            [
                [load[:-1], np.zeros((len(stem.shares), 2 * nodes))],
                [np.outer(first.decay[:-1], fork_load), first.load[:-1, :-1], no_load],
                [np.outer(second.decay[:-1], fork_load), no_load, second.load[:-1, :-1]],
            ]
        ),
        residual=np.concatenate([stem.residual, first.residual, second.residual]),
        shares=np.block(
            [[stem.shares, first.shares, no_shares], [stem.shares, no_shares, second.shares]]
        ),
    )


def _forked_noises(left: float, noisy: bool) -> Floats:
    """Two endings share the noise before the fork. A share `left` of the horizon follows it."""
    if not noisy:
        return np.full((2, 1), math.sqrt(1 - left))
    common = math.sqrt(1 - left / 2)
    own = math.sqrt(left / 2)
    return np.array([[common, own], [common, -own]])


class Sampler:
    """Draws one market's sizes, with `order` nodes for a leg as long as the horizon."""

    def __init__(self, market: GeneralMarket, rate_sums: RateSums, bank: Bank, order: int) -> None:
        self._market = market
        self._rate_sums = rate_sums
        self._bank = bank
        self._order = order
        variances, axes = np.linalg.eigh(market.covariance)
        self.root = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
        """The symmetric square root of the noise's covariance."""
        # Each size's change for a unit of log price. It only guides the choice of axes.
        step = market.asset.sigma * math.sqrt(market.horizon)
        prices = market.asset.x0 * np.exp([[[-step, step]]])
        (sizes,) = rate_sums(prices, np.ones(1), np.ones(1))
        at_low, at_high = sizes.T
        self._exposures = np.nan_to_num((at_high - at_low) / (2 * step))

    def _leg(self, law: Dynamics, share: float) -> _Leg:
        return _leg(law, self._market.horizon, share, math.ceil(self._order * share**0.5) + 1)

    def whole(self, law: Dynamics, chunks: int, noisy: bool) -> Sample:
        """A_T under one measure. Unless `noisy`, the noise is left for the payoff to average."""
        noises = np.ones((1, 1 if noisy else 0))
        sizes, weights = self._draw(_single_path(self._leg(law, 1.0)), noises, 0, chunks)
        return Sample(sizes, weights, np.full(chunks, 0.0 if noisy else 1.0))

    def forked(self, hedged: bool, times: int, chunks: int, noisy: bool) -> Sample:
        """Two endings of a real-world path, weighted to give a mean over the time of the fork.

        If `hedged`, both continuations are risk-neutral and w_t is part of the weights. Otherwise
        the first stays real-world. Time runs as t = T(1 − u²), which removes a singularity at T.
        """
        real = self._market.asset.real_world()
        neutral = self._market.asset.risk_neutral()
        # Each time node has a block of points. The bank grows once, and not for each of them.
        most_axes = 3 * self._order + 2 * len(self.root) + 4
        self._bank.take(min(times * chunks, MAX_CHUNKS), most_axes)
        pieces = []
        for node, (u, weight) in enumerate(zip(*_gauss(times), strict=True)):
            left = u * u
            log_mass, centre, width = (
                weighted_law(real, self._market.horizon, left) if hedged else _UNWEIGHTED
            )
            second = self._leg(neutral, left)
            first = second if hedged else self._leg(real, left)
            paths = _forked_path(self._leg(real, 1 - left), first, second, centre, width)
            first_chunk = node * chunks % MAX_CHUNKS
            sizes, weights = self._draw(paths, _forked_noises(left, noisy), first_chunk, chunks)
            weights *= 2 * u * weight * math.exp(log_mass)
            pieces.append(Sample(sizes, weights, np.full(chunks, 0.0 if noisy else left)))
        return Sample(*map(np.concatenate, zip(*pieces, strict=True)))

    def _draw(
        self, paths: _Paths, noises: Floats, first: int, chunks: int
    ) -> tuple[Floats, Floats]:
        """Sizes and weights. `noises[ending]` mixes independent copies of the period's noise."""
        endings, copies = noises.shape
        count = len(self.root)
        # The path's normals come first, and then the noises'.
        noise = np.kron(noises, self.root)
        noise = np.hstack([np.zeros((len(noise), paths.load.shape[1])), noise])
        load = np.hstack([paths.load, np.zeros((len(paths.load), copies * count))])
        rotation, widened = self._axes(paths.shares @ load, noise.reshape(endings, count, -1))
        width = 1 + 0.5 / math.sqrt(widened)
        rotation[:, :widened] *= width

        normals = self._bank.take(first + chunks, len(rotation))[first : first + chunks]
        start = math.log(self._market.asset.x0)
        prices = _combine(normals, paths.mean + start, load @ rotation, exponentiate=True)
        sizes = _combine(normals, np.zeros(len(noise)), noise @ rotation, exponentiate=False)
        sizes = sizes.reshape(chunks, endings, count, CHUNK)
        for ending, shares in enumerate(paths.shares):
            sizes[:, ending] += self._rate_sums(prices, np.exp(paths.residual), shares)
        if not np.isfinite(sizes).all():
            raise ArithmeticError("the demand rate is not a finite number at some asset prices")
        weights = np.exp((1 - width**2) / 2 * (normals[:, :widened] ** 2).sum(axis=1))
        by_scramble = weights.reshape(-1, SCRAMBLES)
        return sizes, (by_scramble / by_scramble.sum(axis=0)).reshape(chunks, CHUNK)

    def _axes(self, mean_price: Floats, noise: Floats) -> tuple[Floats, int]:
        """An orthogonal matrix whose first columns matter most, and how many are worth widening.

        The loads are `mean_price[ending, normal]` and `noise[ending, size, normal]`.
        """
        endings, count, _ = noise.shape
        sizes = self._exposures[:, None] * mean_price[:, None] + noise
        has_noise = bool(noise.any())
        leading = [*sizes.mean(axis=0)] if has_noise else []
        if endings == 2:
            if (noise[0] != noise[1]).any():
                leading.extend(sizes[0] - sizes[1])
            leading.append(mean_price[0] - mean_price[1])
        leading.append(mean_price.mean(axis=0))
        rotation, triangle = np.linalg.qr(np.array(leading).T, "complete")
        # The same signs under both measures, so that their errors cancel.
        rotation[:, : len(leading)] *= np.where(np.diag(triangle) < 0, -1.0, 1.0)
        return rotation, count if has_noise else 1
