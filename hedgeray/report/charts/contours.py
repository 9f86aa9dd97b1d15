"""Lines of equal value on a map: where Δ is 0 in a sample, and the contours of a surface."""

from contextlib import suppress

import numpy as np
import pandas as pd

from hedgeray.core.aliases import Floats
from hedgeray.report.charts.grids import zero_line

_MESH = 31
_NEIGHBOURS = 30
_LEVELS = (0.04, 0.15, 0.35, 0.6, 0.85)
"""The shares of a surface that lie below each contour."""


def _zero_of_points(places: Floats, values: Floats) -> pd.DataFrame:
    """The first two coordinates are the map's. Any others are held at their medians."""
    # Slow to import, and only a sample needs them.
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import KDTree

    low, width = places.min(axis=0), np.ptp(places, axis=0)
    unit = (places - low) / np.where(width > 0, width, 1)
    is_defined = ~np.isnan(values)
    known = unit[is_defined]
    steps = np.linspace(0, 1, _MESH)
    mesh = np.tile(np.median(unit, axis=0), (_MESH**2, 1))
    mesh[:, :2] = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)

    # Far from points of both signs, an interpolant's zero would be its own invention.
    nearby = min(2 * unit.shape[1] + 4, len(known))
    _, nearest = KDTree(known).query(mesh, k=list(range(1, nearby + 1)))
    signs = values[is_defined][nearest] < 0
    _, closest = KDTree(unit).query(mesh)
    is_between = signs.any(axis=1) & ~signs.all(axis=1) & is_defined[closest]
    smooth = np.full(len(mesh), np.nan)
    spline = RBFInterpolator(known, values[is_defined], neighbors=_NEIGHBOURS, smoothing=1e-9)
    smooth[is_between] = spline(mesh[is_between])
    x, y = map(pd.Series, (low[:2] + mesh[:, :2] * width[:2]).T)
    return zero_line(x, y, pd.Series(smooth), pd.Series(0, x.index))


def sampled_zero_line(places: pd.DataFrame, values: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """As `zero_line`, through a thin-plate spline in all the `places`. The map's two come first."""
    lines = [zero_line(*[pd.Series(dtype=float)] * 4)]
    for _, own in places.astype(float).dropna().groupby(groups):
        own = own.drop_duplicates()
        found = values[own.index].to_numpy(float)
        if (found < 0).any() and (found > 0).any():
            # Too few points, or all in one plane, give no spline.
            with suppress(ValueError, np.linalg.LinAlgError):
                line = _zero_of_points(own.to_numpy(), found)
                lines.append(line.set_axis([own.index[0]] * len(line)))
    return pd.concat(lines)


def _labelled(line: pd.DataFrame) -> pd.Series:
    """Whether each segment carries its `group`'s label, as an upper one half way across does."""
    segments = line.reset_index(drop=True)
    own = segments.groupby("group")
    middle = own["zero_x"].transform("median")
    is_lower = segments["zero_y"] < own["zero_y"].transform("mean")
    order = segments.assign(is_lower=is_lower, off=(segments["zero_x"] - middle).abs())
    chosen = order.sort_values(["is_lower", "off"]).drop_duplicates("group").index
    return pd.Series(segments.index.isin(chosen), line.index)


def contours(x: pd.Series, y: pd.Series, values: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """As `zero_line`, at a few round levels in each group. One segment of each has its `level`."""
    by_group = values.groupby(groups)
    spread = by_group.max() - by_group.min()
    step = 10 ** np.floor(np.log10(spread.where(spread > 0) / 10))
    lines = []
    below = by_group.min()
    for share in _LEVELS:
        rounded = (by_group.quantile(share) / step).round() * step
        level = groups.map(rounded.where(rounded > below))
        below = rounded
        line = zero_line(x, y, values - level, groups)
        line = line.assign(group=groups[line.index].array, level=level[line.index].array)
        line["level"] = line["level"].where(_labelled(line).to_numpy())
        lines.append(line.drop(columns="group"))
    return pd.concat(lines)
