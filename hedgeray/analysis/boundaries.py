"""What some searches for a boundary found, in words."""

from collections.abc import Iterator

import pandas as pd

from hedgeray.store.doubts import in_words
from hedgeray.studies.searching import CROSSING


def span(values: pd.Series) -> str:
    """Such as "2" or "2 to 6"."""
    least, most = (f"{value:,.6g}" for value in (values.min(), values.max()))
    return least if least == most else f"{least} to {most}"


def _on_roots(rows: pd.DataFrame, cells: pd.DataFrame) -> Iterator[str]:
    counts = {
        "one root": (cells["roots"] == 1).sum(),
        "several": (cells["roots"] > 1).sum(),
        "none": (cells["roots"] == 0).sum(),
    }
    if not counts["one root"]:
        counts = {"several roots": counts["several"], "no root": counts["none"]}
    yield ", ".join(f"{words} in {in_words(n)}" for words, n in counts.items() if n) + "."
    roots = rows.dropna(subset="root")
    if len(roots) > 1:
        yield f"The roots run from {span(roots['root'])}."
    rootless = cells[cells["roots"] == 0]
    sides = {"above": rootless["least"] > rootless["level"]}
    sides["below"] = rootless["most"] < rootless["level"]
    for side, stays in sides.items():
        if stays.any():
            yield f"In {in_words(stays.sum())} every value met was {side} the level."


def cautions(cells: pd.DataFrame) -> Iterator[str]:
    """On what was met besides roots. `cells` has one row for each."""
    jumps = cells["first_jump"].dropna()
    if len(jumps):
        yield (
            f"In {in_words(len(jumps))} the result jumps over the level, which is no root "
            f"(`first_jump`: {span(jumps)})."
        )
    is_nowhere = cells["defined_low"].isna()
    if count := is_nowhere.sum():
        yield f"In {in_words(count)} the result was null at every point of the scan."
    if count := ((cells["gaps"] > 0) & ~is_nowhere).sum():
        yield (
            f"In {in_words(count)} the result is null over part of the range, whose edge is no "
            "root (`defined_low`, `defined_high`)."
        )
    if count := (cells["touches"] > 0).sum():
        yield (
            f"In {in_words(count)} the result meets the level without a clear crossing, or only at "
            "such an edge (`touches`)."
        )


def findings(rows: pd.DataFrame) -> Iterator[str]:
    """For the rows of the `boundary` table. Failed ones are passed over."""
    searched = rows.dropna(subset="roots")
    for _, own in searched.groupby(["of", "along"]):
        cells = own[own[CROSSING] == 1]
        first = cells.iloc[0]
        ends = pd.concat([cells["low"], cells["high"]])
        headline, *others = _on_roots(own, cells)
        yield (
            f"{first['of']} = {span(cells['level'])}, for {first['along']} from {span(ends)}: "
            f"{headline}"
        )
        yield from others
        yield from cautions(cells)
    if len(searched):
        yield (
            f"The scan has {searched['points'].min():.0f} points, and may miss two roots that lie "
            "between neighbours. To look closer, raise boundary.points."
        )
