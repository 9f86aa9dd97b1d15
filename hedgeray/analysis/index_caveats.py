"""The reasons not to take a group's Sobol indices at their word."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hedgeray.analysis.indices import Indices, Rows
from hedgeray.analysis.levels import Levels, combined, numbered
from hedgeray.analysis.observations import Observations
from hedgeray.analysis.samples import DRAWS, Placed
from hedgeray.core.aliases import Floats, Mask
from hedgeray.design.sampling import SALTELLI
from hedgeray.store.doubts import in_words

_UNEVEN = 1.25
"""The widest step of an axis over its narrowest. Rounded values stay below it."""
_CORRELATED = 0.2
_MOST_NOISE = 0.05
_FEW_POINTS = 128
_OUTLIERS = 0.01
"""The share of the rows that should not carry half of the variance."""


class Caveat(NamedTuple):
    code: str
    words: str


def share(fraction: float) -> str:
    """A percentage that is never rounded to none or all."""
    if 0 < fraction < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < fraction < 1 else f"{fraction:.0%}"


def of_nulls(seen: Observations, of: str, kept: Mask) -> Iterator[Caveat]:
    is_null = kept & np.isnan(seen.outcome)
    if not is_null.any():
        return
    if is_null.sum() == kept.sum():
        yield Caveat("nulls", f"{of} is null in every row{seen.why_null(is_null)}.")
        return
    test = f"{of} is null" if of.isidentifier() else f"({of}) is null"
    yield Caveat(
        "nulls",
        f"{of} is null in {is_null.sum():,} of {kept.sum():,} rows{seen.why_null(is_null)}. The "
        "indices are of the rest alone, and miss what makes it null. To see where that is, give "
        f'`hedgeray regions` the condition "{test}".',
    )


def of_lost_inputs(of: str, names: Iterable[str]) -> Iterator[Caveat]:
    for name in names:
        words = f"{of} is null at all values of {name} but one, so {name} has no index."
        yield Caveat("nulls", words)


def _share_of_box(seen: Observations, used: Mask, sample: Placed) -> float:
    """The used rows, over all the stored ones that lie within their bounds."""
    is_inside = np.ones(len(used), bool)
    for name, own in seen.inputs.items():
        codes = own.codes[used]
        if name in sample.names:
            is_inside &= (codes.min() <= own.codes) & (own.codes <= codes.max())
        elif name not in sample.derived:
            is_inside &= (np.bincount(codes, minlength=len(own)) > 0)[own.codes]
    return float(used.sum() / is_inside.sum())


def _of_holes(seen: Observations, used: Mask, rows: Rows) -> Iterator[Caveat]:
    factors = [*rows.grid.values(), *([numbered(rows.sample.points)] if rows.sample else [])]
    cells = len(combined(*factors))
    if cells < len(rows.outcome):
        yield Caveat(
            "repeated",
            "Some rows have the same inputs, so a part of the variance belongs to no input and "
            'swells every total. Keep one row of each with --where, as in "crossing = 1".',
        )
    filled = cells / math.prod(map(len, factors))
    if rows.sample and len(rows.sample.names) > 1:
        filled = min(filled, _share_of_box(seen, used, rows.sample))
    if filled < 1:
        yield Caveat(
            "dependent",
            f"The rows fill {share(filled)} of the {'box' if rows.sample else 'grid'} that they "
            "span, so their inputs are not independent. A first index then includes effects of "
            "other inputs, and a total may fall below it. To avoid that, keep to ranges of the "
            "inputs that have no gaps, with --where.",
        )


def _ranks(column: Levels) -> Floats:
    return np.cumsum(np.bincount(column.codes))[column.codes].astype(float)


def _of_draws(rows: Rows, sample: Placed) -> Iterator[Caveat]:
    ranks = {name: _ranks(rows.inputs[name]) for name in sample.names}
    pairs = itertools.combinations(ranks, 2)
    correlations = {(a, b): np.corrcoef(ranks[a], ranks[b])[0, 1] for a, b in pairs}
    strong = [pair for pair, value in correlations.items() if abs(value) > _CORRELATED]
    if strong:
        one, other = max(strong, key=lambda pair: abs(correlations[pair]))
        yield Caveat(
            "dependent",
            f"A fit's errors are correlated, those of {one} and {other} by "
            f"{correlations[one, other]:.2f}. A first index includes the effects of the inputs "
            "that move with its own, so the indices may sum to more than 1.",
        )


def _of_grid(rows: Rows) -> Iterator[Caveat]:
    for names, factor in rows.grid.items():
        if len(names) > 1:
            *first, last = names
            yield Caveat(
                "tied",
                f"{', '.join(first)} and {last} do not vary apart, so they share one index. To "
                "part them, cross them as axes of their own, or hold one with --by.",
            )
        elif not factor.is_text and names[0] != "seed":
            steps = np.diff(factor.values[~np.isnan(factor.values)])
            if len(steps) and steps.max() > _UNEVEN * steps.min():
                yield Caveat(
                    "uneven",
                    f"The values of {names[0]} are unevenly spaced, and each counts equally. So "
                    "the indices give more weight to where they lie close.",
                )


def _of_sample(sample: Placed, found: Indices) -> Iterator[Caveat]:
    if np.isnan(found.values[:, 1]).any():
        remedies = {
            SALTELLI: "Too few base points have all their rows for total indices. Run the sweep "
            "again on ranges of the inputs in which every row is wanted and has a value.",
            DRAWS: "Draws give only first indices. For totals, sample independent inputs in "
            "another study, with sample.method=saltelli.",
        }
        plain = (
            "This sample gives only first indices, which miss what inputs do together. For "
            "totals, run the sweep with sample.method=saltelli, or on a full grid."
        )
        yield Caveat("first_only", remedies.get(sample.method, plain))
    if found.points and found.points < _FEW_POINTS:
        yield Caveat(
            "few_points",
            f"The indices rest on {in_words(found.points, 'point')} of the sample, so even their "
            "errors are rough. Raise sample.count.",
        )


def _of_outcome(errors: Floats | None, outcome: Floats, of: str) -> Iterator[Caveat]:
    squares = (outcome - outcome.mean()) ** 2
    noise = 0.0 if errors is None else np.nansum(errors**2) / squares.sum()
    if noise > _MOST_NOISE:
        yield Caveat(
            "noisy",
            f"Simulation error is {share(min(noise, 1))} of the variance of {of}, and the indices "
            "share it out too. Lower sim.rtol, or widen the inputs' ranges.",
        )
    count = int(_OUTLIERS * len(squares))
    carried = np.partition(squares, -count)[-count:].sum() / squares.sum() if count else 0
    if carried > 0.5:
        yield Caveat(
            "outliers",
            f"{_OUTLIERS:.0%} of the rows carry {share(carried)} of the variance of {of}, so the "
            "indices say little of the rest, and any errors may be too small. Try its logarithm, "
            "or narrower ranges.",
        )


def of_indices(
    seen: Observations, of: str, used: Mask, rows: Rows, found: Indices
) -> Iterator[Caveat]:
    yield from _of_holes(seen, used, rows)
    if rows.sample and rows.sample.method == DRAWS:
        yield from _of_draws(rows, rows.sample)
    yield from _of_grid(rows)
    if rows.sample:
        yield from _of_sample(rows.sample, found)
    yield from _of_outcome(None if seen.errors is None else seen.errors[used], rows.outcome, of)
