"""Estimators of Sobol indices.

Of an outcome's variance, an input's first index is the share Var(E[y | x]) that it explains alone.
Its total index is the share E[Var(y | the others)] that is left once all the others are known.
Each estimator returns `[input, order]`, with the first index and then the total.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from hedgeray.analysis.levels import Levels, group_codes
from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.design.saltelli import ENDS


def _explained(centred: Floats, groups: Ints) -> float:
    """The share of the variance that lies between some groups of rows."""
    sums = np.bincount(groups, centred)
    between = np.sum(sums**2 / np.bincount(groups).clip(1))
    return float(between / np.sum(centred**2))


def on_grid(outcome: Floats, factors: Sequence[Levels]) -> Floats:
    """The definitions themselves, with every row as likely as any other."""
    centred = outcome - outcome.mean()
    indices = np.empty((len(factors), 2))
    for place, factor in enumerate(factors):
        others = group_codes([*factors[:place], *factors[place + 1 :]], len(outcome))
        indices[place] = _explained(centred, factor.codes), 1 - _explained(centred, others)
    # Rounding would show an idle input as 1e-32, or as −2e-16.
    return indices.round(12) + 0.0


def on_saltelli(outcome: Floats) -> Floats:
    """From `[base point, point, grid point]`: Saltelli's 2010 estimator, and Jansen's.

    With one grid point these are `scipy.stats.sobol_indices`, which takes no grid, and no count
    but a power of two.
    """
    ends = outcome[:, :ENDS]
    b = ends[:, 1:] - ends.mean()
    change = outcome[:, ENDS:] - ends[:, :1]
    first = np.mean(b.mean(axis=2) * change.mean(axis=2), axis=0)
    total = np.mean(change**2, axis=(0, 2)) / 2
    return np.asarray(np.column_stack([first, total]) / ends.var())


def cut_in_bins(values: Floats) -> Ints:
    """About the cube root as many bins as values, of equal counts. Null has the last to itself."""
    count = round(len(values) ** (1 / 3))
    edges = np.nanquantile(values, np.arange(1, count) / count)
    return np.where(np.isnan(values), count, np.searchsorted(edges, values))


def explained_by_lines(outcome: Floats, values: Floats, bins: Ints) -> tuple[float, float]:
    """The share of the variance that a line in each bin explains, and its part from chance.

    That part is what the lines' freedom would gain on independent points.
    """
    counts = np.bincount(bins)
    known = np.nan_to_num(values)
    centred = outcome - outcome.mean()
    offsets = known - (np.bincount(bins, known) / counts.clip(1))[bins]
    spreads = np.bincount(bins, offsets**2)
    is_sloped = spreads > 0
    by_slopes = np.bincount(bins, offsets * centred)[is_sloped] ** 2 / spreads[is_sloped]
    share = _explained(centred, bins) + by_slopes.sum() / np.sum(centred**2)
    freedom = np.count_nonzero(counts) + np.count_nonzero(is_sloped)
    return share, (1 - share) * (freedom - 1) / (len(outcome) - freedom)


def jackknife(estimate: Callable[[Mask], Floats], blocks: Ints) -> tuple[Floats, Floats]:
    """An estimate from all units, and its standard error from leaving out each block of them."""
    masks = itertools.chain([blocks >= 0], (blocks != each for each in np.unique(blocks)))
    # An outcome that varies in one block alone has no error that can be told.
    with np.errstate(invalid="ignore", divide="ignore"):
        whole, *rest = map(estimate, masks)
        return whole, np.sqrt((len(rest) - 1) * np.var(rest, axis=0))
