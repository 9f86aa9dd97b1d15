"""How the risk moves with the decisions: over a surface, and along the frontiers with no hedge."""

from collections.abc import Iterator

import pandas as pd

from hedgeray.analysis.findings.rows import Finding, Rows, on_trust, share_of, span, trusted
from hedgeray.analysis.wording import amount, listed, percent, text
from hedgeray.store.doubts import in_words
from hedgeray.store.surfaces import STEPS

_LEVERS = {"price": "price", "vpq": "VPQ"}


def _on_least(points: pd.DataFrame, least: pd.DataFrame, steps: list[str]) -> Iterator[str]:
    yield (
        f"The least risk √B of those drawn is {span(least['risk'], amount)}, over "
        f"{in_words(len(least), 'surface')}."
    )
    ends = points.groupby("surface")[steps]
    is_on_edge = ((least[steps] == ends.min()) | (least[steps] == ends.max())).any(axis=1)
    if is_on_edge.any():
        yield (
            f"It lies on an edge in {share_of(int(is_on_edge.sum()), len(least), 'surface')}, "
            "where the optimum may be beyond what is drawn."
        )


def _rises(points: pd.DataFrame, least: pd.DataFrame, steps: list[str]) -> Iterator[str]:
    """Along each line through a surface's least point."""
    for step in steps:
        held = [name for name in steps if name != step]
        is_in_line = (points[held] == least.loc[points["surface"], held].to_numpy()).all(axis=1)
        worst = points[is_in_line].groupby("surface")["risk"].max()
        factors = (worst / least["risk"])[least["risk"] > 0]
        if len(factors):
            lever = _LEVERS[step.removesuffix("_step")]
            yield f"by {span(factors, amount)} if only the {lever} is wrong"


def surface(rows: Rows) -> Iterator[Finding]:
    steps = [name for name in STEPS if name in rows.axes.keys]
    risks = rows.read(["variance"])["variance"] ** 0.5
    points = rows.axes.keys[steps].astype(float).assign(risk=risks, surface=rows.groups(STEPS))
    points = points.dropna(subset="risk")
    if points.empty:
        yield Finding("The least risk", "No price and VPQ here has a variance.")
        return
    least = points.loc[points.groupby("surface")["risk"].idxmin()].set_index("surface")
    yield Finding("The least risk", " ".join(_on_least(points, least, steps)))
    if rises := list(_rises(points, least, steps)):
        words = f"At worst, within what is drawn, that risk is multiplied {listed(rises)}."
        yield Finding("A wrong decision", words)


def _on_levers(cells: pd.DataFrame, opening: str) -> Iterator[Finding]:
    costs = []
    for lever, words in _LEVERS.items():
        factors = (cells[f"{lever}_only_risk"] / cells["unhedged_risk"]).dropna()
        if len(factors):
            costs.append(f"by {span(factors, amount)} if only the {words} is moved")
    if costs:
        words = f"{opening}, the least risk is multiplied {listed(costs)}."
        yield Finding("Which lever to use", words)


def unhedged(rows: Rows) -> Iterator[Finding]:
    """Of the step from the highest target to the next, if there are several."""
    found = rows.read(["unhedged_risk", *(f"{lever}_only_risk" for lever in _LEVERS)])
    found = found[found["unhedged_risk"] > 0]
    if found.empty:
        yield Finding("With no hedging", "No cell has a target that can be met at some risk.")
        return
    doubted = rows.doubted()
    cells = trusted(found, doubted)
    highest = amount(cells["unhedged_risk"].max())
    risks = f"The least risk for a target is up to {highest}, over {in_words(len(cells))}."
    yield Finding("With no hedging", " ".join([risks, *on_trust(found, doubted)]))

    kind = rows.axes.fixed.get("target_kind")
    targets = rows.read(["target_value"])["target_value"][cells.index]
    if not kind or "target_value" not in rows.axes.gridded or targets.nunique() < 2:
        yield from _on_levers(cells, "At the same mean")
        return
    *_, lower, top = sorted(targets.unique())
    markets = rows.groups(["target_value"])
    at_lower, at_top = (cells[targets == each].groupby(markets).first() for each in (lower, top))
    cuts = (1 - at_lower["unhedged_risk"] / at_top["unhedged_risk"]).dropna()
    if len(cuts):
        yield Finding(
            "Aiming lower",
            f"A target {kind} of {text(lower)} in place of {text(top)} cuts that risk by "
            f"{span(cuts, percent)}, over {in_words(len(cuts), 'market')}.",
        )
    yield from _on_levers(at_lower, f"At a target {kind} of {text(lower)}")
