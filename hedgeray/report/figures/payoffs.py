"""The curves and the table for a general payoff, whose decisions only its columns tell."""

from collections.abc import Sequence

from hedgeray.report.data.tables import NumberedTable
from hedgeray.report.figures.catalogue import CURVES, Plot, sides
from hedgeray.report.figures.listings import LISTINGS, Listing, comparison
from hedgeray.studies.general import decisions_in

_NEWSVENDORS_OWN = ("price", "vpq", "quantity")


def _words(name: str) -> str:
    return name.replace("_", " ").replace("vpq", "VPQ")


def _heading(name: str) -> str:
    words = _words(name)
    return words[0].upper() + words[1:]


def _plot(name: str) -> Plot:
    words = _words(name)
    caption = f"The {words} that has the least risk."
    title = f"Optimal {words}"
    return Plot(f"optimal_{name}", "frontier", title, _heading(name), sides(name), caption)


def catalogue_for(frontier: NumberedTable | None) -> tuple[Sequence[Plot], Sequence[Listing]]:
    """The curves and listings that suit a dataset."""
    if frontier is None or "payoff" not in frontier.columns:
        return CURVES, LISTINGS
    names = decisions_in(frontier.columns)
    frontiers, reduction, *rest = (plot for plot in CURVES if plot.name not in _NEWSVENDORS_OWN)
    headings = {name: _heading(name) for name in names}
    return (frontiers, reduction, *map(_plot, names), *rest), (comparison(headings),)
