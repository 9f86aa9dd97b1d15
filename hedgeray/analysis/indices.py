"""The Sobol indices of one group of rows, by the best estimator that their design allows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgeray.analysis import sobol
from hedgeray.analysis.levels import Levels, combined, numbered
from hedgeray.analysis.samples import Placed
from hedgeray.analysis.ties import Factors
from hedgeray.core.aliases import Floats, Ints, Mask
from hedgeray.design.saltelli import ENDS, SCRAMBLES
from hedgeray.design.sampling import SALTELLI

LEAST_POINTS = 16
_STRETCHES = 16
_EVEN_METHODS = ("sobol", SALTELLI)
_MOST_BROKEN = 0.01
"""A share of the base points. To drop more for their mixed points alone would bias the indices."""


class Indices(NamedTuple):
    """Both arrays are `[input, order]`, with NaN for what the design cannot tell."""

    names: list[tuple[str, ...]]
    values: Floats
    errors: Floats
    rows: int
    """How many they rest on."""
    points: int | None = None
    """The same in sampled points, or base points."""


@dataclass(frozen=True)
class Rows:
    """Rows that have an outcome."""

    outcome: Floats
    inputs: Mapping[str, Levels]
    """Those that vary in them."""
    grid: Factors
    """Those that were not sampled."""
    sample: Placed | None

    def on_grid(self, chosen: Mask, points: Levels) -> Floats:
        """The indices of the sample as a whole, and then of each factor of the grid."""
        factors = [Levels(own.codes[chosen], own.values) for own in (points, *self.grid.values())]
        return sobol.on_grid(self.outcome[chosen], factors)


def _exact(rows: Rows) -> Indices:
    values = sobol.on_grid(rows.outcome, list(rows.grid.values()))
    return Indices(list(rows.grid), values, np.full_like(values, np.nan), len(rows.outcome))


def _names(rows: Rows, sample: Placed) -> list[tuple[str, ...]]:
    return [*((name,) for name in sample.names), *rows.grid]


def _from_saltelli(rows: Rows, sample: Placed, layout: Ints) -> Indices | None:
    """None if too few base points are whole.

    Where the rows fill a box, a base point whose A and B lie in it has all its points there.
    So the whole ones are a design for that box. In any other shape they are a design for nothing.
    """
    grid_points = combined(*rows.grid.values(), numbered(np.zeros_like(sample.points)))
    row_at = np.full((layout.max() + 1, len(grid_points)), -1)
    row_at[sample.points, grid_points.codes] = np.arange(len(rows.outcome))
    is_there = row_at[layout] >= 0
    is_whole = is_there.all(axis=(1, 2))
    has_ends = np.any(is_there[:, :ENDS].all(axis=1), axis=1)
    if is_whole.sum() < max(LEAST_POINTS, (1 - _MOST_BROKEN) * has_ends.sum()):
        return None
    whole = row_at[layout[is_whole]]
    outcome = rows.outcome[whole]
    points = numbered(sample.points)

    def estimate(chosen: Mask) -> Floats:
        of_sample = sobol.on_saltelli(outcome[chosen])
        if not rows.grid:
            return of_sample
        is_end = np.zeros(len(rows.outcome), bool)
        is_end[whole[chosen, :ENDS]] = True
        return np.vstack([of_sample, rows.on_grid(is_end, points)[1:]])

    values, errors = sobol.jackknife(estimate, np.flatnonzero(is_whole) % SCRAMBLES)
    return Indices(_names(rows, sample), values, errors, len(np.unique(whole)), len(whole))


class _Regression:
    """The first indices of sampled inputs, from the mean outcome at each point."""

    def __init__(self, rows: Rows, sample: Placed, points: Levels) -> None:
        self._means = np.bincount(points.codes, rows.outcome) / np.bincount(points.codes)
        a_row = np.zeros(len(points), np.int64)
        a_row[points.codes] = np.arange(len(points.codes))
        self._sides = [rows.inputs[name].by_row()[a_row] for name in sample.names]
        self._bins = list(map(sobol.cut_in_bins, self._sides))

    def shares(self, chosen: Mask) -> Floats:
        """`[input, 2]`: what each explains of the means' variance, and the part from chance."""
        means = self._means[chosen]
        if np.ptp(means) == 0:
            return np.zeros((len(self._sides), 2))
        sides = zip(self._sides, self._bins, strict=True)
        return np.array([sobol.explained_by_lines(means, x[chosen], b[chosen]) for x, b in sides])


def _from_points(rows: Rows, sample: Placed, is_usable: Mask) -> Indices | None:
    points = numbered(sample.points)
    order = np.unique(points.codes[is_usable])
    if len(order) < LEAST_POINTS:
        return None
    regression = _Regression(rows, sample, points)

    def estimate(chosen: Mask) -> Floats:
        """`[input, 3]`: the two indices, and the first's part from chance."""
        is_chosen = np.zeros(len(points), bool)
        is_chosen[order[chosen]] = True
        gridded = np.pad(rows.on_grid(is_chosen[points.codes], points), [(0, 0), (0, 1)])
        if len(sample.names) == 1:
            return gridded
        share, chance = regression.shares(is_chosen).T * gridded[0, 0]
        first = share if sample.method in _EVEN_METHODS else (share - chance).clip(0)
        sampled = np.column_stack([first, np.full_like(share, np.nan), chance])
        return np.vstack([sampled, gridded[1:]])

    # Stretches of a Sobol sequence are balanced, as its every sixteenth point would not be.
    values, errors = sobol.jackknife(estimate, np.arange(len(order)) * _STRETCHES // len(order))
    # Sobol points gain almost nothing by chance, until gaps or a rough outcome spoil their balance.
    errors[:, 0] = np.hypot(errors[:, 0], values[:, 2])
    used = int(is_usable.sum())
    return Indices(_names(rows, sample), values[:, :2], errors[:, :2], used, len(order))


def estimate_indices(rows: Rows) -> Indices | None:
    """None if a sample has too few points."""
    sample = rows.sample
    if sample is None:
        return _exact(rows)
    if sample.layout is None:
        return _from_points(rows, sample, np.ones(len(rows.outcome), bool))
    found = _from_saltelli(rows, sample, sample.layout) if len(sample.names) > 1 else None
    # The mixed points repeat the values of A and B, so they would pass for more than they are.
    return found or _from_points(rows, sample, np.isin(sample.points, sample.layout[:, :ENDS]))
