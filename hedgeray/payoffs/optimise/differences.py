"""Derivatives of an average by finite differences, for each unit of the decisions' scales.

A rough average has many small steps or kinks. Wide differences see past them to its true slope,
and a rule of fourth order keeps their width from becoming a bias.
"""

import itertools
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Mask
from hedgeray.numerics.jackknife import POOLED
from hedgeray.payoffs.optimise.problem import SearchSpace
from hedgeray.payoffs.simulate.averages import Average

# The steps for rough and for smooth averages, as shares of a decision's radius.
_WIDE = 0.25
_NARROW = 0.04
_FORWARD = 1e-5


class Expansion(NamedTuple):
    """An average about a point, in the decisions that are off their bounds."""

    value: Floats
    """`[replicate]`"""
    gradient: Floats
    """`[decision, replicate]`"""
    hessian: Floats
    bends_evenly: Mask
    """Whether it bends alike over one step of each decision and over two, as at no kink."""


class _Stencil(NamedTuple):
    moves: Floats
    """A row that moves each decision that is off its bounds."""
    steps: Floats
    """The length of each move, in scales."""


def sampling_noise(replicates: Floats) -> Floats:
    """About the standard error of each row of `[row, replicate]`."""
    left_out = np.delete(replicates, POOLED, axis=1)
    return np.asarray(np.linalg.norm(left_out - replicates[:, [POOLED]], axis=1))


def _stencil(average: Average, point: Floats, space: SearchSpace) -> _Stencil:
    room = np.minimum(point - space.bounds.low, space.bounds.high - point) / 4
    share = _WIDE * average.roughness if average.roughness else _NARROW
    lengths = np.minimum(share * space.radius, room)
    inside = space.bounds.inside(point)
    return _Stencil(np.diag(lengths)[inside], (lengths / space.scale)[inside])


def _hessian(bends: Floats, diagonal_bends: Floats, signs: Floats, steps: Floats) -> Floats:
    """From second differences along each decision, and along a diagonal of each pair."""
    hessian = np.diag(bends)
    pairs = itertools.combinations(range(len(steps)), 2)
    for (i, j), both in zip(pairs, diagonal_bends, strict=True):
        hessian[i, j] = hessian[j, i] = signs[i, j] * (both - bends[i] - bends[j]) / 2
    return hessian / np.outer(steps, steps)


def expand(
    average: Average, point: Floats, space: SearchSpace, mean: Expansion | None = None
) -> Expansion:
    """For a variance, give the `mean` at the same point.

    A variance is steep in a tail, so it is differenced in its logarithm. Its diagonal steps follow
    the mean's ridges, where a small curvature would otherwise be lost between large, noisy ones.
    """
    moves, steps = _stencil(average, point, space)
    count = len(steps)
    is_variance = mean is not None
    signs = np.ones((count, count)) if mean is None else np.where(mean.hessian < 0, -1.0, 1.0)
    pairs = itertools.combinations(range(count), 2)
    diagonals = np.reshape([moves[i] + signs[i, j] * moves[j] for i, j in pairs], (-1, len(point)))
    # A smooth variance is the costly average, and narrow steps make a second-order rule enough.
    multiples = (1, -1) if is_variance and not average.roughness else (1, -1, 2, -2)
    along_axes = [multiple * moves for multiple in multiples]
    found = average.at(
        point + np.vstack([np.zeros_like(point), *along_axes, diagonals, -diagonals])
    )

    value = found[0]
    in_logarithms = is_variance and found.min() > 1e-3 * found.max()
    rises = value * np.log(found[1:] / value) if in_logarithms else found[1:] - value
    axis_rises, diagonal_rises = np.split(rises, [len(multiples) * count])
    up, down, *far = axis_rises.reshape(len(multiples), count, len(value))
    slopes = (up - down) / 2
    bends = up + down
    misfit = np.zeros_like(bends)
    if far:
        far_up, far_down = far
        slopes = (4 * slopes - (far_up - far_down) / 4) / 3
        misfit = (far_up + far_down) / 4 - bends

    gradient = slopes / steps[:, None]
    diagonal_bends = diagonal_rises[:, POOLED].reshape(2, -1).sum(axis=0)
    hessian = _hessian(bends[:, POOLED], diagonal_bends, signs, steps)
    if in_logarithms:
        hessian += np.outer(gradient[:, POOLED], gradient[:, POOLED]) / value[POOLED]
    slack = 0.15 * np.abs(bends[:, POOLED]) + 4 * sampling_noise(misfit) + 1e-5 * space.unit * steps
    bends_evenly = np.abs(misfit[:, POOLED]) <= slack + 1e-12 * abs(value[POOLED])
    return Expansion(value, gradient, hessian, bends_evenly)


def at_own_points(average: Average, points: Floats, space: SearchSpace) -> Floats:
    """Each replicate's value at its own `points[decision, replicate]`, which lie close by."""
    point = points[:, POOLED]
    moves, steps = _stencil(average, point, space)
    found = average.at(point + np.vstack([np.zeros_like(point), moves / 4]))
    value = found[0]
    slopes = (found[1:, POOLED] - value[POOLED]) / (steps / 4)
    shifts = ((points.T - point) / space.scale)[:, space.bounds.inside(point)]
    return np.asarray(value + shifts @ slopes)


def _central_gradient(average: Average, point: Floats, space: SearchSpace) -> Floats:
    moves = np.diag(_WIDE * average.roughness / 2 * space.radius)[space.bounds.movable]
    above = space.bounds.clip(point + moves)
    below = space.bounds.clip(point - moves)
    up, down = average.pooled(np.array([above, below]))
    return np.asarray((up - down) / ((above - below) / space.scale).sum(axis=1))


def _forward_gradient(average: Average, point: Floats, space: SearchSpace) -> Floats:
    moves = np.diag(_FORWARD * space.radius)[space.bounds.movable]
    moves = np.where(point + moves > space.bounds.high, -moves, moves)
    value, *moved = average.pooled(np.vstack([point, point + moves]))
    return np.asarray((np.array(moved) - value) / (moves / space.scale).sum(axis=1))


def gradient_of(average: Average, point: Floats, space: SearchSpace) -> Floats:
    """The pooled gradient in every movable decision. At a bound it looks inward."""
    if average.roughness:
        return _central_gradient(average, point, space)
    return _forward_gradient(average, point, space)
