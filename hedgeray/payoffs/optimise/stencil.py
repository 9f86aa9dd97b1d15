"""Derivatives of an average by finite differences, for each unit of the decisions' scales.

A rough average has many small steps or kinks. Wide differences see past them to its true slope,
and a rule of fourth order keeps their width from becoming a bias.
"""

import itertools
from typing import NamedTuple

import numpy as np

from hedgeray.core.aliases import Floats, Mask
from hedgeray.payoffs.optimise.problem import Frame
from hedgeray.payoffs.simulate.averages import Average

_WIDE, _NARROW = 0.25, 0.04
"""The steps for rough and smooth averages, as shares of a decision's reach."""


class Expansion(NamedTuple):
    """An average about a point, in the decisions that are off their bounds."""

    value: Floats
    """`[replicate]`"""
    gradient: Floats
    """`[decision, replicate]`"""
    hessian: Floats
    bends_evenly: Mask
    """Whether it bends alike over one step of each decision and over two, as at no kink."""


def _moves(average: Average, point: Floats, frame: Frame) -> tuple[Floats, Floats]:
    """A row that moves each decision that is off its bounds, and those steps in scales."""
    room = np.minimum(point - frame.low, frame.high - point) / 4
    steps = np.minimum((_WIDE * average.grain or _NARROW) * frame.reach, room)
    inside = frame.inside(point)
    return np.diag(steps)[inside], (steps / frame.scale)[inside]


def expand(
    average: Average, point: Floats, frame: Frame, mean: Expansion | None = None
) -> Expansion:
    """For a variance, give the `mean` at the same point.

    A variance is steep in a tail, so it is differenced in its logarithm. Its diagonal steps follow
    the mean's ridges, where a small curvature would otherwise be lost between large, noisy ones.
    """
    moves, steps = _moves(average, point, frame)
    count, pairs = len(steps), list(itertools.combinations(range(len(steps)), 2))
    signs = np.where(mean.hessian < 0, -1, 1) if mean else np.ones((count, count))
    diagonals = np.reshape([moves[i] + signs[i, j] * moves[j] for i, j in pairs], (-1, len(point)))
    # A smooth variance is the costly average, and narrow steps make a second-order rule enough.
    multiples = (1, -1) if mean and not average.grain else (1, -1, 2, -2)
    offsets = [0 * point, *(multiple * moves for multiple in multiples), diagonals, -diagonals]
    found = average.at(point + np.vstack(offsets))
    value, steep = found[0], mean and found.min() > 1e-3 * found.max()
    rises = value * np.log(found[1:] / value) if steep else found[1:] - value
    along, crossed = np.split(rises, [len(multiples) * count])
    up, down, *far = along.reshape(len(multiples), count, len(value))

    slope, bends, misfit = (up - down) / 2, up + down, np.zeros_like(up)
    if far:
        slope, misfit = (4 * slope - (far[0] - far[1]) / 4) / 3, (far[0] + far[1]) / 4 - bends
    gradient, hessian = slope / steps[:, None], np.diag(bends[:, 0])
    for (i, j), both in zip(pairs, crossed[:, 0].reshape(2, -1).sum(axis=0), strict=True):
        hessian[i, j] = hessian[j, i] = signs[i, j] * (both - bends[i, 0] - bends[j, 0]) / 2
    hessian /= np.outer(steps, steps)
    if steep:
        hessian += np.outer(gradient[:, 0], gradient[:, 0]) / value[0]
    noise = np.linalg.norm(misfit[:, 1:] - misfit[:, :1], axis=1)
    slack = 0.15 * np.abs(bends[:, 0]) + 4 * noise + 1e-5 * frame.unit * steps
    return Expansion(
        value, gradient, hessian, np.abs(misfit[:, 0]) <= slack + 1e-12 * abs(value[0])
    )


def carry(average: Average, points: Floats, frame: Frame) -> Floats:
    """Each replicate's value at its own `points[decision, replicate]`, which lie close by."""
    point = points[:, 0]
    moves, steps = _moves(average, point, frame)
    found = average.at(point + np.vstack([0 * point, moves / 4]))
    shifts = ((points.T - point) / frame.scale)[:, frame.inside(point)]
    return np.asarray(found[0] + shifts @ ((found[1:, 0] - found[0, 0]) / (steps / 4)))


def slopes(average: Average, point: Floats, frame: Frame) -> Floats:
    """The pooled gradient in every movable decision. At a bound it looks inward."""
    moves = np.diag((_WIDE * average.grain / 2 or 1e-5) * frame.reach)[frame.movable]
    if average.grain:
        ends = np.clip(point + np.array([moves, -moves]), frame.low, frame.high)
        up, down = average.at(ends.reshape(-1, len(point)))[:, 0].reshape(2, -1)
        return np.asarray((up - down) / ((ends[0] - ends[1]) / frame.scale).sum(axis=1))
    moves = np.where(point + moves > frame.high, -moves, moves)
    found = average.at(np.vstack([point, point + moves]))[:, 0]
    return np.asarray((found[1:] - found[0]) / (moves / frame.scale).sum(axis=1))
