"""The geometry of a map: each cell's edges, and the line on which its value is zero.

Each group of rows is a grid of its own, which may be unevenly spaced and have holes.
"""

import numpy as np
import pandas as pd

_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))
_VALUE = 2
"""Where a node has its value: after x and y."""


def edges(values: pd.Series, groups: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each cell reaches half way to its neighbours."""
    cells = pd.DataFrame({"group": groups, "value": values.astype(float)})
    steps = cells.dropna().drop_duplicates().sort_values(["group", "value"])
    within = steps.groupby("group")["value"]
    below = within.diff()
    above = -within.diff(-1)
    alone = (steps["value"].abs() / 50).replace(0, 1)
    steps["low"] = steps["value"] - below.fillna(above).fillna(alone) / 2
    steps["high"] = steps["value"] + above.fillna(below).fillna(alone) / 2
    found = cells.merge(steps, how="left", on=["group", "value"]).set_axis(cells.index)
    return found["low"], found["high"]


def zero_line(x: pd.Series, y: pd.Series, values: pd.Series, groups: pd.Series) -> pd.DataFrame:
    """Segments of the line, by marching squares, each indexed by a row of its group.

    The line is interpolated between neighbours of opposite sign, and stops at undefined ones.
    """
    nodes = pd.DataFrame({"x": x, "y": y, "value": values}).astype(float)
    across = nodes["x"].groupby(groups).rank(method="dense")
    up = nodes["y"].groupby(groups).rank(method="dense")
    lookup = nodes.set_axis(pd.MultiIndex.from_arrays([groups, across, up]))
    lookup = lookup[~lookup.index.duplicated()]
    # By square, corner and then x, y or value. Each row is its square's lower left corner.
    starts = np.stack(
        [
            lookup.reindex(pd.MultiIndex.from_arrays([groups, across + right, up + above]))
            for right, above in _CORNERS
        ],
        axis=1,
    )
    ends = np.roll(starts, -1, axis=1)
    first = starts[..., _VALUE]
    second = ends[..., _VALUE]
    crossed = ((first < 0) & (second >= 0)) | ((first >= 0) & (second < 0))
    crossed &= (crossed.sum(axis=1) % 2 == 0)[:, None]
    share = first[crossed] / (first[crossed] - second[crossed])
    points = starts[crossed] + share[:, None] * (ends[crossed] - starts[crossed])
    # A square's crossings pair off into segments.
    squares, _ = np.nonzero(crossed)
    return pd.DataFrame(
        points[:, :_VALUE].reshape(-1, 4),
        index=nodes.index[squares[::2]],
        columns=["zero_x", "zero_y", "zero_x2", "zero_y2"],
    )
