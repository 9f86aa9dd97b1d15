"""Find the box of inputs whose rows have the largest sum of scores.

As in Friedman and Fisher's PRIM, thin slices are peeled off until the box is pure. From several
boxes on that way, and around a few rows, each side is then moved to its best place. Bounds that
add little are dropped.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hedgeray.analysis.bins import Bins
from hedgeray.core.aliases import Floats, Ints, Mask

Box = tuple[Mask, ...]
"""For each input, the bins that it allows."""
_PEEL = 0.05
_STARTS = 8
_SEEDS = 12
_LEAST_WORTH = 0.02
"""The share of a box's score that a bound must earn, to be worth reading."""
_TOLERANCE = 1e-9


def inside(box: Box, codes: Sequence[Ints]) -> Mask:
    """Which rows lie in a box, given their bins."""
    rows = np.ones(len(codes[0]), bool)
    for allowed, own in zip(box, codes, strict=True):
        if not allowed.all():
            rows &= allowed[own]
    return rows


def with_side(box: Box, side: int, allowed: Mask | None = None) -> Box:
    """By default, that side allows all."""
    return *box[:side], np.ones_like(box[side]) if allowed is None else allowed, *box[side + 1 :]


def _best_bins(sums: Floats, is_ordered: bool) -> Mask:
    """Those with the largest total. Ordered ones must be a stretch, with or without null."""
    allowed = sums > 0
    if is_ordered:
        running = np.append(0, np.cumsum(sums[:-1]))
        stop = np.argmax(running - np.minimum.accumulate(running))
        start = np.argmin(running[: stop + 1])
        allowed[:-1] = False
        allowed[start:stop] = True
    return allowed


def _slices(counts: Ints, is_ordered: bool) -> Iterator[Mask]:
    """The sets of bins that could be peeled next, given the rows that the box has in each."""
    places = np.arange(len(counts))
    if not is_ordered:
        yield from (places == place for place in places)
        return
    yield places == places[-1]
    least = _PEEL * counts.sum()
    below = np.cumsum(counts) - counts
    above = counts[:-1].sum() - np.cumsum(counts)
    yield (below < least) & (places < places[-1])
    yield (above < least) & (places < places[-1])


def _loosened(allowed: Mask, is_ordered: bool) -> Iterator[Mask]:
    """A side with no bounds, without one of them, and without null beside its values."""
    yield np.ones_like(allowed)
    chosen = np.flatnonzero(allowed[:-1])
    if is_ordered and len(chosen):
        places = np.arange(len(allowed) - 1)
        yield np.append(places >= chosen[0], allowed[-1])
        yield np.append(places <= chosen[-1], allowed[-1])
    if len(chosen) and allowed[-1] and not allowed.all():
        yield np.append(allowed[:-1], False)


class Search:
    """Among some of the rows, in a random order, each of which has a score."""

    def __init__(self, inputs: Sequence[Bins], rows: Ints, scores: Floats) -> None:
        self._inputs = inputs
        self._codes = [own.codes[rows] for own in inputs]
        self._scores = scores

    def score(self, box: Box) -> float:
        return float(self._scores[inside(box, self._codes)].sum())

    def _sums(self, side: int, rows: Ints | Mask) -> Floats:
        size = self._inputs[side].null + 1
        return np.bincount(self._codes[side][rows], self._scores[rows], size).astype(float)

    def _peels(self, rows: Ints) -> Iterator[tuple[float, int, Mask]]:
        """Each slice's mean score, side and bins."""
        for side, own in enumerate(self._inputs):
            counts = np.bincount(self._codes[side][rows], minlength=own.null + 1)
            sums = self._sums(side, rows)
            for bins in _slices(counts, own.is_ordered):
                if 0 < counts[bins].sum() < len(rows):
                    yield sums[bins].sum() / counts[bins].sum(), side, bins

    def _peeling(self) -> Iterator[Box]:
        box = tuple(np.ones(own.null + 1, bool) for own in self._inputs)
        rows = np.arange(len(self._scores))
        yield box
        while self._scores[rows].min() < 0 and (peels := list(self._peels(rows))):
            _, side, bins = min(peels, key=lambda peel: peel[0])
            box = with_side(box, side, box[side] & ~bins)
            rows = rows[~bins[self._codes[side][rows]]]
            yield box

    def _polished(self, box: Box) -> Box:
        best = self.score(box)
        is_moving = True
        while is_moving:
            is_moving = False
            for side, own in enumerate(self._inputs):
                sums = self._sums(side, inside(with_side(box, side), self._codes))
                allowed = _best_bins(sums, own.is_ordered)
                if allowed.any() and sums[allowed].sum() > best + _TOLERANCE:
                    box = with_side(box, side, allowed)
                    best = sums[allowed].sum()
                    is_moving = True
        return box

    def _simpler(self, box: Box) -> Iterator[Box]:
        for side, own in enumerate(self._inputs):
            for allowed in _loosened(box[side], own.is_ordered):
                if not np.array_equal(allowed, box[side]):
                    yield with_side(box, side, allowed)

    def _pruned(self, box: Box) -> Box:
        full = self.score(box)
        # A bound that keeps out one row is chance, unless the rows are very few.
        one_row = min(-self._scores.min(), full / 10)
        least = full - max(_LEAST_WORTH * full, one_row) - _TOLERANCE
        while simpler := max(self._simpler(box), key=self.score, default=None):
            if self.score(simpler) < least:
                break
            box = simpler
        return box

    def _around(self, row: int) -> Box:
        """A small box, from which a region that peeling passed over can grow."""
        sides = []
        for own, codes in zip(self._inputs, self._codes, strict=True):
            places = np.arange(own.null + 1)
            reach = own.null // _STARTS if own.is_ordered else 0
            is_alike = (places == own.null) == (codes[row] == own.null)
            sides.append((abs(places - codes[row]) <= reach) & is_alike)
        return tuple(sides)

    def best(self) -> Box | None:
        """None if no box with a positive score was found."""
        peeled = list(self._peeling())
        places = np.unique(np.linspace(0, len(peeled) - 1, _STARTS).round().astype(int))
        seeds = np.flatnonzero(self._scores == self._scores.max())[:_SEEDS]
        starts = [*(peeled[place] for place in places), *map(self._around, seeds)]
        box = max(map(self._polished, starts), key=self.score)
        return self._pruned(box) if self.score(box) > 0 else None
