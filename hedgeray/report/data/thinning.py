"""Fit a large table into a page by keeping fewer values of its axes.

Rows are never averaged: each one kept is as it was stored.
"""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from hedgeray.report.data.axes import Axes, codes, is_numeric

# How many values an axis keeps for each one that a numeric selector keeps.
_DRAWN, _NAMES, _SAMPLE = 16, 4, 256
_FINEST = 400
"""More values than this along a drawn axis would slow the browser, and add nothing to see."""


def _weights(axes: Axes, drawn: Collection[str]) -> dict[str, int]:
    weights = {
        name: _DRAWN if name in drawn else 1 if is_numeric(axes.keys[name]) else _NAMES
        for name in axes.gridded
    }
    # To thin one axis of a sample is to thin them all.
    return weights | dict.fromkeys(axes.scattered[:1], _SAMPLE)


def _keeping(axes: Axes, name: str, count: int) -> NDArray[np.bool_]:
    """The rows at `count` evenly spread values of an axis, its ends among them, or at null."""
    size = len(axes.keys[name].cat.categories)
    kept = np.zeros(size + 1, bool)
    kept[0] = True
    kept[np.linspace(size, 1, count).round().astype(int)] = True
    return kept[codes(axes.keys[name])]


def thin(axes: Axes, drawn: Collection[str], limit: int) -> NDArray[np.bool_]:
    """Choose at most `limit` rows, sparing the axes that are drawn for as long as possible."""
    weights = _weights(axes, drawn)
    counts = {name: len(axes.keys[name].cat.categories) for name in weights}
    kept = np.ones(len(axes.keys), bool)
    for name in axes.gridded:
        if name in drawn and counts[name] > _FINEST:
            counts[name], finest = _FINEST, kept & _keeping(axes, name, _FINEST)
            kept = finest if finest.any() else kept
    while (expected := float(kept.sum())) > limit and max(counts.values(), default=1) > 1:
        # On a full grid the expected count is exact, and the outer loop runs once.
        while expected > limit and (spare := [name for name in counts if counts[name] > 1]):
            name = max(spare, key=lambda name: counts[name] / weights[name])
            fewer = counts[name] - max(1, counts[name] // 20)
            expected, counts[name] = expected * fewer / counts[name], fewer
        fewer_rows = np.logical_and.reduce([_keeping(axes, *pair) for pair in counts.items()])
        if not fewer_rows.any():
            break
        kept = fewer_rows
    # Irregular designs may have no grid to thin.
    places = np.flatnonzero(kept)
    kept[:] = False
    kept[places[:: -(-len(places) // limit)]] = True
    return kept
