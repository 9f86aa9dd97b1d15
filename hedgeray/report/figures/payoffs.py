"""The curves and the table for a general payoff, whose decisions only its columns tell."""

from collections.abc import Sequence

from hedgeray.report.data.tables import StoredTable
from hedgeray.report.figures.catalogue import CURVES, LISTINGS, Listing, Plot, comparison, sides

_NEWSVENDORS_OWN = ("price", "vpq", "quantity")


def _plot(name: str) -> Plot:
    words = name.replace("_", " ")
    caption = f"The {words} that has the least risk."
    title = f"Optimal {words}"
    return Plot(f"optimal_{name}", "frontier", title, words.capitalize(), sides(name), caption)


def catalogue_for(frontier: StoredTable | None) -> tuple[Sequence[Plot], Sequence[Listing]]:
    """The curves and listings that suit a dataset."""
    if frontier is None or "payoff" not in frontier.fields:
        return CURVES, LISTINGS
    best = (name for name in frontier.fields if f"{name}_se" in frontier.fields)
    names = [name.removeprefix("best_") for name in best if name.startswith("best_")]
    first, *rest = (plot for plot in CURVES if plot.name not in _NEWSVENDORS_OWN)
    headings = {name: name.replace("_", " ").capitalize() for name in names}
    return (first, *map(_plot, names), *rest), (comparison(headings),)
