"""A rule as a rectangle on a map of how often its condition holds."""

import math
from typing import NamedTuple

import numpy as np

from hedgeray.analysis.bins import Bins
from hedgeray.analysis.boxes import Box, inside, with_side
from hedgeray.analysis.regions import Regions
from hedgeray.core.aliases import Floats, Mask

_ROWS_PER_TILE = 3
_MOST_TILES = 32
"""Along one side."""


class Map(NamedTuple):
    """Tiles and outlines have their corners in `x`, `x2`, `y` and `y2`."""

    sides: list[Bins]
    """Across, and then up if there is a second input."""
    tiles: list[dict[str, float]]
    outlines: list[dict[str, float]]


def _edges(bins: Bins) -> Floats:
    """Words lie at 0, 1, 2 and so on. A grid's values lie in the middle of their tiles."""
    if bins.is_text:
        return np.linspace(-0.5, bins.null - 0.5, bins.null + 1)
    lows = np.array(bins.lows, float)
    highs = np.array(bins.highs, float)
    if bins.null == 1:
        return np.array([lows[0] - 0.5, highs[0] + 0.5])
    gaps = lows[1:] - highs[:-1]
    return np.hstack([lows[0] - gaps[0] / 2, highs[:-1] + gaps / 2, highs[-1] + gaps[-1] / 2])


def _telling(bins: Bins, holds: Mask, rows: Mask) -> float:
    """How much of the condition an input explains alone."""
    codes = bins.codes[rows]
    sums = np.bincount(codes, holds[rows] - holds[rows].mean())
    return float(np.sum(sums**2 / np.bincount(codes).clip(1)))


def _choose_sides(found: Regions, box: Box) -> list[int]:
    """Numbers before words, and those that the rule bounds before the others."""
    codes = [own.codes for own in found.inputs]

    def merit(side: int) -> tuple[bool, bool, bool, float]:
        bins = found.inputs[side]
        rows = inside(with_side(box, side), codes)
        has_values = bool(box[side][:-1].any() and (bins.codes[rows] < bins.null).any())
        is_range = bins.is_ordered and bins.null > 2
        return has_values, is_range, not box[side].all(), _telling(bins, found.holds, rows)

    first, *rest = sorted(range(len(box)), key=merit, reverse=True)
    # Some inputs are never set together, as α and μ are not.
    has_first = inside(box, codes) & (codes[first] < found.inputs[first].null)
    partners = [side for side in rest if (codes[side][has_first] < found.inputs[side].null).any()]
    return sorted(
        [first, *partners[:1]], key=lambda side: (not found.inputs[side].is_ordered, side)
    )


def _stretches(allowed: Mask, edges: Floats) -> list[list[float]]:
    changes = np.flatnonzero(np.diff(allowed[:-1], prepend=False, append=False))
    return list(edges[changes].reshape(-1, 2).tolist())


def _corners(across: list[float], up: list[float]) -> dict[str, float]:
    return dict(zip(("x", "x2", "y", "y2"), (*across, *up), strict=True))


def _tiles(sides: list[Bins], holds: Mask, rows: Mask) -> list[dict[str, float]]:
    """A sample's bins are merged until few tiles would be empty. A grid's values stay apart."""
    edges = list(map(_edges, sides))
    points = [own[bins.codes[rows]] for bins, own in zip(sides, edges, strict=True)]
    most = min((rows.sum() / _ROWS_PER_TILE) ** (1 / len(sides)), _MOST_TILES)
    for side, bins in enumerate(sides):
        if bins.is_cut and bins.null > most:
            kept = np.linspace(0, bins.null, max(math.floor(most), 2) + 1).round().astype(int)
            edges[side] = edges[side][kept]
    if len(sides) == 1:
        points.append(np.zeros(len(points[0])))
        edges.append(np.array([0.0, 1.0]))
    counts, _ = np.histogramdd(points, edges)
    hits, _ = np.histogramdd(points, edges, weights=holds[rows])
    across, up = (own.tolist() for own in edges)
    return [
        _corners(across[i : i + 2], up[j : j + 2])
        | {"share": float(hits[i, j] / counts[i, j]), "rows": int(counts[i, j])}
        for i, j in np.argwhere(counts)
    ]


def map_of(found: Regions, box: Box) -> Map:
    """Over two inputs, in the rows that meet the rest of the rule."""
    chosen = _choose_sides(found, box)
    rest = box
    for side in chosen:
        rest = with_side(rest, side, np.arange(len(box[side])) < found.inputs[side].null)
    sides = [found.inputs[side] for side in chosen]
    rows = inside(rest, [own.codes for own in found.inputs])
    across, *up = (_stretches(box[side], _edges(found.inputs[side])) for side in chosen)
    outlines = [_corners(x, y) for x in across for y in (up[0] if up else [[0.0, 1.0]])]
    return Map(sides, _tiles(sides, found.holds, rows), outlines)
