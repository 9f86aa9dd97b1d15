"""Sets of ids, which may have tens of millions of members."""

from collections.abc import Iterable

import numpy as np

from hedgeray.core.aliases import Ints, Mask


def joined(pieces: Iterable[Ints]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *pieces])


def distinct(pieces: Iterable[Ints]) -> Ints:
    """The ids of some arrays, sorted, each once. `np.unique` would take far more memory."""
    ids = joined(pieces)
    ids.sort()
    is_first = np.ones(len(ids), bool)
    is_first[1:] = ids[1:] != ids[:-1]
    return ids if is_first.all() else ids[is_first]


class IdSet:
    """A set of ids at eight bytes each, as a few sorted runs."""

    def __init__(self, sorted_ids: Ints) -> None:
        self._runs = [sorted_ids] if len(sorted_ids) else []

    def holds(self, ids: Ints) -> Mask:
        found = np.zeros(ids.size, bool)
        if self._runs:
            # Sorted searches stay in the processor's cache.
            order = np.argsort(ids, axis=None)
            ordered = ids.ravel()[order]
            for run in self._runs:
                found[order] |= run.take(run.searchsorted(ordered), mode="clip") == ordered
        return found.reshape(ids.shape)

    def claim(self, ids: Ints) -> Mask:
        """Add ids, and mark the first place of each that is new."""
        unique, places = np.unique(ids, return_index=True)
        new = ~self.holds(unique)
        run = unique[new]
        while self._runs and len(self._runs[-1]) <= len(run):
            run = np.sort(np.concatenate([self._runs.pop(), run]))
        if len(run):
            self._runs.append(run)
        claimed = np.zeros(ids.size, bool)
        claimed[places[new]] = True
        return claimed.reshape(ids.shape)
