"""Cover the rows where a condition holds with a few boxes, and measure them on other rows."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hedgeray.analysis.bins import Bins
from hedgeray.analysis.boxes import Box, Search, inside
from hedgeray.core.aliases import Ints, Mask

_HELD_OUT_ONE_IN = 3
_MOST_FITTED = 60_000
"""More rows would not move a bound."""
_LEAST_COVERAGE = 0.02
_LEAST_UNITS = 3
"""A rule must newly cover that share of the rows where the condition holds, in so many units."""
_TIE_BREAK = 1e-3
"""The score of a row that an earlier rule covers. It keeps a later one from avoiding it."""


class Share(NamedTuple):
    value: float
    error: float


class Rule(NamedTuple):
    """A box, and how it did on the rows held out. A share of no rows is NaN."""

    box: Box
    sql: str
    coverage: Share
    purity: Share
    rows: int
    joint_coverage: float
    joint_purity: float


def hold_out(units: Ints, holds: Mask) -> Mask:
    """Every third unit, in the order of how often the condition holds, and then of their ids.

    `units` numbers each row's market or cell, in the order of the ids, which are hashes.
    """
    shares = np.bincount(units, holds) / np.bincount(units)
    ranks = np.argsort(np.argsort(shares, kind="stable"))
    return np.asarray(ranks[units] % _HELD_OUT_ONE_IN == 1)


def shuffled(rows: Ints, ids: Ints) -> Ints:
    """Enough to fit on, in the order of their ids, which does not depend on how they are stored."""
    return rows[np.argsort(ids[rows])[:_MOST_FITTED]]


def _count_units(units: Ints) -> int:
    return int(np.count_nonzero(np.bincount(units)))


def find_boxes(
    inputs: Sequence[Bins], holds: Mask, units: Ints, rows: Ints, purity: float
) -> Iterator[Box]:
    """Each is the best on some `rows`, given those before it.

    A row scores 1 − purity if it is newly covered, and −purity if the condition fails in it. So
    a slice belongs in a box only if it is that pure itself.
    """
    codes = [own.codes[rows] for own in inputs]
    wanted = holds[rows]
    uncovered = wanted.copy()
    while uncovered.any():
        scores = np.where(wanted, (1 - purity) * np.where(uncovered, 1, _TIE_BREAK), -purity)
        box = Search(inputs, rows, scores).best()
        if box is None:
            return
        new = uncovered & inside(box, codes)
        is_slight = new.sum() < _LEAST_COVERAGE * wanted.sum()
        if is_slight or _count_units(units[rows[new]]) < _LEAST_UNITS:
            return
        uncovered &= ~new
        yield box


def _share(part: Mask, whole: Mask, units: Ints) -> Share:
    """Agresti and Coull's error, which is not 0 at 100%. A unit's rows count as one."""
    if not whole.any():
        return Share(math.nan, math.nan)
    value = float(part[whole].mean())
    count = _count_units(units[whole])
    shrunk = (value * count + 2) / (count + 4)
    return Share(value, math.sqrt(shrunk * (1 - shrunk) / (count + 4)))


def measure(
    boxes: Sequence[Box], inputs: Sequence[Bins], holds: Mask, units: Ints, rows: Ints
) -> Iterator[Rule]:
    codes = [own.codes[rows] for own in inputs]
    wanted = holds[rows]
    own_units = units[rows]
    so_far = np.zeros(len(rows), bool)
    for box in boxes:
        chosen = inside(box, codes)
        so_far |= chosen
        terms = [own.sql(side) for own, side in zip(inputs, box, strict=True) if not side.all()]
        yield Rule(
            box,
            " and ".join(terms) or "true",
            coverage=_share(chosen, wanted, own_units),
            purity=_share(wanted, chosen, own_units),
            rows=int(chosen.sum()),
            joint_coverage=_share(so_far, wanted, own_units).value,
            joint_purity=_share(wanted, so_far, own_units).value,
        )
