"""Samples of a general market's sizes, for any demand rate.

The log price at a leg's Gauss nodes, and the noises, are linear in independent normals z. The axes
of z are turned so that the first few carry nearly all of the linearised sizes, where Sobol points
are at their best. Those axes are sampled wider, and reweighted, for the tails' sake.
"""

import math
from collections.abc import Callable, Sequence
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
"""From prices `[chunk, node, sample]`, and nodes' blurs and shares, to `[chunk, size, sample]`."""


class Sample(NamedTuple):
    sizes: Floats
    """`[chunk, ending, size, sample]`, with one ending or two."""
    weights: Floats
    """`[chunk, sample]`. Each scramble's add up to the same total."""
    left: Floats
    """For each chunk, the share of the noise's variance that is not in its sizes."""


class _Leg(NamedTuple):
    """A stretch of the log price that starts from y: y · decay + mean + load · z."""

    decay: Floats
    mean: Floats
    load: Floats
    """It has a row for each node, and a last one for the leg's end."""
    shares: Floats
    blur: Floats
    """The part of each node's deviation that is averaged over, and not sampled."""


@cache
def gauss(order: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss-Legendre on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def _decayed(kappa: float, times: Floats) -> Floats:
    return -np.expm1(-kappa * times) / kappa if kappa else times


def _leg(law: Dynamics, horizon: float, share: float, order: int) -> _Leg:
    drift, kappa, sigma = law
    nodes, weights = gauss(order)
    times = np.append(nodes, 1.0) * share * horizon
    apart, earlier = np.abs(times - times[:, None]), np.minimum(times, times[:, None])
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
    blur: Floats
    shares: Floats


def _single(leg: _Leg) -> _Paths:
    return _Paths(leg.mean[:-1], leg.load[:-1, :-1], leg.blur, leg.shares[None])


def _forked(stem: _Leg, branches: Sequence[_Leg], centre: float, width: float) -> _Paths:
    """`centre` and `width` are the law of the standardised log price at the fork."""
    direction = stem.load[-1] / np.linalg.norm(stem.load[-1])
    along = stem.load @ direction
    mean, load = stem.mean + centre * along, stem.load + (width - 1) * np.outer(along, direction)
    first, second = branches
    blank, none = np.zeros((len(first.shares),) * 2), np.zeros(len(first.shares))
    inherited = [np.outer(leg.decay[:-1], load[-1]) for leg in branches]
    return _Paths(
        np.concatenate([mean[:-1], *((leg.decay * mean[-1] + leg.mean)[:-1] for leg in branches)]),
        np.block(
            [
                [load[:-1], np.zeros((len(stem.shares), 2 * len(none)))],
                [inherited[0], first.load[:-1, :-1], blank],
                [inherited[1], blank, second.load[:-1, :-1]],
            ]
        ),
        np.concatenate([stem.blur, first.blur, second.blur]),
        np.array([[*stem.shares, *first.shares, *none], [*stem.shares, *none, *second.shares]]),
    )


class Sampler:
    """Draws one market's sizes, with `order` nodes for a leg as long as the horizon."""

    def __init__(self, market: GeneralMarket, sums: RateSums, bank: Bank, order: int) -> None:
        self._market, self._sums, self._bank, self._order = market, sums, bank, order
        variances, axes = np.linalg.eigh(market.covariance)
        self.root = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
        # Each size's change for a unit of log price. It only guides the choice of axes.
        step = market.asset.sigma * math.sqrt(market.horizon)
        prices = market.asset.x0 * np.exp([[[-step, step]]])
        ends = sums(prices, np.ones(1), np.ones(1))[0]
        self._exposures = np.nan_to_num((ends[:, 1] - ends[:, 0]) / (2 * step))

    def _leg(self, law: Dynamics, share: float) -> _Leg:
        return _leg(law, self._market.horizon, share, math.ceil(self._order * share**0.5) + 1)

    def whole(self, law: Dynamics, chunks: int, noisy: bool) -> Sample:
        """A_T under one measure. Unless `noisy`, the noise is left for the payoff to average."""
        noises = np.ones((1, int(noisy)))
        sizes, weights = self._draw(_single(self._leg(law, 1.0)), noises, 0, chunks)
        return Sample(sizes, weights, np.full(chunks, float(not noisy)))

    def forked(self, hedged: bool, times: int, chunks: int, noisy: bool) -> Sample:
        """Two endings of a real-world path, weighted to give a mean over the time of the fork.

        If `hedged`, both continuations are risk-neutral and w_t is part of the weights. Otherwise
        the first stays real-world. Time runs as t = T(1 − u²), which removes a singularity at T.
        """
        asset, horizon, pieces = self._market.asset, self._market.horizon, []
        real, neutral = asset.real_world(), asset.risk_neutral()
        # Each time node has a block of points. The bank grows once, and not for each of them.
        self._bank.take(min(times * chunks, MAX_CHUNKS), 3 * self._order + 2 * len(self.root) + 4)
        for node, (u, weight) in enumerate(zip(*gauss(times), strict=True)):
            left = u * u
            log_mass, *law = weighted_law(real, horizon, left) if hedged else (0.0, 0.0, 1.0)
            second = self._leg(neutral, left)
            branches = second if hedged else self._leg(real, left), second
            paths = _forked(self._leg(real, 1 - left), branches, *law)
            common, own = math.sqrt(1 - left / 2), math.sqrt(left / 2)
            noises = [[common, own], [common, -own]] if noisy else [[math.sqrt(1 - left)]] * 2
            sizes, weights = self._draw(paths, np.array(noises), node * chunks % MAX_CHUNKS, chunks)
            weights *= 2 * u * weight * math.exp(log_mass)
            pieces.append((sizes, weights, np.full(chunks, 0.0 if noisy else left)))
        return Sample(*map(np.concatenate, zip(*pieces, strict=True)))

    def _draw(
        self, paths: _Paths, noises: Floats, first: int, chunks: int
    ) -> tuple[Floats, Floats]:
        """`noises[ending]` mixes independent copies of the whole period's noise."""
        endings, count = len(noises), len(self.root)
        noise = np.kron(noises, self.root)
        noise = np.hstack([np.zeros((len(noise), paths.load.shape[1])), noise])
        load = np.hstack([paths.load, np.zeros((len(paths.load), noises.shape[1] * count))])
        turn, wide = self._axes(paths.shares @ load, noise.reshape(endings, count, -1))
        width = 1 + 0.5 / math.sqrt(wide)
        turn[:, :wide] *= width

        normals = self._bank.take(first + chunks, len(turn))[first : first + chunks]
        start = math.log(self._market.asset.x0)
        prices = _combine(normals, paths.mean + start, load @ turn, True)
        sizes = _combine(normals, np.zeros(len(noise)), noise @ turn, False)
        sizes = sizes.reshape(chunks, endings, count, CHUNK)
        for ending, shares in enumerate(paths.shares):
            sizes[:, ending] += self._sums(prices, np.exp(paths.blur), shares)
        if not np.isfinite(sizes).all():
            raise ArithmeticError("the demand rate is not a finite number at some asset prices")
        weights = np.exp((1 - width**2) / 2 * (normals[:, :wide] ** 2).sum(axis=1))
        by_scramble = weights.reshape(-1, SCRAMBLES)
        return sizes, (by_scramble / by_scramble.sum(axis=0)).reshape(chunks, CHUNK)

    def _axes(self, mean_price: Floats, noise: Floats) -> tuple[Floats, int]:
        """An orthogonal matrix whose first columns matter most, and how many are worth widening."""
        sizes = self._exposures[:, None] * mean_price[:, None] + noise
        noisy = bool(noise.any())
        leading = [*sizes.mean(axis=0)] if noisy else []
        if len(sizes) == 2:
            leading += [*(sizes[0] - sizes[1])] if (noise[0] != noise[1]).any() else []
            leading.append(mean_price[0] - mean_price[1])
        turn, triangle = np.linalg.qr(np.array([*leading, mean_price.mean(axis=0)]).T, "complete")
        # The same signs under both measures, so that their errors cancel.
        turn[:, : triangle.shape[1]] *= np.where(np.diag(triangle) < 0, -1.0, 1.0)
        return turn, noise.shape[1] if noisy else 1
