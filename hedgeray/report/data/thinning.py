"""Fit a large table into a page by keeping fewer values of its axes.

Rows are never averaged: each one kept is as it was stored.
"""

import math
from collections.abc import Collection

import numpy as np

from hedgeray.core.aliases import Mask
from hedgeray.store.axes import Axes, codes, is_numeric, levels

# How many values an axis keeps for each one that a numeric selector keeps.
_DRAWN = 16
_NAMES = 4
_SAMPLE = 256
_FINEST = 400
"""More values than this along a drawn axis would slow the browser, and add nothing to see."""


def _weights(axes: Axes, drawn: Collection[str]) -> dict[str, int]:
    weights = {}
    for name in axes.gridded:
        if name in drawn:
            weights[name] = _DRAWN
        else:
            weights[name] = 1 if is_numeric(axes.keys[name]) else _NAMES
    if axes.scattered:
        # To thin one axis of a sample is to thin them all.
        weights[axes.scattered[0]] = _SAMPLE
    return weights


def _keeping(axes: Axes, name: str, count: int) -> Mask:
    """The rows at `count` evenly spread values of an axis, its ends among them, or at null."""
    stored = levels(axes.keys[name])
    kept = np.zeros(stored + 1, bool)
    kept[0] = True
    kept[np.linspace(stored, 1, count).round().astype(int)] = True
    return kept[codes(axes.keys[name])]


def _fewer_values(
    counts: dict[str, int], weights: dict[str, int], rows: float, limit: int
) -> dict[str, int]:
    """How many values each axis may keep, if the rows fill a grid."""
    counts = dict(counts)
    while rows > limit and max(counts.values()) > 1:
        spare = [name for name in counts if counts[name] > 1]
        name = max(spare, key=lambda name: counts[name] / weights[name])
        fewer = counts[name] - max(1, counts[name] // 20)
        rows = rows * fewer / counts[name]
        counts[name] = fewer
    return counts


def _evenly_spaced(kept: Mask, limit: int) -> Mask:
    places = np.flatnonzero(kept)
    stride = math.ceil(len(places) / limit)
    spaced = np.zeros_like(kept)
    spaced[places[::stride]] = True
    return spaced


def thin(axes: Axes, drawn: Collection[str], limit: int) -> Mask:
    """Choose at most `limit` rows, sparing the axes that are drawn for as long as possible."""
    weights = _weights(axes, drawn)
    counts = {name: levels(axes.keys[name]) for name in weights}
    kept = np.ones(len(axes.keys), bool)
    for name in axes.gridded:
        if name in drawn and counts[name] > _FINEST:
            counts[name] = _FINEST
            coarser = kept & _keeping(axes, name, _FINEST)
            if coarser.any():
                kept = coarser
    # On a full grid, one round is enough.
    while kept.sum() > limit and max(counts.values(), default=1) > 1:
        counts = _fewer_values(counts, weights, float(kept.sum()), limit)
        on_each_axis = [_keeping(axes, name, count) for name, count in counts.items()]
        fewer_rows = np.logical_and.reduce(on_each_axis)
        if not fewer_rows.any():
            break
        kept = fewer_rows
    # Irregular designs may have no grid to thin.
    return _evenly_spaced(kept, limit)
